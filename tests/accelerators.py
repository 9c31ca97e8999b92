"""Checks of how a batch and its gradient would run on other devices."""

import re

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

import jaxint
from jaxint.backend.tuning import plain_jax
from jaxint.testing import gradient, outputs

_COUNT = 1009


def _summed(value, scenario, levels_db, key):
    return outputs(jaxint.replace(scenario, {key: value}), levels_db).sum()


def assert_lowers_well(scenario, levels_db, key, *, may_scatter):
    """No loop over the scenarios, host call, product at reduced precision or float64.

    A gradient may scatter, where it undoes a look-up.
    """
    for function in (_summed, jax.grad(_summed)):
        with jax.enable_x64(False), plain_jax(True):
            batched = jax.jit(jax.vmap(function, (0, None, None, None)), static_argnums=3)
            traced = batched.trace(np.ones(_COUNT), scenario, levels_db, key)
            program = traced.lower(lowering_platforms=("cuda",)).as_text()
        assert f"tensor<{_COUNT}x" in program
        assert not re.search(rf"constant dense<{_COUNT}> : tensor<i|[<x]f64|callback", program)
        assert may_scatter or function is not _summed or "stablehlo.scatter" not in program
        assert all("HIGHEST" in line for line in program.splitlines() if "dot_general" in line)


def assert_plain_jax_agrees(checks):
    """With no workaround for the CPU: the same results and gradients, also finite at every edge."""

    def found():
        arguments = jax.tree.map(np.float64, (checks.scenario, checks.levels_db, checks.ones()))
        return jax.tree.leaves((outputs(*arguments[:2]), gradient(*arguments)))

    tuned = found()
    with plain_jax(True):
        results, *slopes = zip(found(), tuned, strict=True)
        np.testing.assert_allclose(*results, rtol=0, atol=1e-6)
        for plain, expected in slopes:
            # Rounding can put a site into the next bin, which moves its own slope a little.
            error = 1e-3 * np.abs(expected).max() + 1e-7
            np.testing.assert_allclose(plain, expected, rtol=0, atol=error)
        checks.check_finite_gradients([np.float64])


def assert_runs_inside_shard_map(scenario, levels_db, key):
    """Even on one device, `shard_map` checks which arrays vary between devices."""
    mesh, split = Mesh(np.array(jax.devices()[:1]), ("batch",)), PartitionSpec("batch")
    batched = jax.vmap(jax.value_and_grad(lambda value: _summed(value, scenario, levels_db, key)))
    spread = jax.shard_map(batched, mesh=mesh, in_specs=split, out_specs=split)
    assert jax.jit(spread).lower(np.ones(2)).out_info[1].shape == (2,)
