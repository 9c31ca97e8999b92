"""The `[orbits]` of a scenario: how long a run lasts, and how finely it steps."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping

import jax.numpy as jnp
from jax import Array

from jaxint.backend.tracing import is_traced
from jaxint.models.scenario import SAMPLES
from jaxint.models.sky.view import View
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.records import fixed, whole
from jaxint.parameters.seeds import Seeded
from jaxint.radio.antennas.rings import beamwidth_deg
from jaxint.radio.geometry import EQUATORIAL_RADIUS_KM
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.ephemeris import DAY_S, DURATION, KNOT_S
from jaxint.radio.orbits.shells import EARTH_RAD_S, GRAVITY_KM3_S2

# The peak of a pass through the beam is then missed by 0.05 dB at most.
_STEPS_A_CROSSING = 8
_USUAL_STEPS_S = [n / 100 for n in (1000, 600, 400, 300, 200, 150, 100, 60, 40, 30, 20, 15, 10)]
_USUAL_STEPS_S += [0.06, 0.04, 0.03, 0.02, 0.01]
_USUAL_MOST = {"days": 30, "steps": 3e6, "positions": 1e9}
_LEAST_EVENTS = 10
# The upper end of a 95 % interval for the mean of a Poisson count that came out as 0.
UNSEEN_EVENTS = 3.689


class Orbits(Seeded):
    """The time steps of an orbit simulation.

    What is left out is set when the scenario is built, and then stays.
    """

    duration_s: int | None = whole(
        None, **DURATION, unit="s", meaning="The length of the run; by default up to 30 days."
    )
    step_s: float | None = fixed(
        at_least=0.001,
        at_most=KNOT_S,
        unit="s",
        meaning="The time step; by default an eighth or less of a pass through the beam.",
    )

    def steps_a_knot(self) -> int:
        assert self.step_s is not None
        return math.ceil(KNOT_S / self.step_s - 1e-6)

    def used_step_s(self) -> float:
        return KNOT_S / self.steps_a_knot()

    def steps(self) -> int:
        assert self.duration_s is not None
        return round(self.duration_s / self.used_step_s())

    def faults_with(
        self, constellation: Constellation, place: str = "constellation"
    ) -> Iterator[Fault]:
        for key, shell in constellation.all_shells().items():
            yield from (fault.under(key).under(place) for fault in shell.pattern_faults())
        if is_traced(constellation) and None in (self.step_s, self.duration_s):
            cause = "missing: where the method is varied or traced, give it and orbits.duration_s."
            yield Fault("orbits.step_s", cause)
        real = constellation.ephemeris
        if real is not None and (self.duration_s or 0) > real.duration_s():
            cause = f"the elements were propagated for {real.duration_s()} s. Load them again."
            yield Fault("orbits.duration_s", cause)

    def filled_in(
        self, constellation: Constellation | Iterable[Constellation], crossing_s: float
    ) -> "Orbits":
        """For one constellation, or for several that are run together."""
        moving = [constellation] if isinstance(constellation, Constellation) else [*constellation]
        fine_s = (step for step in _USUAL_STEPS_S if step <= crossing_s / _STEPS_A_CROSSING)
        step_s = self.step_s or next(fine_s, _USUAL_STEPS_S[-1])
        satellites = sum(rules.satellite_count() for rules in moving)
        steps = min(_USUAL_MOST["steps"], _USUAL_MOST["positions"] / satellites)
        usual_s = DAY_S * int(min(max(steps * step_s // DAY_S, 1), _USUAL_MOST["days"]))
        known_s = (rules.ephemeris.duration_s() for rules in moving if rules.ephemeris is not None)
        usual_s = min(known_s, default=usual_s)
        filled = dataclasses.replace(self, step_s=step_s, duration_s=self.duration_s or usual_s)
        if filled.steps() > SAMPLES["at_most"]:
            cause = f"that is {filled.steps():,} steps of {step_s:g} s"
            raise InputError(
                Fault("orbits.duration_s", f"{cause}; {SAMPLES['at_most']:,} is the most.")
            )
        return filled

    def run_warnings(self, crossing_s: float, percents: list[float]) -> Iterator[Fault]:
        """`percents` are the limits' percents of time."""
        assert self.step_s is not None
        assert self.duration_s is not None
        if not math.isclose(self.step_s, self.used_step_s(), rel_tol=1e-6):
            cause = f"it is shortened to {self.used_step_s():.6g}, to divide {KNOT_S} s."
            yield Fault("orbits.step_s", cause)
        if self.used_step_s() > 2 * crossing_s / _STEPS_A_CROSSING:
            crossing = f"a satellite can cross the beam in {crossing_s:.2g} s"
            yield Fault(
                "orbits.step_s", f"{crossing}, so {self.step_s:g} s may miss in-line events."
            )
        resolved_percent = 100 * _LEAST_EVENTS * crossing_s / self.duration_s
        if unresolved := [percent for percent in percents if 0 < percent < resolved_percent]:
            needed_days = self.duration_s / DAY_S * resolved_percent / min(unresolved)
            cause = (
                f"the run is too short to resolve {min(unresolved):.3g} % of the time: "
                f"{_LEAST_EVENTS} crossings of the beam would take {needed_days:.3g} days."
            )
            yield Fault("orbits.duration_s", cause)
        if 0 in percents:
            cause = "a limit of 0 % is checked against the run's highest level; a longer run may"
            yield Fault("orbits.duration_s", f"{cause} find a higher one.")


def start_warnings(systems: Mapping[str, Constellation]) -> Iterator[Fault]:
    real = {key: x.ephemeris.start_unix_s for key, x in systems.items() if x.ephemeris is not None}
    if len(set(real.values())) > 1:
        first, *_, last = sorted(real, key=real.__getitem__)
        cause = (
            f"it is {(real[last] - real[first]) / 3600:.3g} h after that of [{first}], but they "
            "run side by side, so the events are not the real ones. Give both one start."
        )
        yield Fault(f"{last}.start", cause)


def crossing_time_s(view: View) -> Array:
    """About the least time that a satellite takes through the narrower of the two beams."""
    radius_km = view.constellation.lowest_radius_km()
    range_km, _ = view.ground.range_to_sphere_km(view.axis, radius_km)
    width_km = range_km * jnp.radians(beamwidth_deg(view.pattern))
    if (antenna := view.constellation.antenna) is not None:
        spot = jnp.radians(beamwidth_deg(antenna.pattern_at(view.frequency_ghz)))
        width_km = jnp.minimum(width_km, (radius_km - EQUATORIAL_RADIUS_KM) * spot)
    return width_km / jnp.hypot(jnp.sqrt(GRAVITY_KM3_S2 / radius_km), EARTH_RAD_S * radius_km)
