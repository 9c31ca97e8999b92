"""The sky over an earth station: where satellites go, and the level that each gives from there."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from matplotlib.axes import Axes
from matplotlib.collections import Collection

from jaxint.models.ngso_downlink.scenario import NgsoDownlink
from jaxint.models.sky.aggregate import paths_at_km
from jaxint.models.sky.rules import may_transmit
from jaxint.numerics.decibels import to_db
from jaxint.numerics.precision import in_common_float
from jaxint.radio.geometry import LookAngles, gso_position_km
from jaxint.radio.orbits.density import highest_sine
from jaxint.views.maps import HEAT

_MOST_TRACK_POINTS = 1_500_000
_TRACK_STEP_S, _TRACKS_S = 10, 86_400


def draw_sky_map(axes: Axes, scenario: NgsoDownlink, name: str = "") -> None:
    """Seen from above, like a map: north is up and east is right."""
    heat: Collection
    if scenario.method == "orbits":
        most_s = _TRACK_STEP_S * _MOST_TRACK_POINTS // scenario.constellation.satellite_count()
        span_s = min(most_s, _TRACKS_S, scenario.orbits.duration_s or 0)
        looks, levels_db = jax.device_get(
            _along_tracks(scenario, np.arange(0.0, span_s, _TRACK_STEP_S))
        )
        order = np.argsort(levels_db.ravel())[: np.isfinite(levels_db).sum()]
        x, y = (each.ravel()[order] for each in _on_disc(looks))
        heat = axes.scatter(
            x, y, c=levels_db.ravel()[order], s=2, cmap=HEAT, linewidths=0, rasterized=True
        )
        title = f"Transmitting satellites in the first {span_s / 3600:.3g} h"
    else:
        x, y = np.meshgrid(*[np.linspace(-90, 90, 541)] * 2)
        levels_db = _over_the_sky(scenario, np.degrees(np.arctan2(x, y)), 90 - np.hypot(x, y))
        heat = axes.pcolormesh(x, y, np.ma.masked_invalid(levels_db), cmap=HEAT, rasterized=True)
        title = "Where satellites pass"
    if np.isfinite(levels_db).any():
        heat.set_clim(np.nanpercentile(levels_db, 1), np.nanmax(levels_db))
    axes.figure.colorbar(heat, ax=axes, shrink=0.85, label="One satellite's level (dB)")
    arc, boresight = jax.device_get(_arc_and_boresight(scenario))
    arc_x, arc_y = (np.where(arc.elevation_deg >= 0, each, np.nan) for each in _on_disc(arc))
    axes.plot(arc_x, arc_y, "--", color="#1f5fa8", linewidth=1, label="Geostationary arc")
    axes.plot(
        *_on_disc(boresight), "o", color="k", fillstyle="none", markersize=14, label="Boresight"
    )
    _draw_frame(axes)
    axes.set_title(title + f", over {name}" * bool(name), fontsize=11)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2, fontsize=9, frameon=False)


def _on_disc(looks: LookAngles) -> tuple[np.ndarray, np.ndarray]:
    radius, azimuth = 90 - np.asarray(looks.elevation_deg), np.radians(looks.azimuth_deg)
    return radius * np.sin(azimuth), radius * np.cos(azimuth)


def _draw_frame(axes: Axes) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    for elevation_deg in (0, 30, 60):
        radius = 90 - elevation_deg
        axes.plot(radius * np.sin(turn), radius * np.cos(turn), color="0.35", linewidth=0.6)
        axes.text(0.71 * radius + 1, 0.71 * radius + 1, f"{elevation_deg}°", fontsize=8)
    for letter, x, y in (("N", 0, 96), ("E", 96, 0), ("S", 0, -96), ("W", -96, 0)):
        axes.text(x, y, letter, ha="center", va="center")
    axes.set(xlim=(-102, 102), ylim=(-102, 102), aspect=1)
    axes.set_axis_off()


def _strongest_state(scenario: NgsoDownlink) -> Array:
    if (table := scenario.constellation.eirp_table) is None or table.probability is None:
        return jnp.int32(0)
    return jnp.argmax(table.eirps_dbw_hz.reshape(len(table.probability), -1).mean(axis=1))


@jax.jit
def _along_tracks(scenario: NgsoDownlink, times_s: Array) -> tuple[LookAngles, Array]:
    view = in_common_float(scenario).view()
    path_km = paths_at_km(view, times_s)
    levels_db = view.usual_db() + to_db(view.power(path_km, _strongest_state(scenario)))
    return view.ground.look_along(path_km), jnp.where(
        may_transmit(view, path_km), levels_db, jnp.nan
    )


@jax.jit
def _over_the_sky(scenario: NgsoDownlink, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """The highest of any shell; NaN where none passes."""
    view = in_common_float(scenario).view()
    direction, levels_db = view.ground.direction(azimuth_deg, elevation_deg), []
    for shell in view.constellation.all_shells().values():
        path_km = direction.times(view.ground.range_to_sphere_km(direction, shell.radius_km())[0])
        sine = (view.ground.position_km.z + path_km.z) / shell.radius_km()
        # An equatorial orbit would be too thin to see.
        passes = jnp.abs(sine) <= highest_sine(jnp.asarray(shell.inclination_deg)) + 2e-3
        passes &= elevation_deg >= view.constellation.least_elevation_deg
        own_db = view.usual_db() + to_db(view.power(path_km, _strongest_state(scenario)))
        levels_db.append(jnp.where(passes, own_db, jnp.nan))
    return jnp.nanmax(jnp.stack(levels_db), axis=0)


@jax.jit
def _arc_and_boresight(scenario: NgsoDownlink) -> tuple[LookAngles, LookAngles]:
    ground, axis = in_common_float(scenario).station.ground_and_axis()
    arc_km = gso_position_km(scenario.station.lon_deg + jnp.linspace(-90, 90, 361))
    return ground.look_along(arc_km.minus(ground.position_km)), ground.look_along(axis)
