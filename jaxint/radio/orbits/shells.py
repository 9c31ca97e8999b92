"""Walker shells: circular orbits that move by Kepler's laws and the secular terms of J2."""

import math
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.elementary import cos_and_sin
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Record, Scalar, child, choice, number, text, whole
from jaxint.radio import plausible
from jaxint.radio.geometry import EQUATORIAL_RADIUS_KM
from jaxint.radio.orbits.pfd_masks import PfdMask

GRAVITY_KM3_S2 = 398_600.4418
EARTH_RAD_S = 7.292115147e-5
_J2 = 1.08262668e-3

ALTITUDE: dict[str, Any] = {"at_least": 120, "at_most": 100_000}
INCLINATION: dict[str, Any] = {"at_least": 0, "at_most": 180}
COUNT = {"at_least": 1, "at_most": 1_000_000}
_LONGEST_CYCLE_DAYS = 10


class Shell(Record):
    """A Walker shell of satellites in circular orbits.

    Walker's `count`/`planes`/`phasing`. A star spreads its planes over 180°, a delta over 360°.

    At the start, the first plane's node is at longitude `node_deg`, and its first satellite is
    `anomaly_deg` past it.
    """

    name: str | None = text(meaning="The name of the shell, or of the whole system, in reports.")
    altitude_km: Scalar = number(
        **ALTITUDE,
        unit="km",
        plausible=plausible.ORBIT_ALTITUDE,
        meaning="The circular orbits' altitude above 6378.137 km.",
    )
    inclination_deg: Scalar = number(
        **INCLINATION, unit="°", plausible=plausible.ANY, meaning="The orbits' inclination."
    )
    count: int = whole(**COUNT, meaning="The number of satellites in the shell.")
    planes: int | None = whole(
        None, **COUNT, meaning='The number of orbital planes, which "orbits" and "long-run" need.'
    )
    phasing: int = whole(
        1,
        at_least=0,
        at_most=COUNT["at_most"],
        meaning="Walker's phasing between neighbouring planes.",
    )
    walker: str = choice(
        "delta",
        "star",
        default="delta",
        meaning='The Walker pattern; a "delta" spreads its planes over 360°, a "star" over 180°.',
    )
    node_deg: Scalar = number(
        0.0,
        at_least=-360,
        at_most=360,
        unit="°",
        plausible=plausible.ANY,
        meaning="The longitude of the first plane's ascending node at the start.",
    )
    anomaly_deg: Scalar = number(
        0.0,
        at_least=-360,
        at_most=360,
        unit="°",
        plausible=plausible.ANY,
        meaning="How far the first satellite is past that node at the start.",
    )
    pfd_mask: PfdMask | None = child(
        PfdMask, None, meaning="The satellites' pfd mask; a further shell's replaces the first."
    )

    def pattern_faults(self) -> Iterator[Fault]:
        if self.planes is None:
            yield Fault("planes", "missing: adding up the satellites needs it.")
        elif self.count % self.planes:
            yield Fault(
                "planes", f"{self.count} satellites do not fill {self.planes} planes evenly."
            )

    def radius_km(self) -> Array:
        return EQUATORIAL_RADIUS_KM + jnp.asarray(self.altitude_km)

    def highest_latitude_deg(self) -> Scalar:
        from_pole_deg: Any = 90 - self.inclination_deg
        return 90 - abs(from_pole_deg)

    def moves_with(self, other: "Shell") -> bool:
        """Whether two concrete shells keep their places against each other."""
        keys = ("altitude_km", "inclination_deg")
        return all(np.array_equal(getattr(self, key), getattr(other, key)) for key in keys)

    def rates_rad_s(self) -> tuple[Array, Array]:
        """Of the node among the stars, and of a satellite along its orbit."""
        return _rates_rad_s(self.radius_km(), jnp.cos(jnp.radians(self.inclination_deg)))

    def repeat_cycle(self) -> tuple[int, int] | None:
        """The orbits and days after which a concrete shell's ground track repeats, if it does.

        A track counts as repeating if it takes over a year to drift across its own gaps.
        """
        cosine = math.cos(math.radians(float(self.inclination_deg)))
        drift, along_rate = _rates_rad_s(EQUATORIAL_RADIUS_KM + float(self.altitude_km), cosine)
        orbits_a_day = along_rate / (EARTH_RAD_S - drift)
        # An equatorial track is covered evenly, unless the satellites stand still on it.
        longest = _LONGEST_CYCLE_DAYS if abs(cosine) < 1 else int(cosine > 0 and orbits_a_day < 1.5)
        for days in range(1, longest + 1):
            orbits = round(orbits_a_day * days)
            if orbits and abs(orbits_a_day * days - orbits) < 1 / 365:
                return orbits, days
        return None

    def states_at(self, time_s: Array) -> Array:
        """Earth-fixed x, y, z in km and their rates in km/s: six rows, a column a satellite."""
        assert self.planes is not None
        plane, slot = np.divmod(np.arange(self.count), self.count // self.planes)
        node_turns = plane / self.planes / (2 if self.walker == "star" else 1)
        along_turns = (slot * self.planes + plane * self.phasing) / self.count % 1
        drift, along_rate = self.rates_rad_s()
        node_rate, tilt = drift - EARTH_RAD_S, jnp.radians(self.inclination_deg)

        def turned(offset_turns: np.ndarray, start_deg: Scalar, rate: Array) -> tuple[Array, Array]:
            turns = start_deg / 360 + rate / math.tau * time_s
            return cos_and_sin(math.tau * (turns % 1 + offset_turns.astype(turns.dtype)))

        cos_node, sin_node = turned(node_turns, self.node_deg, node_rate)

        def placed(cosine: Array, sine: Array) -> tuple[Array, Array, Array]:
            across = sine * jnp.cos(tilt)
            x, y = cosine * cos_node - across * sin_node, cosine * sin_node + across * cos_node
            return x, y, sine * jnp.sin(tilt)

        cosine, sine = turned(along_turns, self.anomaly_deg, along_rate)
        x, y, z = placed(cosine, sine)
        dx, dy, dz = placed(-along_rate * sine, along_rate * cosine)
        return self.radius_km() * jnp.stack([x, y, z, dx - node_rate * y, dy + node_rate * x, dz])


def _rates_rad_s(radius_km: Any, cos_inclination: Any) -> tuple[Any, Any]:
    motion = (GRAVITY_KM3_S2 / radius_km) ** 0.5 / radius_km
    oblateness = 1.5 * _J2 * (EQUATORIAL_RADIUS_KM / radius_km) ** 2
    along_rate = motion * (1 + oblateness * (4 * cos_inclination**2 - 1))
    return -motion * oblateness * cos_inclination, along_rate
