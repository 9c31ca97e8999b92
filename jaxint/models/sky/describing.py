"""What the descriptions of models under a constellation share, with their plot of the sky."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.models.description import CONFIDENCE_BAND, CONFIDENCE_FIGURES, Description, FigureSpec
from jaxint.models.panels import Directions, Field, SkyPlot
from jaxint.models.sky.aggregate import paths_at_km
from jaxint.models.sky.long_run import long_run_warnings
from jaxint.models.sky.rules import is_counted
from jaxint.models.sky.scenario import ConstellationScenario
from jaxint.models.sky.systems import systems_of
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
_OF_A_SYSTEM = ("name", "pfd_mask")
_MOST_TRACK_POINTS = 1_500_000
_TRACK_STEP_S, _TRACKS_S = 10, 86_400


class ConstellationDescription(Description[SkyType]):
    bands = (CONFIDENCE_BAND,)

    def scope(self, is_hidden: bool) -> Iterator[str]:
        if self.scenario.stepped() is not None:
            days = (self.scenario.orbits.duration_s or 0) / DAY_S
            yield f"by the method “orbits”, from a run of {days:.3g} day{'' if days == 1 else 's'}"
        elif self.scenario.sampled() is not None:
            yield from long_run_scope([*systems_of(self.scenario).values()])

    def remedy(self, verdict: Any) -> str:
        if self.scenario.sampled() is not None:
            return long_run_remedy([*systems_of(self.scenario).values()], verdict.percent)
        rules = self.scenario.stepped()
        other = ' The method "long-run" would settle it.' if rules and not rules.ephemeris else ""
        if verdict.percent == 0:
            return (
                f"No run shows the highest level that can occur; less power would settle it.{other}"
            )
        return f"The run is too short: a longer orbits.duration_s would narrow the interval.{other}"

    def unused_keys(self) -> Iterator[str]:
        stepped, sampled = self.scenario.stepped(), self.scenario.sampled()
        if stepped is None:
            yield "orbits"
        elif stepped.eirp_table is None or stepped.eirp_table.probability is None:
            yield "orbits.seed"
        if sampled is None:
            yield "long_run"
        for place, used in systems_of(self.scenario).items():
            if used.count is None:
                yield from (f"{place}.{key}" for key in keys_of(Shell) if key not in _OF_A_SYSTEM)

    def reveals_place(self, key: str) -> bool:
        return not is_of_satellites(key) and super().reveals_place(key)

    def time_series(self) -> tuple[np.ndarray, Array] | None:
        return None if self.scenario.stepped() is None else self.scenario.time_series()


def is_of_satellites(key: str) -> bool:
    """A constellation's elevations, azimuths and names tell nothing of where a site is."""
    return key.startswith(("constellation.", "constellations."))


def long_run_scope(systems: Sequence[Constellation]) -> Iterator[str]:
    yield "by the method “long-run”"
    if any(any(long_run_warnings(rules)) for rules in systems):
        yield "as a mean over all places of orbits that in truth repeat"


def long_run_remedy(systems: Sequence[Constellation], percent: float) -> str:
    if percent == 0 and any(
        getattr(one.eirp_table, "probability", None) is not None for one in systems
    ):
        return (
            "No sample has every satellite at its highest e.i.r.p. For a limit on all of the time, "
            "give that e.i.r.p. alone."
        )
    return "More long_run.samples would narrow the interval."


def orbits_method(scenario: ConstellationScenario) -> Iterator[str]:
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
    if (constellation := scenario.stepped()) is None:
        yield (
            "The states that each Walker shell passes through in the long run are sampled by "
            "importance. In each, the powers of all transmitting satellites in view are added."
        )
        return
    yield "At each step in time, the powers of all transmitting satellites in view are added."
    if constellation.all_shells():
        yield "Walker shells move by Kepler's laws and the secular terms of J2."
    if constellation.ephemeris is not None:
        yield "Real satellites move by SGP4, interpolated between knots 120 s apart."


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
