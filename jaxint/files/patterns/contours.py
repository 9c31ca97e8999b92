"""From a beam's contours to its gain on a grid of view angles."""

from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.files.patterns.gxt import Diagram
from jaxint.files.patterns.spots import Level, gains_between
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.radio.beams import view_angles_deg
from jaxint.radio.geometry import ground_at, gso_position_km

# A contour that ends under this elevation was cut by the Earth's limb.
_LIMB_DEG = 15
_MOST_POINTS, _MOST_CONTOURS = 500_000, 4000
# No contour is this many times as long as it is wide, unless its points are out of order.
_MOST_WINDING = 100


def gain_grid(diagram: Diagram, path: Path) -> dict[str, Any]:
    """The keys of an antenna: the gains in dB below the peak, and the edges of their grid."""
    everything = diagram.boresights + diagram.contours
    counts = [len(contour.points_deg) for contour in everything]
    if sum(counts) > _MOST_POINTS or len(counts) > _MOST_CONTOURS:
        cause = f"it is over the limit of {_MOST_CONTOURS:,} contours or {_MOST_POINTS:,} points."
        raise InputError(Fault(str(path), cause))
    all_deg = np.concatenate([contour.points_deg for contour in everything])
    seen, nadir = call_compiled(_seen, np.float64(diagram.longitude_deg), *all_deg.T)
    if seen[2, 0] < 0 or seen[2].min() < -5:
        raise InputError(
            Fault(str(path), "some of its points cannot see the satellite at long_nom.")
        )
    parts = np.split(seen.T.astype(float), np.cumsum(counts)[:-1])
    levels = [
        _level(points, nadir, contour.gain_db, path)
        for points, contour in zip(parts, everything, strict=True)
    ]
    east_deg, north_deg, gains_db = gains_between(levels, path)
    edges = {"eastward_deg": east_deg[[0, -1]], "northward_deg": north_deg[[0, -1]]}
    return edges | {"relative_gains_db": gains_db}


def _seen(longitude_deg: Array, lon_deg: Array, lat_deg: Array) -> tuple[Array, Array]:
    """Rows of view angles from the first point, and of elevations; the nadir's view angles."""
    satellite_km, ground = gso_position_km(longitude_deg), ground_at(lat_deg, lon_deg)
    paths_km = ground.position_km.minus(satellite_km)
    axis = Vector3(*(component[0] for component in paths_km)).unit()
    rows = [*view_angles_deg(axis, paths_km), ground.elevation_deg(satellite_km)]
    return jnp.stack(rows), jnp.stack(view_angles_deg(axis, satellite_km.times(jnp.asarray(-1))))


def _level(points: np.ndarray, nadir: np.ndarray, gain_db: float, path: Path) -> Level:
    """A contour that the limb cuts runs on into space; any other is closed."""
    angles_deg, elevations_deg = points[:, :2], points[[0, -1], 2]
    if (width_deg := np.ptp(angles_deg, axis=0).max()) == 0:
        return Level(gain_db, point := shapely.Point(angles_deg[0]), point, angles_deg)
    if (length_deg := shapely.LineString(angles_deg).length) > _MOST_WINDING * width_deg:
        cause = f"a contour of {gain_db:.3g} dB is a tangle. Are its points out of order?"
        raise InputError(Fault(str(path), cause))
    gap = np.hypot(*(angles_deg[0] - angles_deg[-1])) / length_deg
    if gap > 0.02 and elevations_deg.max() < _LIMB_DEG:
        first, last = nadir + 3 * (angles_deg[[0, -1]] - nadir)
        line, middle = np.vstack([first, angles_deg, last]), (first + last) / 2 - nadir
        beyond = nadir + middle * np.hypot(*(first - nadir)) / max(np.hypot(*middle), 1e-9)
        ring = np.vstack([line, beyond, first])
    else:
        if gap > 0.1:
            cause = f"a contour of {gain_db:.3g} dB is open, and is closed by a straight line."
            warn(str(path), cause)
        line = np.vstack([angles_deg, angles_deg[0]])
        ring = np.vstack([line, angles_deg[0]])
    area = shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
    return Level(gain_db, shapely.LineString(line), area, angles_deg)
