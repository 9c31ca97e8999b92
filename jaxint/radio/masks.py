"""Limits on off-axis e.i.r.p. density: co-polar, along the geostationary arc."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.backend.precision import Floats, as_floats, by_precision
from jaxint.parameters.errors import InputError
from jaxint.parameters.records import Relation, Scalar
from jaxint.parameters.rules import Choice
from jaxint.radio.antennas.gains import off_axis_deg
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG, Pattern
from jaxint.radio.antennas.piecewise import Piecewise, Row


class _Limits(NamedTuple):
    """As printed: near - 25 log φ to 7°, a plateau to 9.2°, far - 25 log φ, then a floor."""

    bandwidth_hz: float
    first_deg: float
    near_dbw: float
    plateau_dbw: float
    far_dbw: float
    floor_from_deg: float
    floor_dbw: float


_Band = tuple[float, float, _Limits]

_S524_KU = _Limits(40e3, 2.5, 39, 18, 42, 48, 0)
_FCC_KA = _Limits(1e6, 2, 32.5, 11.5, 35.5, 19.1, 3.5)
_FCC: dict[str, tuple[_Band, ...]] = {
    "FCC 25.218(d)": ((5.85, 6.725, _Limits(4e3, 1.5, 26.3, 5.3, 29.3, 48, -12.7)),),
    "FCC 25.218(e)": ((14, 14.5, _Limits(4e3, 1.5, 21, 0, 24, 19.1, -8)),),
    "FCC 25.218(f)": ((14, 14.5, _Limits(4e3, 1.5, 15, -6, 18, 19.1, -14)),),
    "FCC 25.218(g)": ((13.75, 14, _Limits(4e3, 1.5, 21, 0, 24, 48, -18)),),
    "FCC 25.218(h)": ((13.75, 14, _Limits(4e3, 1.5, 15, -6, 18, 48, -24)),),
    "FCC 25.218(i)": ((28.35, 28.6, _FCC_KA), (29.25, 30, _FCC_KA)),
}
_BANDS: dict[str, tuple[_Band, ...]] = {
    "S.524-9": (
        (5.725, 7.075, _Limits(4e3, 2.5, 32, 11, 35, 48, -7)),
        (12.75, 13.25, _S524_KU),
        (13.75, 14.5, _S524_KU),
        (27.5, 30, _Limits(40e3, 2, 19, -2, 22, 48, -10)),
    ),
    "S.728-1": ((13.75, 14.5, _Limits(40e3, 2, 33, 12, 36, 48, -6)),),
    "FCC 25.218": tuple(band for digital in "dfhi" for band in _FCC[f"FCC 25.218({digital})"]),
    **_FCC,
}
MASK_NAMES = tuple(_BANDS)
MASK_ALIASES = (("S.524", "S.524-9"), ("S.728", "S.728-1"))


def band_relation(mask: str, frequency_ghz: Scalar) -> Relation:
    inside = sum((low <= frequency_ghz) & (frequency_ghz <= high) for low, high, _ in _BANDS[mask])
    bands = ", ".join(f"{low:g} to {high:g}" for low, high, _ in sorted(_BANDS[mask]))
    return Relation(
        "mask",
        inside > 0,
        lambda: f"{mask} has no limit at {frequency_ghz:g} GHz. It covers {bands} GHz.",
    )


def _mask_rows(mask: str, frequency_ghz: Array) -> Piecewise:
    outside_ghz = [
        jnp.maximum(lo - frequency_ghz, frequency_ghz - hi) for lo, hi, _ in _BANDS[mask]
    ]
    nearest = jnp.argmin(jnp.stack(outside_ghz), axis=0)
    table = jnp.array([limits for _, _, limits in _BANDS[mask]], frequency_ghz.dtype)
    bandwidth_hz, first_deg, near, plateau, far, floor_from_deg, floor = table.T[:, nearest]
    per_hz_db = -10 * jnp.log10(bandwidth_hz)
    return Piecewise(
        (
            Row(first_deg, math.inf),
            Row(7.0, near + per_hz_db, slope_db=25.0, includes_end=True),
            Row(9.2, plateau + per_hz_db, includes_end=True),
            Row(floor_from_deg, far + per_hz_db, slope_db=25.0, includes_end=True),
            Row(LAST_ANGLE_DEG, floor + per_hz_db),
        )
    )


def mask_dbw_hz(angle_deg: Floats, mask: str, frequency_ghz: Floats) -> Float[Array, "*shape"]:
    """Return the highest off-axis e.i.r.p. density that a mask allows.

    S.728-1's figures and the edges of the FCC bands are unconfirmed.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        mask: "S.524-9", "S.728-1", "FCC 25.218" (the digital paragraphs), or one paragraph from
            "FCC 25.218(d)" to "FCC 25.218(i)".
        frequency_ghz: The frequency in GHz. The mask's nearest band is used.

    Returns:
        The density in dB(W/Hz), which is infinite inside the mask's first angle. Its shape is that
        of the arguments, broadcast together.

    Raises:
        InputError: If the mask is not known.

    Examples:
        >>> round(float(mask_dbw_hz(8.0, "S.524-9", 14.25)), 2)
        -28.02
    """
    rule = Choice(MASK_NAMES, MASK_ALIASES)
    mask = rule.convert(mask)
    if faults := [fault.under("mask") for fault in rule.faults(mask)]:
        raise InputError(*faults)
    angle_deg, frequency_ghz = as_floats(angle_deg, frequency_ghz)
    return _mask_rows(mask, frequency_ghz).gain_dbi(off_axis_deg(angle_deg))


def most_eirp_dbw_hz(mask: str, pattern: Pattern, frequency_ghz: Array) -> Array:
    """The highest on-axis e.i.r.p. density that keeps the whole pattern under the mask."""
    rows = _mask_rows(mask, frequency_ghz)

    def headroom_db(angle_deg: Array) -> Array:
        return rows.gain_dbi(angle_deg) - pattern.gain_dbi(angle_deg)

    # The mask binds on one side of a corner, or at a tangent point. A tangent point's angle needs
    # no gradient, since the headroom is stationary there.
    grid_deg = jnp.asarray(np.geomspace(1.5, 180, 1024), frequency_ghz.dtype)
    nearby = jnp.asarray(np.linspace(0.995, 1.005, 65), frequency_ghz.dtype)
    coarse_db = jax.lax.stop_gradient(headroom_db(grid_deg))
    corners_deg = jnp.concatenate([rows.corners_deg(), pattern.corners_deg()])
    nudge = by_precision(frequency_ghz, 3e-7, 1e-12)
    candidates_deg = jnp.concatenate(
        [
            grid_deg[jnp.argmin(coarse_db)] * nearby,
            corners_deg * (1 - nudge),
            corners_deg * (1 + nudge),
        ]
    )
    headrooms_db = headroom_db(jnp.minimum(candidates_deg, 180))
    return headrooms_db[jnp.argmin(headrooms_db)] + pattern.gain_dbi(jnp.zeros_like(frequency_ghz))
