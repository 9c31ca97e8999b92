"""The `[constellation]` of a scenario: its satellites, their e.i.r.p. and their rules."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.distributions import normalised
from jaxint.numerics.elementary import angle_from, safe_sqrt
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Scalar,
    child,
    children,
    given,
    missing_faults,
    number,
    whole,
)
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.orbits.eirp_tables import EirpTable
from jaxint.radio.orbits.ephemeris import KNOT_S, Ephemeris
from jaxint.radio.orbits.shells import ALTITUDE, COUNT, INCLINATION, Shell

_SHELL_KEYS = ("altitude_km", "inclination_deg", "count")
_EIRP_KEYS = ("eirp_dbw_hz", "eirp_table", "power_dbw_hz")


class Constellation(Shell):
    """Its own keys describe one shell; `shells` and `ephemeris` add further satellites.

    `antenna` points at the nadir, and `offset_db` is added to the e.i.r.p. in any form.
    """

    altitude_km: Scalar | None = number(  # type: ignore[assignment]
        None,
        **ALTITUDE,
        unit="km",
        plausible=plausible.ORBIT_ALTITUDE,
        meaning="The circular orbits' altitude above 6378.137 km.",
    )
    inclination_deg: Scalar | None = number(  # type: ignore[assignment]
        None, **INCLINATION, unit="°", plausible=plausible.ANY, meaning="The orbits' inclination."
    )
    count: int | None = whole(  # type: ignore[assignment]
        None, **COUNT, meaning="The number of satellites in the shell."
    )
    shells: tuple[Shell, ...] = children(
        Shell, may_be_empty=True, meaning="Further shells of satellites."
    )
    ephemeris: Ephemeris | None = child(
        Ephemeris, None, meaning="Real satellites, as they were propagated from a file of elements."
    )
    eirp_dbw_hz: Scalar | None = number(
        None,
        unit="dB(W/Hz)",
        plausible=plausible.SATELLITE_EIRP,
        meaning="An e.i.r.p. density that is the same in every direction.",
    )
    eirp_table: EirpTable | None = child(
        EirpTable, None, meaning="The e.i.r.p. density against the angle from the nadir."
    )
    power_dbw_hz: Scalar | None = number(
        None,
        unit="dB(W/Hz)",
        plausible=plausible.SATELLITE_POWER,
        meaning="The power density into the satellites' antenna.",
    )
    antenna: Antenna | None = child(
        Antenna, None, meaning="The satellites' antenna, which points at the nadir."
    )
    offset_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.OFFSET,
        meaning="The amount that is added to the e.i.r.p. in any form.",
    )
    least_elevation_deg: Scalar = number(
        0.0,
        at_least=0,
        below=90,
        unit="°",
        plausible=plausible.LEAST_ELEVATION,
        meaning="The elevation below which satellites count as silent.",
    )
    exclusion_angle_deg: Scalar | None = number(
        None,
        at_least=0,
        below=90,
        unit="°",
        plausible=plausible.EXCLUSION_ANGLE,
        meaning="The angle from the geostationary arc within which satellites count as silent.",
    )
    most_transmitting: int | None = whole(
        None,
        at_least=1,
        at_most=1000,
        meaning="How many of the strongest satellites count; the rest count as silent.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        has_shell = any(getattr(self, key) is not None for key in (*_SHELL_KEYS, "planes"))
        if has_shell or not (self.shells or self.ephemeris):
            yield from missing_faults(self, "a shell needs it. Or give a file.", *_SHELL_KEYS)
        if sum(getattr(self, key) is not None for key in _EIRP_KEYS) != 1:
            yield Fault("eirp_dbw_hz", f"give exactly one of {', '.join(_EIRP_KEYS)}.")
        if (self.power_dbw_hz is None) != (self.antenna is None):
            yield Fault("antenna", "it goes with power_dbw_hz: give both or neither.")
        if self.antenna is not None:
            yield from (fault.under("antenna") for fault in self.antenna.circular_faults())

    def all_shells(self) -> dict[str, Shell]:
        """By their keys within the constellation."""
        first: dict[str, Shell] = {} if self.count is None else {"": self}
        return first | {f"shells.{index}": shell for index, shell in enumerate(self.shells)}

    def satellite_count(self) -> int:
        real = 0 if self.ephemeris is None else self.ephemeris.states.shape[2]
        return real + sum(shell.count for shell in self.all_shells().values())

    def shell_of(self, satellite: Array) -> Array:
        """A satellite's place in `all_shells`, from its number. Real satellites come last."""
        ends = np.cumsum([shell.count for shell in self.all_shells().values()], dtype=np.int32)
        return (satellite[..., None] >= ends).sum(axis=-1, dtype=jnp.int32)

    def states_at_knot(self, knot: Array) -> Array:
        """The shells' satellites, then the real ones."""
        time_s = KNOT_S * knot.astype(jnp.asarray(self.offset_db).dtype)
        parts = [shell.states_at(time_s) for shell in self.all_shells().values()]
        if self.ephemeris is not None:
            parts.append(self.ephemeris.states_at_knot(knot))
        return jnp.concatenate(parts, axis=1)

    def lowest_radius_km(self) -> Array:
        radii_km = [shell.radius_km() for shell in self.all_shells().values()]
        if self.ephemeris is not None:
            radii_km.append(jnp.linalg.norm(self.ephemeris.states[:64, :3], axis=1).min())
        return jnp.stack(radii_km).min()

    def state_chances(self) -> Array:
        """Of each level that the e.i.r.p. takes at random; one certain level unless tabulated."""
        if self.eirp_table is None or self.eirp_table.probability is None:
            return jnp.ones(1, jnp.asarray(self.offset_db).dtype)
        return normalised(self.eirp_table.probability)

    def usual_dbw_hz(self) -> Array:
        """The part of the e.i.r.p. that is the same everywhere; `shape_db` is the rest."""
        if self.eirp_table is not None:
            return self.offset_db + jnp.max(self.eirp_table.eirps_dbw_hz)
        return self.offset_db + given(
            self.eirp_dbw_hz if self.antenna is None else self.power_dbw_hz
        )

    def shape_db(
        self, frequency_ghz: Scalar, satellite_km: Vector3, path_km: Vector3, state: Array
    ) -> Array:
        """`path_km` runs from the ground to the satellite."""
        if self.eirp_dbw_hz is not None:
            return jnp.zeros((), path_km.x.dtype)
        nadir_deg = angle_between_deg(satellite_km, path_km)
        if self.antenna is not None:
            return self.antenna.pattern_at(frequency_ghz).gain_dbi(nadir_deg)
        assert self.eirp_table is not None
        x, y, z = satellite_km
        lat_deg = 90 - jnp.degrees(angle_from(safe_sqrt(x**2 + y**2), z))
        highest_dbw_hz = np.max(self.eirp_table.eirps_dbw_hz)
        return self.eirp_table.eirp_dbw_hz(nadir_deg, lat_deg, state) - highest_dbw_hz
