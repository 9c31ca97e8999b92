"""What a model needs to run inside a caller's `jax.shard_map`.

There, every array is marked if it varies between devices, and a loop's carry must keep its mark.
"""

from typing import Any

import jax


def varying_like(tree: Any, like: Any) -> Any:
    """`tree`, marked to vary between devices wherever any leaf of `like` does."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return tree
    axes = frozenset().union(*map(_varying_axes, jax.tree.leaves(like)))

    def marked(leaf: Any) -> Any:
        missing = tuple(axes - _varying_axes(leaf))
        return jax.lax.pcast(leaf, missing, to="varying") if missing else leaf

    return jax.tree.map(marked, tree)


def _varying_axes(leaf: Any) -> frozenset[Any]:
    array_type = leaf if isinstance(leaf, jax.core.ShapedArray) else jax.typeof(leaf)
    return array_type.manual_axis_type.varying
