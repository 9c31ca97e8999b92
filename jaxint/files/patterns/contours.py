"""From a beam's contours to its gain on a grid of view angles."""

from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.files.patterns.gxt import Diagram
from jaxint.files.patterns.open_ends import Drawn, levels_of
from jaxint.files.patterns.spots import gains_between
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault, InputError
from jaxint.radio.beams import view_angles_deg
from jaxint.radio.geometry import ground_at, gso_position_km

_MOST_POINTS, _MOST_CONTOURS = 500_000, 4000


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
    drawn = [Drawn(contour.gain_db, part) for contour, part in zip(everything, parts, strict=True)]
    levels = levels_of(drawn, np.asarray(nadir, float), path)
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
