"""A constellation's rules by the earth station's latitude (ITU-R S.1503-4, § B3.3).

How each is looked up is confirmed against the Recommendation's text.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.lookup import bracket, entries_at, nearest, rising
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Relation, Vector, given, missing_faults, numbers, whole
from jaxint.radio import plausible
from jaxint.radio.geometry import LATITUDE, Ground
from jaxint.radio.orbits.mask_angles import latitude_deg
from jaxint.radio.orbits.pfd_masks import FiledForBand

_LATITUDES: dict[str, Any] = {**LATITUDE, "unit": "°", "plausible": plausible.ANY}
_MOST_CO_FREQUENCY = 1_000_000
# Each table, with the keys of its axes.
_TABLES = {
    "exclusion_angles_deg": ("exclusion_latitudes_deg",),
    "co_frequency_counts": ("co_frequency_latitudes_deg",),
    "least_elevations_deg": ("elevation_latitudes_deg", "elevation_azimuths_deg"),
}


class OperatingParameters(FiledForBand):
    """The exclusion angle, the most co-frequency satellites and the least elevation, as filed.

    The exclusion angle is linear in the station's latitude. The other two take the nearest
    latitude, and the least elevation is then linear in azimuth. Any of the three may be left out.
    """

    exclusion_latitudes_deg: Vector | None = numbers(
        None, **_LATITUDES, meaning="The station's latitudes at which the exclusion angle is given."
    )
    exclusion_angles_deg: Vector | None = numbers(
        None,
        at_least=0,
        below=90,
        unit="°",
        plausible=plausible.EXCLUSION_ANGLE,
        meaning="The exclusion angle α₀ at each of those latitudes.",
    )
    co_frequency_latitudes_deg: Vector | None = numbers(
        None, **_LATITUDES, meaning="The station's latitudes at which the count is given."
    )
    co_frequency_counts: Vector | None = numbers(
        None,
        at_least=0,
        at_most=_MOST_CO_FREQUENCY,
        plausible=plausible.ANY,
        meaning="The most co-frequency satellites at each of those latitudes.",
    )
    most_co_frequency: int | None = whole(
        None,
        at_least=0,
        at_most=_MOST_CO_FREQUENCY,
        meaning="A bound on those counts, which shapes the program; by default the largest.",
    )
    elevation_latitudes_deg: Vector | None = numbers(
        None, **_LATITUDES, meaning="The station's latitudes at which the least elevation is given."
    )
    elevation_azimuths_deg: Vector | None = numbers(
        None,
        at_least=0,
        at_most=360,
        unit="°",
        plausible=plausible.ANY,
        meaning="The azimuths at which the least elevation is given; it is held beyond the ends.",
    )
    least_elevations_deg: Vector | None = numbers(
        None,
        at_least=0,
        at_most=90,
        most_axes=2,
        unit="°",
        plausible=plausible.ANY,
        meaning="The least elevation of an operating satellite, nested by latitude and azimuth.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        for key, axes in _TABLES.items():
            table, *knots = (getattr(self, name) for name in (key, *axes))
            if all(values is None for values in (table, *knots)):
                continue
            together = f"{', '.join(axes)} and {key} go together."
            if missing := list(missing_faults(self, together, key, *axes)):
                yield from missing
            elif table.shape != (shape := tuple(map(len, knots))):
                yield Fault(key, f"its shape is {table.shape}, not {shape} by {', '.join(axes)}.")

    def _relations(self) -> Iterator[Relation]:
        for axes in _TABLES.values():
            yield from (
                rising(key, given_knots)
                for key in axes
                if (given_knots := getattr(self, key)) is not None
            )
        if (counts := self.co_frequency_counts) is not None:
            yield Relation("co_frequency_counts", counts % 1 == 0, "expected a whole number.")
            if (most := self.most_co_frequency) is not None:
                cause = f"it is over most_co_frequency, {most}. Raise that too."
                yield Relation("co_frequency_counts", counts <= most, cause)

    def _fill_in(self) -> Iterable[Fault]:
        if self.co_frequency_counts is not None and self.most_co_frequency is None:
            object.__setattr__(self, "most_co_frequency", int(np.max(self.co_frequency_counts)))
        return ()

    def exclusion_angle_deg(self, ground: Ground) -> Array:
        """α₀ at a station."""
        at = bracket(given(self.exclusion_latitudes_deg), latitude_deg(ground.up))
        angles_deg = given(self.exclusion_angles_deg)
        return at.blend(angles_deg[at.lower], angles_deg[at.upper])

    def co_frequency_count(self, ground: Ground) -> Array:
        """The most co-frequency satellites at a station; NaN if over `most_co_frequency`."""
        row = nearest(given(self.co_frequency_latitudes_deg), latitude_deg(ground.up))
        count = given(self.co_frequency_counts)[row]
        most = _MOST_CO_FREQUENCY if self.most_co_frequency is None else self.most_co_frequency
        return jnp.where(count <= most, count, jnp.nan)

    def elevations_at_deg(self, ground: Ground) -> Array:
        """A station's row of `least_elevations_deg`."""
        row = nearest(given(self.elevation_latitudes_deg), latitude_deg(ground.up))
        return given(self.least_elevations_deg)[row]

    def least_elevation_deg(self, ground: Ground, path_km: Vector3) -> Array:
        """ε₀ at a station, in the azimuth of each path."""
        row_deg = self.elevations_at_deg(ground)
        at = bracket(given(self.elevation_azimuths_deg), ground.look_along(path_km).azimuth_deg)
        return at.blend(entries_at(row_deg, at.lower), entries_at(row_deg, at.upper))
