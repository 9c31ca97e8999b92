"""For derivative rules with `symbolic_zeros`, which spare the graph all that does not move."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jaxint.backend.precision import Tree


def is_moving(tangent: Any) -> bool:
    return not isinstance(tangent, SymbolicZero)


def instantiate_zeros(tangent: Any) -> Array:
    """The tangent as an array, even if it is a symbolic zero."""
    return tangent if is_moving(tangent) else jnp.zeros(tangent.shape, tangent.dtype)


def jvp_where_moving(function: Callable[[Tree], Any], primals: Tree, tangents: Any) -> Any:
    """The tangent of `function(primals)`, traced only through the leaves that have a tangent."""
    leaves, structure = jax.tree.flatten(primals)
    moving = {at: dot for at, dot in enumerate(jax.tree.leaves(tangents)) if is_moving(dot)}

    def of_moving(values: dict[int, Array]) -> Any:
        return function(
            jax.tree.unflatten(structure, [values.get(*pair) for pair in enumerate(leaves)])
        )

    return jax.jvp(of_moving, ({at: leaves[at] for at in moving},), (moving,))[1] if moving else 0
