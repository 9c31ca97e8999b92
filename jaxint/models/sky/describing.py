"""What the descriptions of models under a constellation share, with their plot of the sky."""

import functools
from collections.abc import Iterator
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.models.description import CONFIDENCE_BAND, CONFIDENCE_FIGURES, Description, FigureSpec
from jaxint.models.panels import Directions, Field, SkyPlot
from jaxint.models.sky.aggregate import paths_at_km
from jaxint.models.sky.long_run import long_run_faults
from jaxint.models.sky.rules import is_counted
from jaxint.models.sky.scenario import ConstellationScenario
from jaxint.models.sky.systems import independence_warnings, moving_systems, systems_of
from jaxint.numerics.decibels import to_db
from jaxint.parameters.records import keys_of
from jaxint.radio.geometry import LookAngles, gso_position_km
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.density import highest_sine
from jaxint.radio.orbits.ephemeris import DAY_S
from jaxint.radio.orbits.shells import Shell

SkyType = TypeVar("SkyType", bound=ConstellationScenario)
RUN_FIGURES = (
    *CONFIDENCE_FIGURES,
    FigureSpec("satellites", "Satellites"),
    FigureSpec("satellites_left_out", "Satellites left out as decayed, stale or SGP4-XP"),
    FigureSpec("samples", "Sampled states of each shell"),
    FigureSpec("duration_s", "Length of the run", "s"),
    FigureSpec("step_s", "Time step", "s"),
)
HIGHEST_LEVEL = FigureSpec(
    "highest_level_db",
    "Highest level",
    "dB",
    heading="Highest\nlevel (dB)",
    may_be_absent=True,
)
EVENT_FIGURES = (
    FigureSpec("events", "Events", axis="limit", heading="\nEvents"),
    FigureSpec(
        "mean_event_s", "Mean length of an event", "s", axis="limit", heading="Mean\nlength (s)"
    ),
    FigureSpec("longest_event_s", "Longest event", "s", axis="limit", heading="Longest\n(s)"),
)
NO_SATELLITE = FigureSpec(
    "no_satellite_percent",
    "Time with no wanted satellite, which is left out",
    "%",
    heading="No satellite\n(% of time)",
)
_PICKS = {
    "strongest": "takes the strongest",
    "random": "picks at random",
    "highest": "takes the highest",
    "longest-hold": "holds each satellite longest",
}
_OF_A_SYSTEM = ("name", "pfd_mask")
_MOST_TRACK_POINTS = 1_500_000
_TRACK_STEP_S, _TRACKS_S = 10, 86_400


class ConstellationDescription(Description[SkyType]):
    bands = (CONFIDENCE_BAND,)

    def scope(self, is_hidden: bool) -> Iterator[str]:
        if (self.scenario.stepped() or self.scenario.sampled()) is not None:
            yield from method_scope(self.scenario)

    def remedy(self, verdict: Any) -> str:
        return method_remedy(self.scenario, verdict.percent)

    def unused_keys(self) -> Iterator[str]:
        stepped, sampled = self.scenario.stepped(), self.scenario.sampled()
        moving = moving_systems(self.scenario)
        if stepped is None:
            yield "orbits"
        elif not any(map(_draws_at_random, moving.values())):
            yield "orbits.seed"
        if sampled is None:
            yield "long_run"
        for place, used in moving.items():
            if used.most_transmitting is None:
                yield f"{place}.selection"
            if used.count is None:
                yield from (f"{place}.{key}" for key in keys_of(Shell) if key not in _OF_A_SYSTEM)

    def reveals_place(self, key: str) -> bool:
        return not is_of_satellites(key) and super().reveals_place(key)

    def time_series(self) -> tuple[np.ndarray, Array] | None:
        return None if self.scenario.stepped() is None else self.scenario.time_series()


def _draws_at_random(rules: Constellation) -> bool:
    return rules.selection == "random" or getattr(rules.eirp_table, "probability", None) is not None


def is_of_satellites(key: str) -> bool:
    """A constellation's elevations, azimuths and names tell nothing of where a site is."""
    return key.startswith(("constellation.", "constellations.", "wanted."))


def long_run_scope(scenario: Any) -> Iterator[str]:
    yield "by the method “long-run”"
    if any(independence_warnings(scenario)):
        yield "as a mean over all places of orbits that in truth repeat"


def method_scope(scenario: Any) -> Iterator[str]:
    if scenario.method == "orbits":
        days = (scenario.orbits.duration_s or 0) / DAY_S
        yield f"by the method “orbits”, from a run of {days:.3g} day{'' if days == 1 else 's'}"
    else:
        yield from long_run_scope(scenario)


def method_remedy(scenario: Any, percent: float) -> str:
    systems = moving_systems(scenario).values()
    if scenario.method == "orbits":
        can_sample = not any(any(long_run_faults(rules)) for rules in systems)
        other = ' The method "long-run" would settle it.' if can_sample else ""
        if percent == 0:
            return (
                f"No run shows the highest level that can occur; less power would settle it.{other}"
            )
        return f"The run is too short: a longer orbits.duration_s would narrow the interval.{other}"
    if percent == 0 and any(
        getattr(one.eirp_table, "probability", None) is not None for one in systems
    ):
        return (
            "No sample has every satellite at its highest e.i.r.p. For a limit on all of the time, "
            "give that e.i.r.p. alone."
        )
    return "More long_run.samples would narrow the interval."


def orbits_method(scenario: Any) -> Iterator[str]:
    systems = systems_of(scenario).values()
    if len(systems) > 1:
        yield "The systems are independent, each has its own rules, and their powers add."
    if any(rules.follows_s1503() for rules in systems):
        yield (
            "Satellites count as in § D5.1.4.1 of ITU-R S.1503-4: the strongest that operate, and "
            "all near the main beam. The receiver is on that Recommendation's sphere, not WGS-84."
        )
        if any(rules.masks() for rules in systems):
            yield "Each satellite gives the pfd of its mask."
    moving = moving_systems(scenario).values()
    if scenario.method != "orbits":
        yield (
            "The states that each Walker shell passes through in the long run are sampled by "
            "importance. In each, the powers of all transmitting satellites in view are added."
        )
        return
    yield "At each step in time, the powers of all transmitting satellites in view are added."
    if any(rules.all_shells() for rules in moving):
        yield "Walker shells move by Kepler's laws and the secular terms of J2."
    if any(rules.ephemeris is not None for rules in moving):
        yield "Real satellites move by SGP4, interpolated between knots 120 s apart."
    if any(rules.selection == "random" for rules in moving):
        yield "A random choice of satellite is drawn afresh every 120 s."


def tracking_method(scenario: Any) -> Iterator[str]:
    yield (
        "Both systems serve stations at one site. Time in which the wanted system has no satellite "
        "is left out."
    )
    if scenario.method != "orbits":
        yield (
            "The systems are independent: the wanted satellite's directions are drawn first, and "
            "the interferer's states about each of them."
        )


def tracking_scope(scenario: Any) -> Iterator[str]:
    """The choice of satellite decides the answer, so a verdict names it."""
    ways = dict.fromkeys(
        "uses every satellite" if rules.most_transmitting is None else _PICKS[rules.selection]
        for rules in systems_of(scenario).values()
    )
    interferer = f" and the interferer {' or '.join(ways)}" if ways else ""
    yield f"where the wanted system {_PICKS[scenario.wanted.selection]}{interferer}"
    yield "for the time in which the wanted system has a satellite"


def sky_plot(scenario: ConstellationScenario, name: str, label: str) -> SkyPlot:
    """Where satellites go, and the level that each gives from there. `scenario` is no list."""
    shading: Directions | Field
    if (constellation := scenario.stepped()) is not None:
        most_s = _TRACK_STEP_S * _MOST_TRACK_POINTS // constellation.satellite_count()
        span_s = min(most_s, _TRACKS_S, scenario.orbits.duration_s or 0)
        looks, levels_db = _along_tracks(scenario, np.arange(0.0, span_s, _TRACK_STEP_S))
        shading = Directions(looks.azimuth_deg, looks.elevation_deg, values=levels_db)
        title = f"Transmitting satellites in the first {span_s / 3600:.3g} h"
    else:
        shading, title = functools.partial(_over_the_sky, scenario), "Where satellites pass"
    arc, boresight = _arc_and_boresight(scenario)
    return SkyPlot(
        title + (f", over {name}" if name else ""),
        shading,
        f"One satellite's {label}",
        tracks=[Directions(arc.azimuth_deg, arc.elevation_deg, "Geostationary arc")],
        marks=[Directions(boresight.azimuth_deg, boresight.elevation_deg, "Boresight")],
    )


def _strongest_state(constellation: Constellation) -> Array:
    if (table := constellation.eirp_table) is None or table.probability is None:
        return jnp.int32(0)
    return jnp.argmax(table.eirps_dbw_hz.reshape(len(table.probability), -1).mean(axis=1))


@jax.jit
def _along_tracks(scenario: ConstellationScenario, times_s: Array) -> tuple[LookAngles, Array]:
    view = in_common_float(scenario).view()
    path_km = paths_at_km(view, times_s)
    shell = view.constellation.shell_of(jnp.arange(view.constellation.satellite_count()))
    power = view.power(path_km, _strongest_state(view.constellation), shell)
    levels_db = view.usual_db() + to_db(power)
    return view.ground.look_along(path_km), jnp.where(is_counted(view, path_km), levels_db, jnp.nan)


@jax.jit
def _over_the_sky(
    scenario: ConstellationScenario, azimuth_deg: Array, elevation_deg: Array
) -> Array:
    """The highest of any shell; NaN where none passes."""
    view = in_common_float(scenario).view()
    is_s1503 = view.constellation.follows_s1503()
    direction, levels_db = view.ground.direction(azimuth_deg, elevation_deg), []
    for index, shell in enumerate(view.constellation.all_shells().values()):
        path_km = direction.times(view.ground.range_to_sphere_km(direction, shell.radius_km())[0])
        sine = (view.ground.position_km.z + path_km.z) / shell.radius_km()
        # An equatorial orbit would be too thin to see.
        passes = jnp.abs(sine) <= highest_sine(jnp.asarray(shell.inclination_deg)) + 2e-3
        passes &= elevation_deg >= view.constellation.least_elevation_deg * (not is_s1503)
        passes &= is_counted(view, path_km) if scenario.sampled() is not None else True
        shell_db = view.usual_db() + to_db(
            view.power(path_km, _strongest_state(view.constellation), index)
        )
        levels_db.append(jnp.where(passes, shell_db, jnp.nan))
    return jnp.nanmax(jnp.stack(levels_db), axis=0)


@jax.jit
def _arc_and_boresight(scenario: ConstellationScenario) -> tuple[LookAngles, LookAngles]:
    view = in_common_float(scenario).view()
    ground, axis = view.ground, view.axis
    arc_km = gso_position_km(ground.lat_and_lon_deg()[1] + jnp.linspace(-90, 90, 361))
    return ground.look_along(arc_km.minus(ground.position_km)), ground.look_along(axis)
