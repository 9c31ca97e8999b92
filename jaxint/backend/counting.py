"""The arithmetic of one call, with each counted loop as long as these arguments make it.

`work_of` sees only shapes, so to it a million satellites are no more work than a hundred.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Jaxpr, JaxprEqn, Literal

from jaxint.backend.compiler import compiled_with, options_for
from jaxint.backend.jaxprs import work_of
from jaxint.backend.loop_primitive import loop_p


def operations_in(function: Callable[..., Any], arguments: Any) -> float:
    """Compiles and runs only the part of `function` that decides the lengths of its loops."""

    def counted(*given: Any) -> Any:
        closed = jax.make_jaxpr(function)(*given)
        return _counted(closed.jaxpr, closed.consts, jax.tree.leaves(given))[0]

    return float(compiled_with(jax.jit(counted).lower(*arguments), options_for(0, 1))(*arguments))


def _counted(jaxpr: Jaxpr, consts: Sequence[Any], inputs: Sequence[Any]) -> tuple[Any, list[Any]]:
    """The operations and the results. The compiler drops the results that no count needs."""
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*consts, *inputs], strict=True))
    operations: Any = 0.0

    for equation in jaxpr.eqns:
        given, params = [_read(values, atom) for atom in equation.invars], equation.params
        primitive = equation.primitive
        if primitive.name in ("jit", "custom_jvp_call"):
            inner = params.get("jaxpr") or params["call_jaxpr"]
            own, found = _counted(inner.jaxpr, inner.consts, given)
        else:
            own = _of_loop(equation, given)
            if own is None:
                own = float(work_of(jaxpr.replace(eqns=[equation])).operations)
            found = primitive.bind(*given, **primitive.get_bind_params(params))
            found = found if primitive.multiple_results else [found]
        operations += own
        values.update(zip(equation.outvars, found, strict=True))
    return operations, [_read(values, atom) for atom in jaxpr.outvars]


def _of_loop(equation: JaxprEqn, given: Sequence[Any]) -> Any:
    """None unless it is a loop whose steps can be counted. Every step is taken as the first."""
    params, name = equation.params, equation.primitive.name
    if equation.primitive is loop_p and params["body"].length is None:
        body = params["body"]
        return float(body.copies * work_of(body.jaxpr).operations) * jnp.max(given[0])
    if name == "scan" and params["length"]:
        step = params["jaxpr"]
        pairs = zip(given, step.in_avals, strict=True)
        first = [value[0] if jnp.ndim(value) > taken.ndim else value for value, taken in pairs]
        return float(params["length"]) * _counted(step.jaxpr, step.consts, first)[0]
    if name == "while":
        test, fixed = params["cond_jaxpr"].jaxpr, params["cond_nconsts"]
        # The form that `fori_loop` takes.
        if [one.primitive.name for one in test.eqns] == ["lt"]:
            carried = given[fixed + params["body_nconsts"] :]
            values = dict(zip(test.invars, [*given[:fixed], *carried], strict=True))
            start, stop = (_read(values, atom) for atom in test.eqns[0].invars)
            return float(work_of(params["body_jaxpr"].jaxpr).operations) * jnp.max(stop - start)
    return None


def _read(values: dict[Any, Any], atom: Any) -> Any:
    return atom.val if isinstance(atom, Literal) else values[atom]
