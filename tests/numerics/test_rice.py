import jax
import mpmath
import numpy as np
import pytest
from scipy import stats

from jaxint.numerics.rice import rice_cdf_parts

OFFSETS = np.append(0, np.geomspace(1e-3, 200, 60))[:, None]
RADII = np.maximum(OFFSETS + np.linspace(-6.3, 6.6, 87), np.geomspace(1e-4, 0.5, 87))


def smaller_tail(radius, offset, nodes=6):
    whole, tail = jax.jit(rice_cdf_parts, static_argnums=2)(radius, offset, nodes)
    return np.asarray(whole) == 1, np.abs(tail)


@pytest.mark.parametrize(
    ("dtype", "nodes", "tolerance"),
    [(np.float64, 6, 1e-3), (np.float64, 8, 2e-5), (np.float64, 12, 1e-7), (np.float32, 6, 1.5e-3)],
)
def test_both_tails_keep_their_digits(dtype, nodes, tolerance):
    radius, offset = RADII.astype(dtype), OFFSETS.astype(dtype)
    is_upper, tail = smaller_tail(radius, offset, nodes)
    law, square = stats.ncx2(2, offset.astype(float) ** 2), radius.astype(float) ** 2
    exact = np.where(is_upper, law.sf(square), law.cdf(square))
    matters = exact > 1e-10
    assert tail.dtype == dtype
    np.testing.assert_allclose(tail[matters], exact[matters], rtol=tolerance)


def test_huge_offsets_agree_with_mpmath():
    offset = 1e6

    def density(gap):
        product = (offset + mpmath.mpf(gap)) * offset
        return product / offset * mpmath.exp(-(gap**2) / 2 - product) * mpmath.besseli(0, product)

    with mpmath.workdps(30):
        exact = float(mpmath.quad(density, [-14, -8, -5]))
    assert smaller_tail(offset - 5, offset)[1] == pytest.approx(exact, rel=1e-3)


def test_gradient_is_the_density():
    def cdf(radius, offset):
        return sum(rice_cdf_parts(radius, offset))

    radius, offset = np.array([[0, 0.5, 1, 3, 40], [0, 0, 1, 6, 41]])
    by_radius, by_offset = jax.jit(jax.vmap(jax.grad(cdf, (0, 1))))(radius, offset)
    above, below = (stats.ncx2.cdf(radius**2, 2, (offset + step) ** 2) for step in (1e-5, -1e-5))
    np.testing.assert_allclose(by_radius, stats.rice.pdf(radius, offset), rtol=1e-9)
    np.testing.assert_allclose(by_offset, (above - below) / 2e-5, rtol=1e-6, atol=1e-12)
