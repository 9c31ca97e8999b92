import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxint.numerics.batching import bounded_sum, map_in_chunks


@pytest.mark.parametrize("most", [8, 200])
def test_bounded_sum_stops_at_each_scenarios_own_count(most):
    def total(x, count):
        return bounded_sum(lambda x, index: x**2 * index, most, x, jnp.zeros(()), count)

    x, counts = np.array([1.0, 2, 3, 4]), np.array([0, 2, most - 1, most], np.int32)
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(total)))(x, counts)
    np.testing.assert_allclose(values, x**2 * counts * (counts - 1) / 2)
    np.testing.assert_allclose(slopes, x * counts * (counts - 1))


@pytest.mark.parametrize("count", [1, 4, 5, 13])
def test_chunks_neither_drop_nor_add_values(count):
    values = jnp.arange(count, dtype=float)
    np.testing.assert_array_equal(map_in_chunks(jnp.square, values, 4), np.arange(count) ** 2)
