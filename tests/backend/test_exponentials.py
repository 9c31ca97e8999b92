import jax
import numpy as np

from jaxint.numerics.elementary import exp, log, log1p


def test_logarithms_match_numpy():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 9999), np.linspace(0.5, 2, 9999)])
    np.testing.assert_allclose(jax.jit(log)(x), np.log(x), rtol=1e-15)
    np.testing.assert_allclose(jax.jit(log1p)(x), np.log1p(x), rtol=1e-15)
    edges = jax.jit(log)(np.array([0, np.inf, -1, np.nan]))
    np.testing.assert_array_equal(edges, [-np.inf, np.inf, np.nan, np.nan])


def test_exp_matches_numpy():
    x = np.linspace(-700, 700, 99_999)
    np.testing.assert_allclose(jax.jit(exp)(x), np.exp(x), rtol=1e-13)
    edges = jax.jit(exp)(np.array([-np.inf, -1e9, 0, 1e9, np.inf, np.nan]))
    np.testing.assert_array_equal(edges, [0, 0, 1, np.inf, np.inf, np.nan])
