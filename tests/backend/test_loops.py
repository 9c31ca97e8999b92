"""Loops of independent steps, against the same sums written out."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxint.backend.loops import map_rows, sum_rows, sum_to

ROWS = np.random.default_rng(0).normal(size=(3, 2))


def looped(scale, rows, count):
    def of_row(row):
        return sum_to(lambda i: jnp.sin(scale * row + i), count, is_rare=True)

    return sum_rows(lambda row: row**2, map_rows(of_row, rows)).sum()


def written_out(scale, rows, count):
    steps = np.arange(4)[:, None, None]
    return (jnp.where(steps < count, jnp.sin(scale * rows + steps), 0).sum(axis=0) ** 2).sum()


def batched(function):
    return lambda scale, rows, _: jax.vmap(function, (0, 2, 0))(
        scale * np.arange(1, 4), jnp.stack([rows, -rows, 2 * rows], 2), np.array([0, 4, 2])
    )


TRANSFORMS = {
    "eager": lambda function: function,
    "forward": lambda function: jax.jacfwd(function, (0, 1)),
    "reverse": lambda function: jax.grad(function, (0, 1)),
    "second": lambda function: jax.jit(jax.hessian(function, 1)),
    "batch of gradients": lambda function: jax.jit(batched(jax.grad(function, (0, 1)))),
    "gradient of a batch": lambda function: jax.jit(jax.jacrev(batched(function), (0, 1))),
}


@pytest.mark.parametrize("transform", TRANSFORMS.values(), ids=TRANSFORMS)
def test_every_transformation_gives_the_plain_sum(transform):
    found, expected = (transform(f)(0.7, ROWS, jnp.int32(3)) for f in (looped, written_out))
    for got, wanted in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-12, atol=1e-14)


def test_outside_jit_a_step_gets_the_index_that_it_was_traced_with():
    values = jnp.array([1.0, 2.0, 4.0])
    assert sum_to(lambda i: values[i + 1], jnp.int32(2)) == 6


def test_a_large_batch_gives_each_scenario_its_own_rare_steps():
    random = np.random.default_rng(1)
    scales, counts = random.normal(size=70), random.integers(0, 5, 70) * (random.random(70) < 0.4)

    def total(function, scales, rows):
        found = jax.vmap(function, (0, None, 0))(scales, rows, counts)
        return found @ np.arange(70.0), found

    found, expected = (
        jax.jit(jax.grad(total, (1, 2), has_aux=True), static_argnums=0)(function, scales, ROWS)
        for function in (looped, written_out)
    )
    assert 16 < np.count_nonzero(counts) < 48
    for got, wanted in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-11, atol=1e-12)
