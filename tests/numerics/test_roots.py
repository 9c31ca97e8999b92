import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from jaxint.numerics.roots import invert_falling


def test_a_normal_tail_is_inverted_with_its_gradient():
    chances = np.array([0.999, 0.5, 1e-3, 1e-12])

    def quantiles(scale):
        return invert_falling(
            lambda s, x: jax.scipy.special.ndtr(-x / s), scale, chances, -99.0, 99.0
        )

    found, slopes = jax.jit(lambda scale: jax.jvp(quantiles, (scale,), (1.0,)))(2.0)
    np.testing.assert_allclose(found, 2 * stats.norm.isf(chances), atol=1e-9)
    np.testing.assert_allclose(slopes, stats.norm.isf(chances), atol=1e-9)


def test_a_staircase_gives_the_least_point_that_meets_the_target():
    def stairs(_, x):
        return jnp.where(x < 1, 1.0, jnp.where(x < 3, 0.5, 0.0))

    found = invert_falling(stairs, None, jnp.array([0.7, 0.5, 0.2]), -10.0, 10.0)
    np.testing.assert_allclose(found, [1, 1, 3], atol=1e-9)
    assert (found >= np.array([1, 1, 3])).all()
