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


def symbolic_zeros_like(tree: Tree) -> Tree:
    return jax.tree.map(lambda values: SymbolicZero(jax.typeof(values).to_tangent_aval()), tree)


def jvp_where_moving(function: Callable[[Tree], Any], primals: Tree, tangents: Any) -> Any:
    """The tangent of `function(primals)`, traced only through the leaves that have a tangent."""
    if not any(map(is_moving, jax.tree.leaves(tangents))):
        return 0
    return value_and_jvp(function, primals, tangents)[1]


def value_and_jvp(function: Callable[[Tree], Any], primals: Tree, tangents: Any) -> tuple[Any, Any]:
    """As `jax.jvp`, for tangents of which some are symbolic zeros."""
    leaves, structure = jax.tree.flatten(primals)
    moving = {at: dot for at, dot in enumerate(jax.tree.leaves(tangents)) if is_moving(dot)}

    def of_moving(values: dict[int, Array]) -> Any:
        return function(
            jax.tree.unflatten(structure, [values.get(*pair) for pair in enumerate(leaves)])
        )

    return jax.jvp(of_moving, ({at: leaves[at] for at in moving},), (moving,))
