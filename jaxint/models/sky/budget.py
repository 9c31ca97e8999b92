"""The satellite that interferes most, and the first lines of its link budget."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import BudgetLine
from jaxint.models.sky.aggregate import levels_through_time_db, paths_at_km
from jaxint.models.sky.power_sums import empty_sum
from jaxint.models.sky.rules import add_satellites, is_counted
from jaxint.models.sky.scenario import ConstellationScenario
from jaxint.models.sky.systems import systems_of
from jaxint.models.sky.view import View
from jaxint.numerics.decibels import to_db
from jaxint.numerics.uniforms import pick
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.link import LIGHT_SPEED_M_GHZ, free_space_loss_db
from jaxint.radio.orbits.density import highest_sine

_SPHERE_OF_1_KM_DB_M2 = 10 * math.log10(4e6 * math.pi)
# Rings that crowd toward their centre, so that each pass about the best so far refines it.
_RINGS = np.radians(np.append(0, np.geomspace(0.002, 179, 255)))[:, None]
_SPOKES = np.linspace(0, 2 * np.pi, 128, endpoint=False)
_PASSES = 4


class Strongest(NamedTuple):
    """For a pfd mask, `eirp_dbw_hz` is what gives its pfd at 1 km. `others_db` is for a run."""

    is_heard: Array
    frequency_ghz: Array
    azimuth_deg: Array
    elevation_deg: Array
    off_axis_deg: Array
    range_km: Array
    eirp_dbw_hz: Array
    loss_db: Array
    gain_dbi: Array
    peak_dbi: Array
    time_s: Array | None = None
    others_db: Array | None = None

    def case(self) -> str:
        if self.time_s is None:
            return "One satellite, where in the sky it gives the most interference."
        return "The worst step of the run."

    def place(self) -> str:
        # With the orbits, the time tells where the receiver is.
        when = "" if self.time_s is None else f"It comes {self.time_s:,.1f} s after the start. "
        return (
            f"{when}The strongest satellite is at azimuth {self.azimuth_deg % 360:.2f}° and "
            f"elevation {self.elevation_deg:.2f}°."
        )

    def isotropic_area_db_m2(self) -> float:
        return 10 * math.log10((LIGHT_SPEED_M_GHZ / self.frequency_ghz) ** 2 / (4 * math.pi))


def strongest_satellite(scenario: ConstellationScenario, *, on_axis: bool = False) -> Strongest:
    """For one receiver. `on_axis` looks at its boresight alone."""
    if (rules := scenario.stepped()) is not None and not rules.picks_by_priority():
        return call_compiled(_of_the_run, scenario.for_compiling())
    return call_compiled(_on_the_axis if on_axis else _of_the_sky, scenario.for_compiling())


def arriving_lines(
    scenario: ConstellationScenario,
    found: Strongest,
    *,
    as_flux: bool = False,
    path_loss_db: float | None = None,
) -> Iterator[BudgetLine]:
    """To the density that the receiving antenna gives; `as_flux`, to that flux times its gain."""
    area_db, area = found.isotropic_area_db_m2(), "10 log(λ²/4π) = −21.46 − 20 log f"
    yield BudgetLine("note", "Frequency, f", "GHz", float(found.frequency_ghz))
    yield BudgetLine("note", "Range, d", "km", float(found.range_km), "", True)
    yield BudgetLine("note", "Off-axis angle", "°", float(found.off_axis_deg), "", True)
    if any(rules.masks() for rules in systems_of(scenario).values()):
        pfd_db = float(found.eirp_dbw_hz) - _SPHERE_OF_1_KM_DB_M2
        yield BudgetLine("start", "Pfd, from the mask", "dB(W/m²/Hz)", pfd_db, "", True)
        if not as_flux:
            yield BudgetLine("+", "Area of an isotropic antenna", "dB(m²)", area_db, area)
    else:
        label = "E.i.r.p. density toward the receiver"
        yield BudgetLine("start", label, "dB(W/Hz)", float(found.eirp_dbw_hz), "", True)
        loss_db = float(found.loss_db) if path_loss_db is None else path_loss_db
        if as_flux:
            working = "70.99 + 20 log d" if path_loss_db is None else f"the given loss + {area}"
            yield BudgetLine("-", "Spreading loss", "dB(m²)", loss_db + area_db, working, True)
        else:
            working = "92.45 + 20 log f + 20 log d" if path_loss_db is None else "as given"
            yield BudgetLine("-", "Path loss", "dB", loss_db, working, True)
    label = "Receiving gain toward the satellite"
    yield BudgetLine("+", label, "dBi", float(found.gain_dbi), "at the off-axis angle", True)
    if found.others_db is not None:
        working = "10 log(all that count / the strongest)"
        yield BudgetLine("+", "The other satellites", "dB", float(found.others_db), working, True)


def _along(view: View, path_km: Vector3, state: Array, shell: Array, power: Array) -> Strongest:
    azimuth_deg, elevation_deg, range_km = view.ground.look_along(path_km)
    shape_db = view._shape_db(path_km, state, shell)
    return Strongest(
        power > 0,
        view.frequency_ghz,
        azimuth_deg,
        elevation_deg,
        angle_between_deg(view.axis, path_km),
        range_km,
        view.constellation.usual_dbw_hz() + shape_db,
        free_space_loss_db(range_km, view.frequency_ghz),
        view.gain_dbi(path_km),
        view.pattern.gain_range_dbi()[1],
    )


def _of_the_run(scenario: ConstellationScenario) -> Strongest:
    view, orbits = scenario.view(), scenario.orbits
    step = jnp.argmax(levels_through_time_db(view, orbits, 0))
    time_s = step.astype(view.budget_db.dtype) * orbits.used_step_s()
    path_km = jax.tree.map(lambda axis: axis[0], paths_at_km(view, time_s[None]))
    shells = view.constellation.shell_of(jnp.arange(view.constellation.satellite_count()))
    # The same draw of each satellite's e.i.r.p. as in the run.
    knot = (step // orbits.steps_a_knot()).astype(jnp.int32)
    key = jax.random.fold_in(jax.random.fold_in(jax.random.key(orbits.seed), 0), knot)
    uniforms = jax.random.uniform(key, shells.shape, jnp.float32)
    states, _ = pick(view.constellation.state_chances(), uniforms)
    power = jnp.where(is_counted(view, path_km), view.power(path_km, states, shells), 0)
    total = add_satellites(view, empty_sum(view, ()), path_km, shells, states).power()
    strongest = jax.tree.map(lambda x: x[jnp.argmax(power)], (path_km, states, shells, power))
    return _along(view, *strongest)._replace(time_s=time_s, others_db=to_db(total / power.max()))


def _of_the_sky(scenario: ConstellationScenario) -> Strongest:
    view = scenario.view()
    if (scenario.sampled() or scenario.stepped()) is None:
        # The methods that add no satellites apply no exclusion zone either.
        view = view._replace(
            constellation=with_fields(view.constellation, exclusion_angle_deg=None)
        )
    rings, spokes = (jnp.asarray(angles, view.budget_db.dtype) for angles in (_RINGS, _SPOKES))

    def closer(_: int, centre: Vector3) -> Vector3:
        # Any direction that no axis lies along will do.
        first = centre.cross(Vector3(*jnp.array([0.31, 0.57, 0.76], rings.dtype))).unit()
        aside = first.times(jnp.cos(spokes)).plus(centre.cross(first).times(jnp.sin(spokes)))
        around = centre.times(jnp.cos(rings)).plus(aside.times(jnp.sin(rings)))
        directions = jax.tree.map(jnp.ravel, around)
        best = jnp.argmax(_by_state_and_shell(view, directions)[1].max(axis=(0, 1)))
        return jax.tree.map(lambda axis: axis[best], directions).unit()

    return _toward(view, jax.lax.fori_loop(0, _PASSES, closer, view.axis))


def _on_the_axis(scenario: ConstellationScenario) -> Strongest:
    return _toward(scenario.view(), scenario.view().axis, is_anywhere=True)


def _toward(view: View, direction: Vector3, *, is_anywhere: bool = False) -> Strongest:
    ranges_km, power = _by_state_and_shell(view, direction, is_anywhere=is_anywhere)
    state, shell = jnp.unravel_index(jnp.argmax(power), power.shape)
    return _along(view, direction.times(ranges_km[shell]), state, shell, power.max())


def _by_state_and_shell(
    view: View, direction: Vector3, *, is_anywhere: bool = False
) -> tuple[Array, Array]:
    """The range to each shell, and one satellite's power there; 0 where none passes or counts."""
    ranges_km, powers, chances = [], [], view.constellation.state_chances()
    for index, shell in enumerate(view.constellation.all_shells().values()):
        ranges_km.append(view.ground.range_to_sphere_km(direction, shell.radius_km())[0])
        path_km = direction.times(ranges_km[-1])
        sine = (view.ground.position_km.z + path_km.z) / shell.radius_km()
        passes = jnp.abs(sine) <= highest_sine(jnp.asarray(shell.inclination_deg))
        passes = (passes & is_counted(view, path_km)) | is_anywhere
        in_state = functools.partial(view.power, path_km, shell=index)
        power = jax.vmap(in_state)(jnp.arange(len(chances)))
        powers.append(jnp.where(passes, (power.T * (chances > 0)).T, 0))
    return jnp.stack(ranges_km), jnp.stack(powers, axis=1)
