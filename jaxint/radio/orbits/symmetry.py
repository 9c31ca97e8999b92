"""Whether a constellation looks the same from a place and from its mirror image.

In the long run a Walker shell does, so only its power and its rules can break the symmetry.
"""

from typing import Any

import numpy as np

from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.pfd_masks import PfdMask


def mirror_symmetry(rules: Constellation) -> tuple[bool, bool]:
    """With north for south, and with east for west. The values are concrete."""
    north_south, east_west = [True], [True]
    for mask in rules.masks().values():
        north_south.append(_has_north_south_symmetry(mask))
        across = 2 if mask.mask_type() == "alpha_deltaLongitude" else 1
        east_west.append(_is_even(mask.pfd_dbw_m2, {across: mask.axes_deg()[across - 1]}))
    if (table := rules.eirp_table) is not None:
        north_south.append(_is_even(table.eirps_dbw_hz, {-2: table.latitudes_deg}))
    if (filed := rules.operating_parameters) is not None:
        north_south += [
            _is_even(filed.exclusion_angles_deg, {0: filed.exclusion_latitudes_deg}),
            _is_even(filed.co_frequency_counts, {0: filed.co_frequency_latitudes_deg}),
            _is_even(filed.least_elevations_deg, {0: filed.elevation_latitudes_deg}),
        ]
        elevations_deg = filed.least_elevations_deg
        if elevations_deg is not None and np.ptp(elevations_deg, axis=1).any():
            return False, False
    return all(north_south), all(east_west)


def _has_north_south_symmetry(mask: PfdMask) -> bool:
    """α changes its sign with the latitude, as does the angle north of the nadir."""
    along = 1 if mask.mask_type() == "alpha_deltaLongitude" else 2
    axes = {0: mask.latitudes_deg, along: mask.axes_deg()[along - 1]}
    offset_axes = [a for a in (mask.offset_latitudes_deg, mask.offset_alphas_deg) if a is not None]
    return (
        all(axis.ndim == 1 for axis in mask.axes_deg())
        and _is_even(mask.pfd_dbw_m2, axes)
        and _is_even(mask.offsets_db, dict(enumerate(offset_axes)))
    )


def _is_even(table: Any, knots_by_axis: dict[int, Any]) -> bool:
    """Whether a table stays the same when all of these axes change their sign."""
    if table is None:
        return True
    varied = {
        axis: np.asarray(knots)
        for axis, knots in knots_by_axis.items()
        if knots is not None and np.ptp(table, axis=axis).any()
    }
    has_even_knots = all(np.array_equal(knots, -knots[..., ::-1]) for knots in varied.values())
    return has_even_knots and np.array_equal(table, np.flip(table, tuple(varied)))
