"""The satellites' density, integrated over the part of the sky in which a level is exceeded.

The visible sky is cut into cells: rings about the boresight, each divided along its arc above the
horizon. Rings are cut again wherever the integrand has a kink, so no cell straddles one.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.fusion import fusion_barrier, tangent_barrier
from jaxint.backend.sharding import varying_like
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.sky.view import View, of_all_shells_db
from jaxint.numerics.elementary import arctan2, clip, cos_and_sin, either, highest, safe_sqrt
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.radio.antennas.rings import Rings, rings_of
from jaxint.radio.geometry import east_of
from jaxint.radio.orbits.density import centre_and_spread, highest_sine, mean_density_per_sr

_GAUSS = np.array([0.5 - 0.5 / np.sqrt(3), 0.5 + 0.5 / np.sqrt(3)])
# Rings crowd just past a square-root edge, by these fractions of its angle.
_CROWD = np.array([-0.01, -1e-3, 0, 2e-4, 1e-3, 3e-3, 7e-3, 0.014, 0.025])
# The nearer edge of the orbits may hold all the time that there is at the highest levels.
_DENSE_CROWD = np.append(_CROWD[:3], 0.4 * np.linspace(0, 1, 21)[1:] ** 3)
_ROUND_ZENITH_DEG = 0.5 * np.sinh(np.linspace(-4.5, 4.5, 81))
_AT_ZENITH = 2e-4
_RINGS_A_ROW = 4


class SkyCells(NamedTuple):
    """A cell's `percent` of the time lies within `fall_db` below `top_db`.

    `curvature` is the second-order term of its distribution there.
    The axes are rows of rings, shells, the e.i.r.p.'s states, the rings of a row, and spokes.
    """

    top_db: Array
    fall_db: Array
    curvature: Array
    percent: Array

    def exceedance(self, levels_db: Array) -> Array:
        return clip(100 * self.mean_count(levels_db), 0, 100)

    def mean_count(self, levels_db: Array) -> Array:
        """The mean number of satellites above each level."""

        def add(totals: Array, row: SkyCells) -> tuple[Array, None]:
            part = clip((row.top_db - levels_db[:, None]) * fusion_barrier(1 / row.fall_db), 0, 1)
            return totals + row.percent * part * (1 + row.curvature * (1 - part)), None

        # The gradient sums over the levels, which XLA does far faster for flat rows.
        rows = SkyCells._make(values.reshape(len(values), -1) for values in self)
        # Adding rows first leaves XLA's slow reduction little to do.
        zeros = jnp.zeros((len(levels_db), rows.percent.shape[1]), self.percent.dtype)
        totals, _ = jax.lax.scan(
            jax.checkpoint(add, prevent_cse=False), varying_like(zeros, rows), rows
        )
        return totals.sum(axis=1) / 100

    def span_db(self) -> tuple[Array, Array]:
        least_db = (self.top_db - self.fall_db).min()
        tops_db = jnp.where(self.percent > 0, self.top_db, NO_LEVEL_DB).swapaxes(0, 1)
        highest_db = of_all_shells_db(jax.vmap(lambda of_shell: highest(of_shell.ravel()))(tops_db))
        return jnp.minimum(least_db, highest_db) - 1, highest_db + 0 * least_db

    def ceiling_percent(self) -> Array:
        return jnp.minimum(self.percent.sum(), 100)


class _CellDensity(NamedTuple):
    """How a cell's time is uneven: by its area's outward rise, and by its density along north."""

    area_rise: Array
    north_outward: Array
    north_sideways: Array
    centre: Array
    spread: Array


def cells_of(view: View, rings: int, spokes: int) -> SkyCells:
    shells = view.constellation.all_shells().values()
    # Shells differ only in three numbers, so they compile once.
    columns = [[shell.radius_km(), shell.inclination_deg, shell.count] for shell in shells]
    of_shells = jax.vmap(_shell_cells, in_axes=(None, 0, None, None), out_axes=1)
    return of_shells(view, jnp.array(columns, view.budget_db.dtype), rings, spokes)


def _shell_cells(view: View, shell: Array, ring_count: int, spokes: int) -> SkyCells:
    """Only how the work is ordered and stored. The equations are in the functions that it calls."""
    radius_km, inclination_deg, count = shell
    sin_highest, (upward, zenith_deg) = highest_sine(inclination_deg), _upward(view)
    rings = _rings(view, radius_km, sin_highest, zenith_deg, ring_count)
    along, step = (x.astype(radius_km.dtype)[:, None, :] for x in _spokes(view, spokes))

    def in_row(row: Array) -> SkyCells:
        rings = Rings(*fusion_barrier(row))
        direction, ring_sr = _directions(view, upward, zenith_deg, rings, along)
        range_km, facing = view.ground.range_to_sphere_km(direction, radius_km)
        path_km = direction.times(fusion_barrier(range_km))
        shell_sr = _on_shell_sr(fusion_barrier(ring_sr) * step, range_km, radius_km, facing)
        areas_sr = _mean_and_rises(fusion_barrier(shell_sr))
        sin_latitude = (view.ground.position_km.z + path_km.z) / radius_km
        sines = [*map(fusion_barrier, _mean_and_rises(sin_latitude))]
        percent = _time_in_cell_percent(count, areas_sr[0], sines, sin_highest)
        density = _density_in_cell(areas_sr, sines, sin_highest)
        density = density._replace(
            centre=fusion_barrier(density.centre), spread=fusion_barrier(density.spread)
        )

        def in_state(state: Array, chance: Array) -> SkyCells:
            path_db = fusion_barrier(view.path_db(path_km, state))
            top_db, fall_db, curvature = _levels_db(rings, path_db, density)
            return SkyCells(view.usual_db() + top_db, fall_db, curvature, chance * percent)

        chances = view.constellation.state_chances()
        return jax.vmap(in_state)(jnp.arange(len(chances), dtype=jnp.int32), chances)

    # A row at a time keeps a batch's intermediate arrays small.
    rows = jnp.stack(rings).reshape(len(rings), -1, _RINGS_A_ROW).swapaxes(0, 1)
    return jax.lax.map(jax.checkpoint(in_row, prevent_cse=False), rows)


def _rings(
    view: View, radius_km: Array, sin_highest: Array, zenith_deg: Array, count: int
) -> Rings:
    """Cut at the orbit's highest latitudes, and where rings meet or leave the least elevation."""
    dtype, least_deg = radius_km.dtype, view.constellation.least_elevation_deg
    edges_deg, crowd = _to_edges_deg(view, radius_km, sin_highest), _CROWD.astype(dtype)
    cuts_deg = [
        edges_deg.min() * (1 + _DENSE_CROWD.astype(dtype)),
        edges_deg.max() * (1 + crowd),
        jnp.abs(90 - least_deg - zenith_deg) * (1 + crowd[2:]),
        (90 - least_deg + zenith_deg) * (1 - crowd[2:]),
    ]
    if view.constellation.eirp_dbw_hz is None:
        # A satellite's own beam is brightest, and changes fastest, at the zenith.
        cuts_deg.append(zenith_deg + _ROUND_ZENITH_DEG.astype(dtype))
    # Empty rings fill the last row.
    used = count + sum(cuts.size for cuts in (view.pattern.corners_deg(), *cuts_deg))
    return rings_of(view.pattern, count, *cuts_deg, jnp.full(-used % _RINGS_A_ROW, 180, dtype))


def _spokes(view: View, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's two Gauss points along a ring's arc, from -1 to 1, and the cell's width."""
    along = (np.arange(count)[:, None] + _GAUSS).T * 2 / count - 1
    step = np.full_like(along, 2 / count)
    if view.constellation.eirp_dbw_hz is not None:
        return along, step
    return np.sinh(3 * along) / np.sinh(3), step * 3 * np.cosh(3 * along) / np.sinh(3)


def _directions(
    view: View, upward: Vector3, zenith_deg: Array, rings: Rings, along: np.ndarray
) -> tuple[Vector3, Array]:
    """To each Gauss point, and the solid angle of half of its ring's visible arc.

    The axes are two Gauss points outward, two sideways, rings and spokes.
    """
    off_axis_deg = rings.angle_deg(jnp.asarray(_GAUSS[:, None], zenith_deg.dtype))
    off_axis = jnp.radians(off_axis_deg)[:, None, :, None]
    least_elevation = jnp.radians(view.constellation.least_elevation_deg)
    half_arc = _half_arc(off_axis, jnp.radians(zenith_deg), least_elevation)
    (cosine, sine), (toward, aside) = cos_and_sin(off_axis), cos_and_sin(half_arc * along)
    sideways = upward.times(toward).plus(view.axis.cross(upward).times(aside))
    flat_sr = math.radians(1) ** 2 / 2 * (rings.outer_deg**2 - rings.inner_deg**2)[:, None]
    ring_sr = flat_sr * half_arc * sine / clip(off_axis, 1e-20, np.inf)
    return view.axis.times(cosine).plus(sideways.times(sine)), ring_sr


def _on_shell_sr(sky_sr: Array, range_km: Array, radius_km: Array, cos_incidence: Array) -> Array:
    """A patch of the station's sky, as the solid angle that it cuts from the orbit's sphere."""
    return sky_sr * (range_km / radius_km) ** 2 / cos_incidence


def _time_in_cell_percent(
    count: Array, cell_sr: Array, sin_latitude: Sequence[Array], sin_highest: Array
) -> Array:
    """The time for which a cell of the orbit's sphere holds a satellite (ITU-R S.1257)."""
    middle, outward, across = sin_latitude
    return 100 * count * cell_sr * mean_density_per_sr(middle, outward / 2, across / 2, sin_highest)


def _density_in_cell(
    cell_sr: Sequence[Array], sin_latitude: Sequence[Array], sin_highest: Array
) -> _CellDensity:
    """The first two arguments are as `_mean_and_rises` gives them."""
    (area_sr, area_rise, _), (middle, outward, across) = cell_sr, sin_latitude
    rise = jnp.sqrt(outward**2 + across**2 + 1e-17)
    return _CellDensity(
        area_rise / clip(area_sr, 1e-15, np.inf),
        outward / rise,
        across / rise,
        *centre_and_spread(middle, rise / 2, sin_highest),
    )


def _levels_db(rings: Rings, path_db: Array, density: _CellDensity) -> tuple[Array, Array, Array]:
    """The level in a cell is spread evenly, with its true variance, then curved to second order."""
    mean_db, outward_db, sideways_db = _mean_and_rises(path_db)
    outward_db += (rings.outer_dbi - rings.inner_dbi)[:, None]
    north_db = outward_db * density.north_outward + sideways_db * density.north_sideways
    east_db = outward_db * density.north_sideways - sideways_db * density.north_outward
    # Where s is level across a cell it has no north, and the level keeps its own spread.
    unturned = 1 - density.north_outward**2 - density.north_sideways**2
    fall_db2 = (
        east_db**2
        + density.spread * north_db**2
        + clip(unturned, 0, 1) * (outward_db**2 + sideways_db**2)
    )
    fall_db = jnp.sqrt(fall_db2 + 1e-10)
    top_db = (
        mean_db
        + density.centre * north_db / 2
        + (rings.inner_dbi + rings.outer_dbi)[:, None] / 2
        + fall_db / 2
    )
    return (
        top_db,
        fall_db,
        clip((4 * rings.bulge_db[:, None] + density.area_rise * outward_db / 2) / fall_db, -1, 1),
    )


@jax.custom_jvp
def _mean_and_rises(values: Array) -> tuple[Array, Array, Array]:
    """From a cell's four Gauss points: the mean, and the rise across it outward and sideways."""
    (a, b), (c, d) = values
    return (a + b + c + d) / 4, 0.75**0.5 * ((c - a) + (d - b)), 0.75**0.5 * ((b - a) + (d - c))


@_mean_and_rises.defjvp
def _mean_and_rises_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    # Slices would transpose to padding, which XLA fuses with all before it into scalar code.
    (values,), (changes,) = primals, tangents
    weights = _mean_and_rises(jnp.eye(4, dtype=values.dtype).reshape(2, 2, 4))
    found = _mean_and_rises(values)
    sums = (jnp.sum(changes * weight.reshape(2, 2, 1, 1), axis=(0, 1)) for weight in weights)
    return found, tuple(map(tangent_barrier, sums, found))


def _upward(view: View) -> tuple[Vector3, Array]:
    """The way from the boresight to the zenith, and the angle. At the zenith any way will do."""
    up, axis = view.ground.up, view.axis
    is_overhead = axis.cross(up).length() < _AT_ZENITH
    aim = either(is_overhead, east_of(up), up)
    return axis.cross(aim).cross(axis).unit(), jnp.where(
        is_overhead, 0, angle_between_deg(axis, up)
    )


def _half_arc(angle: Array, zenith: Array, least_elevation: Array) -> Array:
    """Half of the arc of a ring that lies above the least elevation."""
    top, bottom = (cos_and_sin(angle + side * zenith)[0] for side in (-1, 1))
    floor = jnp.sin(least_elevation)
    return 2 * arctan2(safe_sqrt(top - floor), safe_sqrt(floor - bottom))


def _to_edges_deg(view: View, radius_km: Array, sin_highest: Array) -> Array:
    """The least angles from the boresight to the orbit's two highest latitudes."""
    height_km = radius_km * sin_highest * jnp.array([[1], [-1]], sin_highest.dtype)
    across_km = radius_km * safe_sqrt(1 - sin_highest**2)

    def angle_deg(lon: Array) -> Array:
        cosine, sine = cos_and_sin(lon)
        edge_km = Vector3(across_km * cosine, across_km * sine, height_km + 0 * sine)
        return angle_between_deg(view.axis, edge_km.minus(view.ground.position_km))

    def closer(best: Array, span: Array) -> tuple[Array, None]:
        lon = best + span * jnp.linspace(-1, 1, 65, dtype=span.dtype)
        return jnp.take_along_axis(lon, jnp.argmin(angle_deg(lon), axis=1, keepdims=True), 1), None

    spans = jnp.asarray(np.pi / 32.0 ** np.arange(3), sin_highest.dtype)
    lon = jax.lax.scan(closer, jnp.zeros_like(height_km), spans)[0]
    return angle_deg(jax.lax.stop_gradient(lon))[:, 0]
