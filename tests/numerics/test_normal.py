import mpmath
import numpy as np
import pytest
from scipy import special

from jaxint.numerics.normal import joint_normal_tail, normal_tail


@pytest.mark.parametrize(
    ("dtype", "most", "error"), [(np.float64, 35, 1e-9), (np.float32, 9, 1e-5)]
)
def test_the_tail_keeps_its_relative_accuracy(dtype, most, error):
    x = np.linspace(-8, most, 2001, dtype=dtype)
    np.testing.assert_allclose(normal_tail(x), special.ndtr(-x.astype(float)), rtol=error)


def exact_joint(h, k, rho):
    if rho == 1:
        return special.ndtr(-max(h, k))

    def given(x):
        return mpmath.npdf(x) * mpmath.ncdf((rho * x - k) / mpmath.sqrt(1 - rho**2))

    return float(mpmath.quad(given, sorted({h, max(h, k - 0.1), max(h, k), h + 1, h + 3, 15})))


def test_the_joint_tail_matches_mpmath_up_to_full_correlation():
    places = [(0, 0), (-1, 2), (1.8, 1.81), (4, 4), (5, 2), (-3, -2)]
    cases = np.array([(h, k, rho) for h, k in places for rho in (0, 0.3, 0.9, 0.9999, 1)])
    expected = [exact_joint(*case) for case in cases]
    np.testing.assert_allclose(joint_normal_tail(*cases.T), expected, rtol=1e-6)
