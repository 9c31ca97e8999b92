import numpy as np

from jaxint.numerics.moments import added_densely


def test_the_form_for_accelerators_adds_each_row_to_its_bin():
    random = np.random.default_rng(0)
    index, terms, expected = random.integers(0, 6, 50), random.random((50, 3)), np.zeros((7, 3))
    np.add.at(expected, index, terms)
    np.testing.assert_allclose(added_densely(7, index, terms), expected, rtol=1e-12)
