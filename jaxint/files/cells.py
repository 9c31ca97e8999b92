"""Cutting an outline into small cells, for integration over its area."""

import numpy as np
import shapely

from jaxint.radio.geometry import ECCENTRICITY_SQUARED, POLAR_RADIUS_KM

_QUARTERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


def cut_into_cells(outline: shapely.Geometry, count: int) -> dict[str, np.ndarray]:
    """The fields of an `Area` of about `count` cells. Cells on the edge are clipped to it."""
    west, south, east, north = outline.bounds
    final_deg = np.sqrt(outline.area / count)
    splits = max(0, int(np.ceil(np.log2(max(east - west, north - south) / final_deg))))
    size_deg, corners, pieces = (
        final_deg * 2**splits,
        np.array([[west, south]]),
        np.array([outline]),
    )
    # Halving keeps the work in step with the cells that remain, however scattered the parts are.
    for _ in range(splits):
        if len(pieces) > count:
            break
        size_deg /= 2
        corners = (corners[:, None] + size_deg * _QUARTERS).reshape(-1, 2)
        boxes = shapely.box(*corners.T, *(corners + size_deg).T)
        is_cut = np.repeat(shapely.area(pieces) < (1 - 1e-9) * (2 * size_deg) ** 2, 4)
        boxes[is_cut] = _areas_of(shapely.intersection(boxes[is_cut], np.repeat(pieces, 4)[is_cut]))
        has_area = shapely.area(boxes) > 0
        corners, pieces = corners[has_area], boxes[has_area]

    lon_deg, lat_deg = shapely.get_coordinates(shapely.centroid(pieces)).T
    lat = np.radians(lat_deg)
    km_per_deg = np.radians(POLAR_RADIUS_KM / (1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2))
    return {
        "lat_deg": lat_deg,
        "lon_deg": (lon_deg + 180) % 360 - 180,
        "area_km2": shapely.area(pieces) * km_per_deg**2 * np.cos(lat),
    }


def _areas_of(pieces: np.ndarray) -> np.ndarray:
    """Drops the lines and points that a cut leaves where it grazes an edge."""
    is_mixed = shapely.get_type_id(pieces) == shapely.GeometryType.GEOMETRYCOLLECTION
    pieces[is_mixed] = shapely.buffer(pieces[is_mixed], 0)
    return pieces
