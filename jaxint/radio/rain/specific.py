"""Specific attenuation: ITU-R P.838-3, for 1 to 1000 GHz."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.backend.precision import Floats, as_floats
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import cos_and_sin, exp, log

# Tables 1 to 4: each Gaussian's height, centre and width in log f; then a line's slope and offset.
_LOG_K_H = (
    (-5.33980, -0.35351, -0.23789, -0.94158),
    (-0.10008, 1.26970, 0.86036, 0.64552),
    (1.13098, 0.45400, 0.15354, 0.16817),
    (-0.18961, 0.71147),
)
_LOG_K_V = (
    (-3.80595, -3.44965, -0.39902, 0.50167),
    (0.56934, -0.22911, 0.73042, 1.07319),
    (0.81061, 0.51059, 0.11899, 0.27195),
    (-0.16398, 0.63297),
)
_ALPHA_H = (
    (-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),
    (1.82442, 0.77564, 0.63773, -0.96230, -3.29980),
    (-0.55187, 0.19822, 0.13164, 1.47828, 3.43990),
    (0.67849, -1.95537),
)
_ALPHA_V = (
    (-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
    (2.33840, 0.95545, 1.14520, 0.791669, 0.791459),
    (-0.76284, 0.54039, 0.26809, 0.116226, 0.116479),
    (-0.053739, 0.83433),
)


def _fitted(table: tuple[tuple[float, ...], ...], log_frequency: Array) -> Array:
    heights, centres, widths, (slope, offset) = (jnp.array(r, log_frequency.dtype) for r in table)
    bumps = heights * exp(-(((log_frequency[..., None] - centres) / widths) ** 2))
    return bumps.sum(axis=-1) + slope * log_frequency + offset


def power_law(
    frequency_ghz: Float[Array, "*#shape"],
    elevation_deg: Float[Array, "*#shape"],
    tilt_deg: Float[Array, "*#shape"],
) -> tuple[Float[Array, "*shape"], Float[Array, "*shape"]]:
    """k and α of k Rᵅ. The tilt is 0° for horizontal, 90° for vertical and 45° for circular."""
    log_frequency = to_db(frequency_ghz) / 10
    k_h, k_v = (from_db(10 * _fitted(table, log_frequency)) for table in (_LOG_K_H, _LOG_K_V))
    alpha_h, alpha_v = (_fitted(table, log_frequency) for table in (_ALPHA_H, _ALPHA_V))
    cosines = [
        cos_and_sin(jnp.radians(angle_deg))[0] for angle_deg in (elevation_deg, 2 * tilt_deg)
    ]
    horizontal = (1 + cosines[0] ** 2 * cosines[1]) / 2
    k = horizontal * k_h + (1 - horizontal) * k_v
    return k, (horizontal * k_h * alpha_h + (1 - horizontal) * k_v * alpha_v) / k


def p838_db_per_km(
    rain_mm_h: Floats, frequency_ghz: Floats, elevation_deg: Floats, tilt_deg: Floats
) -> Float[Array, "*shape"]:
    """Return the specific attenuation of rain, k Rᵅ (ITU-R P.838-3).

    Args:
        rain_mm_h: The rain rate R in mm/h.
        frequency_ghz: The frequency in GHz, from 1 to 1000.
        elevation_deg: The path's elevation angle in degrees.
        tilt_deg: The polarisation tilt in degrees: 0 is horizontal, 45 circular and 90 vertical.

    Returns:
        The attenuation in dB/km. Its shape is that of the arguments, broadcast together.

    Examples:
        >>> round(float(p838_db_per_km(26.48052, 14.25, 31.077, 0.0)), 3)
        1.581
    """
    rain_mm_h, *path = as_floats(rain_mm_h, frequency_ghz, elevation_deg, tilt_deg)
    (k, alpha), is_wet = power_law(*path), rain_mm_h > 0
    return jnp.where(is_wet, k * exp(alpha * log(jnp.where(is_wet, rain_mm_h, 1))), 0)
