"""What a model may add to the core of `Scenario`. Each protocol's defaults suit a simple model.

`Scenario` inherits those defaults, so a model overrides only the methods that it needs.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxint.models.bounds import UNBOUNDED_DB, IntervalBound
from jaxint.models.curves import Curve
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rebuilding import with_fields, without_names


class PlaceKeys(NamedTuple):
    """The dotted keys of a station's place and of its wanted satellite's longitude.

    `while_searching` holds changes that make the scenario quicker, for a search over many places,
    and `while_mapping` any that make it quicker still, to rule most places out. A station that has
    no `gso_longitude` is moved in latitude alone.
    """

    latitude: str
    longitude: str
    gso_longitude: str | None
    while_searching: dict[str, Any]
    while_mapping: dict[str, Any] | None = None


class Edge(NamedTuple):
    """A curve over the Earth, beside which a margin can dip within a small part of a degree.

    It is where the value `measure` of `place_measures` equals `at`. The dip is where that value is
    greater for a `side` of 1, where it is less for -1, and on either side for 0. Without `at`, the
    measure is a level in dB, and its narrow peaks take the curve's place.
    """

    name: str
    measure: str
    at: float | None
    side: int = 0


class Examined(NamedTuple):
    """What `examine` checks.

    Args:
        dishes: By its table's name, the scenario for each reference dish.
        least_elevation_deg: The usual least elevation of the wanted satellite.
        pfd_limits: By the key of each system, the limit on one satellite's pfd, if there is one.
        systems: By its key, each system's constellation.
        regulation: The name of the text that holds the tables.
        scope: Clauses that follow "This verdict is".
        notes: Sentences on what the examination covers.
        while_solving: Changes that make a dish's scenario quicker, for an optimiser's steps.
    """

    dishes: dict[str, Any]
    least_elevation_deg: float
    pfd_limits: dict[str, Any]
    systems: dict[str, Any]
    regulation: str
    scope: list[str]
    notes: list[str]
    while_solving: dict[str, Any]


class Optimising:
    """For `optimise`: bounds, weights, and stand-ins that are smoother or more exact."""

    def usual_bounds(self, key: str) -> tuple[ArrayLike, ArrayLike]:
        """Where an optimiser keeps a key, unless it is given other bounds."""
        return -np.inf, np.inf

    def firm_bounds(self, key: str) -> tuple[ArrayLike, ArrayLike]:
        """Where `headroom_db` lets a key go while all others stay as they are."""
        return -np.inf, np.inf

    def time_share(self, key: str) -> ArrayLike:
        """The weight of each of a key's values in a mean that is being optimised."""
        return 1.0

    def headroom_db(self) -> dict[str, Array]:
        """What an optimum must keep at or above 0 besides the margins, by the key that sets it."""
        return {}

    def highest_levels_db(self, key: str) -> Array | None:
        """For a back-off, the highest level from what each of its values governs; else None."""
        return None

    def smoothed(self) -> Any:
        """A scenario close to this one whose curve has no steps, for an optimiser to descend."""
        return self

    def at_full_resolution(self) -> Any:
        """The scenario without any shortcut; itself if it takes none. Optima are verified on it."""
        return self

    def part_count(self) -> int:
        """Of how many curves `curve` is the worst, such as one for each colour of beam.

        If they are several, its `parts()` stacks them, and SQP keeps each as its own constraint.
        """
        return 1

    def reseeded(self, count: int) -> Any:
        """The scenario with other samples for each `count`, if its gradients depend on them."""
        return None

    def has_many_binding_points(self) -> bool:
        """Whether many entries, and many points of a limit's curve, can bind at one optimum.

        SQP then keeps them as separate constraints, which costs more for each step.
        """
        return False


class Padding:
    """For compiling: scenarios that differ only in names or a little in length share programs."""

    def padded(self) -> Self:
        """With the same curve, and lists of `padded_length`, so similar ones share programs."""
        return self

    def for_compiling(self: Any) -> Any:
        """The same curve, without what would make a new program of it: limits, names, lengths."""
        report = with_fields(self.report, levels_db=None)
        return without_names(with_fields(self.padded(), limits=(), report=report, uncertainty=None))


class Batching:
    """For `batch`, `sweep` and `evaluate`: ways to do less work."""

    def curve_without_gradient(self: Any) -> Curve:
        """`curve` where no gradient is wanted. It is the one that `figures` is given."""
        return self.curve()

    def curve_in_sweep(self: Any, index: Array | int) -> Curve:
        """`curve` for one scenario of a sweep. A sampled model takes its key from `index`."""
        return self.curve()

    def shift_keys(self) -> dict[str, float]:
        """The dotted keys that only shift the curve, each with the dB of level for one dB more.

        A batch along such a key needs no new curve. `summary` may then get a `ShiftedCurve`.
        """
        return {}

    def tied_columns(self, key: str, values: np.ndarray) -> dict[str, list[Any]]:
        """The values that other keys must take as a sweep varies this name. It is concrete."""
        return {}


class Locating:
    """For `worst_place`, `examine` and tables of sites."""

    def place_keys(self: Any) -> PlaceKeys:
        """What `worst_place` changes. It raises `InputError` if there is no station to move."""
        cause = f'"{self.model}" has no station under a constellation to move over the Earth.'
        raise InputError(Fault("model", cause))

    def place_measures(self) -> dict[str, Array]:
        """Numbers that change smoothly with the station's place, and that define `place_edges`."""
        return {}

    def place_edges(self) -> list[Edge]:
        """Where `worst_place` must look between the places of its map. The values are concrete."""
        return []

    def mirror_symmetry(self) -> tuple[bool, bool]:
        """Whether the curve is the same with north for south, and with east for west."""
        return False, False

    def examined(self: Any) -> Examined:
        """What `examine` checks. It raises `InputError` if the model has no such examination."""
        raise InputError(Fault("model", f'only "ngso-downlink" is examined, not "{self.model}".'))

    def system_levels_db(self, percent: Array) -> dict[str, Array]:
        """If several systems add up, by its key the level that each alone exceeds for `percent`."""
        return {}

    def site_table(self) -> dict[str, np.ndarray]:
        """Columns with a row for each site, from concrete values; none if the model has no sites.

        Text is in arrays of objects. `lat_deg` and `lon_deg` give the place. NaN is a blank.
        """
        return {}


class Reporting:
    """For verdicts: what the curve leaves out, and what must be said beside it."""

    def bound_of(self, curve: Any, spread: Array) -> Curve | None:
        """A curve below the true one for a `spread` of -1, and above it for 1; None if it is exact.

        A larger `spread` widens a sampling interval in proportion. `criteria_on` gets it too.
        """
        if not hasattr(curve, "interval"):
            return None
        return IntervalBound(curve, spread, jnp.full_like(spread, UNBOUNDED_DB))

    def misapplied_limits(self) -> dict[str, Any]:
        """By a limit's key, whether it is set against something that it is not stated for.

        Such a limit is unresolved. The values may be traced.
        """
        return {}

    def alternatives(self) -> dict[str, Any]:
        """The scenario under any stricter assumption, by words that can follow "when"."""
        return {}

    def verdict_notes(self) -> list[str]:
        """Sentences to show beside a verdict, on what the model leaves out that could turn it."""
        return []

    def reference_warnings(self, keys: Iterable[str]) -> Iterator[Fault]:
        """A warning if changing these dotted keys, which may hold `*`, moves 0 dB itself.

        Levels before and after such a change cannot be compared.
        """
        yield from ()
