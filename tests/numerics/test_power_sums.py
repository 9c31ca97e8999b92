import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from jaxint.numerics.power_sums import chance_above, plan_of, summed

PER_OCTAVE, TOP = 64, 512.0
NODES = TOP * 2 ** (np.arange(1 - 24 * PER_OCTAVE, 1) / PER_OCTAVE)
WIDTHS = np.diff(NODES, prepend=0)


def exponential(mean):
    return -jnp.diff(jnp.exp(-NODES / mean), prepend=1) * mean / WIDTHS


def above(tails, powers):
    places = len(NODES) - 1 + PER_OCTAVE * np.log2(powers / TOP)
    return chance_above(tails, jnp.asarray(places, tails.dtype))[0]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_sum_of_exponentials_is_a_gamma_far_into_its_tail(dtype):
    chances = np.array([0.99, 0.5, 1e-2, 1e-5, 1e-9])
    tails = summed(jnp.stack([exponential(1.0)] * 2).astype(dtype), plan_of([7, 3], [0, 0]), 64)
    assert tails.dtype == dtype
    found = stats.gamma.isf(above(tails, powers := stats.gamma.isf(chances, 10)), 10)
    np.testing.assert_allclose(10 * np.log10(found / powers), 0, atol=0.005)


def test_a_thousand_weak_terms_keep_their_mean_and_its_slope():
    def mean(weak):
        tails = jnp.stack([exponential(10.0), exponential(weak)])
        return summed(tails, plan_of([1, 1000], [0, 0]), PER_OCTAVE)[0] @ WIDTHS

    assert jax.jit(jax.value_and_grad(mean))(1e-3) == pytest.approx((11, 1000), rel=1e-6)


@given(st.lists(st.tuples(st.integers(1, 70), st.integers(0, 2)), min_size=1, max_size=9))
def test_a_plan_adds_every_copy_into_its_own_group(rows):
    counts, groups = zip(*rows, strict=True)
    plan, held = plan_of(counts, groups), list(np.eye(len(rows)))
    for first, second in plan.pairs:
        held.append(held[first] + held[second])
    expected = [np.where(np.equal(groups, group), counts, 0) for group in sorted(set(groups))]
    np.testing.assert_array_equal([held[row] for row in plan.totals], expected)
