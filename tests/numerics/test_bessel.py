import math

import jax
import numpy as np
import pytest
from scipy import special

from jaxint.numerics.bessel import bessel_lambda, half_lobes, invert_half_lobe


def exact_lambda(order, u):
    return math.factorial(order) * (2 / u) ** order * special.jv(order, u)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_lambda_matches_scipy(order):
    u = np.geomspace(1e-6, 6000, 4000)
    found = jax.jit(bessel_lambda, static_argnums=0)(order, u)
    np.testing.assert_allclose(found, exact_lambda(order, u), rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_half_lobes_are_inverted(order):
    invert, ends_u = jax.jit(invert_half_lobe, static_argnums=0), half_lobes(order).ends_u
    for stretch in (0, 1, 2, 3, 10, 4095):
        u = np.linspace(*ends_u[stretch : stretch + 2], 52)[1:-1]
        found, is_reached = invert(order, stretch, np.abs(exact_lambda(order, u)))
        assert is_reached.all()
        np.testing.assert_allclose(found, u, rtol=0, atol=1e-4)
        assert not invert(order, stretch, np.full(50, 1.01 * half_lobes(order).peak[stretch]))[
            1
        ].any()
