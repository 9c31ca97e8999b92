"""What a live scenario was read from, and the warnings that it has drawn.

A pytree has no room for such a note, so it is kept by the identity of the scenario's `report`
record, which constructors and `replace` hand on. A scenario that JAX has rebuilt has none.
"""

import copy
import weakref
from typing import Any, NamedTuple

from jaxint.parameters.errors import Fault


class Origin(NamedTuple):
    """`cautions` are those of the scenario's values; None where they are not known."""

    cautions: tuple[Fault, ...] | None = None
    reading_warnings: tuple[Fault, ...] = ()
    inputs: Any = None


_ORIGINS: dict[int, Origin] = {}


def origin_of(report: object) -> Origin:
    return _ORIGINS.get(id(report), Origin())


def set_origin(scenario: Any, origin: Origin) -> None:
    """For a scenario that is being built. It gets a `report` that no other shares."""
    report = copy.copy(scenario.report)
    object.__setattr__(scenario, "report", report)
    _ORIGINS[id(report)] = origin
    weakref.finalize(report, _ORIGINS.pop, id(report), None)
