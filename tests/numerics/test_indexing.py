"""The forms for accelerators, which a CPU would otherwise never run."""

import numpy as np

from jaxint.numerics.indexing import add_densely, take_densely

RANDOM = np.random.default_rng(0)


def test_each_term_is_added_to_its_row():
    index, terms, expected = RANDOM.integers(0, 6, 50), RANDOM.random((50, 3)), np.zeros((7, 3))
    np.add.at(expected, index, terms)
    np.testing.assert_allclose(add_densely(7, index, terms), expected, rtol=1e-12)


def test_an_index_of_any_shape_takes_its_rows():
    index, table = RANDOM.integers(0, 6, (4, 5)), RANDOM.random((6, 2))
    np.testing.assert_array_equal(take_densely(table, index), table[index])
    np.testing.assert_array_equal(take_densely(table[:, 0], index), table[index, 0])
