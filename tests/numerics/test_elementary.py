import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.tuning import plain_jax
from jaxint.numerics.elementary import (
    arctan2,
    clip,
    cos_and_sin,
    exp,
    gradient_only,
    log,
    safe_sqrt,
)
from jaxint.numerics.vectors import Vector3, angle_between_deg


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 4e-7), (np.float64, 2e-15)])
def test_angle_matches_numpy(dtype, tolerance):
    turn = np.append(np.geomspace(1e-9, 0.1, 200), np.linspace(0.1, np.pi, 2000))
    opposite, adjacent = np.abs(3 * np.sin(turn)).astype(dtype), (3 * np.cos(turn)).astype(dtype)
    exact = np.arctan2(opposite.astype(float), adjacent.astype(float))
    np.testing.assert_allclose(jax.jit(arctan2)(opposite, adjacent), exact, rtol=tolerance)


def test_the_switch_gives_jaxs_own_functions():
    def program():
        both = lambda x: (arctan2(x, x), cos_and_sin(x), exp(x), log(x))  # noqa: E731
        return jax.jit(both).lower(1.0).as_text()

    names = ("atan2", "cosine", "exponential", "log ")
    assert not any(f"stablehlo.{name}" in program() for name in names)
    with plain_jax(True):
        assert all(f"stablehlo.{name}" in program() for name in names)
        assert fusion_barrier(names) is names


def test_edges_have_finite_gradients():
    assert jax.grad(safe_sqrt)(0.0) == 0
    assert jax.grad(lambda x: clip(x, 0, 1))(jnp.zeros(())) == 1
    assert jax.grad(arctan2, (0, 1))(0.0, 0.0) == (0, 0)


def test_angle_between_vectors_keeps_its_digits_near_zero():
    ahead, aside = (Vector3(*jnp.array([1, y, 0], jnp.float32)) for y in (0, 1e-6))
    assert angle_between_deg(ahead, aside) == pytest.approx(np.degrees(1e-6), rel=1e-6)
    assert np.isfinite(jax.grad(angle_between_deg)(ahead, ahead)).all()


def test_angle_between_vectors_has_the_gradient_of_finite_differences():
    vectors = Vector3(*jnp.array([1.0, 2, -3])), Vector3(*jnp.array([0.5, -1, 2]))
    check_grads(jax.jit(angle_between_deg), vectors, order=2)


def test_zeros_carry_a_gradient_through_a_compiled_batch_at_no_cost_without_one():
    batch = jax.jit(jax.vmap(lambda x: x + gradient_only(jnp.sin(x))))
    x = jnp.array([0.3, 1.1])
    np.testing.assert_array_equal(batch(x), x)
    np.testing.assert_allclose(jax.grad(lambda x: batch(x).sum())(x), 1 + np.cos(x))
    assert "sine" not in batch.lower(x).compile().as_text().split("ENTRY")[1]
