import jax.numpy as jnp
import numpy as np
import pytest

from jaxint.backend.loops import map_in_chunks


@pytest.mark.parametrize("count", [1, 4, 5, 13])
def test_chunks_neither_drop_nor_add_values(count):
    values = jnp.arange(count, dtype=float)
    np.testing.assert_array_equal(map_in_chunks(jnp.square, values, 4), np.arange(count) ** 2)
