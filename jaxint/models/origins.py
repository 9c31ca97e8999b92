"""What a scenario was read from, and the warnings that it has drawn.

It is kept in the scenario's `report` record, which constructors and `replace` hand on.
"""

import dataclasses
from typing import Any

import jax

from jaxint.backend.tracing import is_inside_trace
from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import with_fields


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True, repr=False)
class Origin:
    """A pytree without leaves. All origins are equal, so that none compiles a program again.

    `warnings` are those of the scenario's values; None where they are not known.
    """

    warnings: tuple[Fault, ...] | None = dataclasses.field(default=None, compare=False)
    reading_warnings: tuple[Fault, ...] = dataclasses.field(default=(), compare=False)
    inputs: Any = dataclasses.field(default=None, compare=False)

    def __repr__(self) -> str:
        return "Origin()"

    def tree_flatten(self) -> tuple[tuple[()], "Origin"]:
        return (), self

    @classmethod
    def tree_unflatten(cls, origin: "Origin", _: Any) -> "Origin":
        # `jit` would give the origin that it first traced to the results of every later call.
        if (origin.inputs is None and not origin.reading_warnings) or is_inside_trace():
            return cls()
        # The values may have changed, and their warnings with them.
        return cls(None, origin.reading_warnings, origin.inputs)


def origin_of(scenario: Any) -> Origin:
    return scenario.report._origin


def update_origin(scenario: Any, **changes: Any) -> None:
    """For a scenario that is being built. It gets a `report` that no other shares."""
    origin = dataclasses.replace(origin_of(scenario), **changes)
    object.__setattr__(scenario, "report", with_fields(scenario.report, _origin=origin))
