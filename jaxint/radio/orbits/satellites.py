"""Where a system's satellites are, and which of them may serve a station."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Scalar, child, children, missing_faults, number, whole
from jaxint.radio import plausible
from jaxint.radio.orbits.ephemeris import KNOT_S, Ephemeris
from jaxint.radio.orbits.shells import ALTITUDE, COUNT, INCLINATION, Shell

LONGEST_HOLD = "longest-hold"
SPELLINGS = (("longest hold", LONGEST_HOLD), ("longest", LONGEST_HOLD))
_SHELL_KEYS = ("altitude_km", "inclination_deg", "count")


class Satellites(Shell):
    """Its own keys describe one shell; `shells` and `ephemeris` add further satellites."""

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
    least_elevation_deg: Scalar = number(
        0.0,
        at_least=0,
        below=90,
        unit="°",
        plausible=plausible.LEAST_ELEVATION,
        meaning="The elevation below which satellites do not operate.",
    )
    exclusion_angle_deg: Scalar | None = number(
        None,
        at_least=0,
        below=90,
        unit="°",
        plausible=plausible.EXCLUSION_ANGLE,
        meaning="The angle from the geostationary arc within which satellites do not operate.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        has_shell = any(getattr(self, key) is not None for key in (*_SHELL_KEYS, "planes"))
        if has_shell or not (self.shells or self.ephemeris):
            yield from missing_faults(self, "a shell needs it. Or give a file.", *_SHELL_KEYS)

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
        time_s = KNOT_S * knot.astype(jnp.asarray(self.least_elevation_deg).dtype)
        parts = [shell.states_at(time_s) for shell in self.all_shells().values()]
        if self.ephemeris is not None:
            parts.append(self.ephemeris.states_at_knot(knot))
        return jnp.concatenate(parts, axis=1)

    def lowest_radius_km(self) -> Array:
        radii_km = [shell.radius_km() for shell in self.all_shells().values()]
        if self.ephemeris is not None:
            radii_km.append(jnp.linalg.norm(self.ephemeris.states[:64, :3], axis=1).min())
        return jnp.stack(radii_km).min()
