"""Each pattern as a plain function: the gain in dBi at an off-axis angle.

Angles are taken modulo 360° and their sign is ignored. Unless it is given, a dish's peak gain
is 20 log(D/λ) + 7.7 dBi.
"""

from typing import Any, Literal

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxint.numerics.precision import as_floats
from jaxint.radio.antennas import s1528
from jaxint.radio.antennas.antenna import dish_pattern
from jaxint.radio.antennas.recommendations import s672, s672_recommends_1
from jaxint.radio.antennas.tabulated import Tabulated
from jaxint.radio.link import LIGHT_SPEED_M_GHZ


def off_axis_deg(angle_deg: Array) -> Array:
    return jnp.abs(angle_deg - 360 * jnp.round(angle_deg / 360))


def _dish_dbi(
    name: str, angle_deg: ArrayLike, diameter_m: ArrayLike, frequency_ghz: ArrayLike, **more: Any
) -> Array:
    angle_deg, diameter_m, frequency_ghz = as_floats(angle_deg, diameter_m, frequency_ghz)
    ratio = diameter_m * frequency_ghz / LIGHT_SPEED_M_GHZ
    return dish_pattern(name, ratio, frequency_ghz, **more).gain_dbi(off_axis_deg(angle_deg))


def f699_dbi(
    angle_deg: ArrayLike,
    diameter_m: ArrayLike,
    frequency_ghz: ArrayLike,
    *,
    peak_gain_dbi: ArrayLike | None = None,
) -> Array:
    """ITU-R F.699-8, the peak envelope; from 1 to 70 GHz also Appendix 8 of the Radio Regulations.

    >>> round(float(f699_dbi(10.0, 3.0, 11.0)), 3)
    7.0
    """
    return _dish_dbi("F.699", angle_deg, diameter_m, frequency_ghz, peak_gain_dbi=peak_gain_dbi)


def f1245_dbi(
    angle_deg: ArrayLike,
    diameter_m: ArrayLike,
    frequency_ghz: ArrayLike,
    *,
    peak_gain_dbi: ArrayLike | None = None,
) -> Array:
    """ITU-R F.1245-3, the average pattern, without side-lobe ripple."""
    return _dish_dbi("F.1245", angle_deg, diameter_m, frequency_ghz, peak_gain_dbi=peak_gain_dbi)


def s465_dbi(
    angle_deg: ArrayLike,
    diameter_m: ArrayLike,
    frequency_ghz: ArrayLike,
    *,
    peak_gain_dbi: ArrayLike | None = None,
) -> Array:
    """ITU-R S.465-6, without its Notes 4 and 5.

    The Recommendation defines nothing inside φmin. There this is the usual parabolic main lobe,
    held level once it has fallen to the envelope's value at φmin.
    """
    return _dish_dbi("S.465", angle_deg, diameter_m, frequency_ghz, peak_gain_dbi=peak_gain_dbi)


def s580_dbi(
    angle_deg: ArrayLike,
    diameter_m: ArrayLike,
    frequency_ghz: ArrayLike,
    *,
    peak_gain_dbi: ArrayLike | None = None,
) -> Array:
    """ITU-R S.580-6, with the main lobe and small-dish rows of the Bureau's APEREC015V01."""
    return _dish_dbi("S.580", angle_deg, diameter_m, frequency_ghz, peak_gain_dbi=peak_gain_dbi)


def s1428_dbi(angle_deg: ArrayLike, diameter_m: ArrayLike, frequency_ghz: ArrayLike) -> Array:
    """ITU-R S.1428-1. Above 100 wavelengths the peak is 20 log(D/λ) + 8.4 dBi."""
    return _dish_dbi("S.1428", angle_deg, diameter_m, frequency_ghz)


def aperture_dbi(
    angle_deg: ArrayLike,
    diameter_m: ArrayLike,
    frequency_ghz: ArrayLike,
    *,
    illumination: int = 0,
    efficiency: ArrayLike | None = None,
) -> Array:
    """A circular aperture with field (1 - t²)ⁿ, for `illumination` n of 0, 1 or 2.

    The efficiency defaults to that of the taper alone. Past 90° the gain stays level.
    That ITU-R S.1857 and S.2029 use this form is unconfirmed.
    """
    if illumination not in (0, 1, 2):
        raise ValueError(f"illumination must be 0, 1 or 2, not {illumination}.")
    options = {"illumination": illumination, "efficiency": efficiency}
    return _dish_dbi("aperture", angle_deg, diameter_m, frequency_ghz, **options)


def s672_dbi(
    angle_deg: ArrayLike,
    peak_gain_dbi: ArrayLike,
    half_beamwidth_deg: ArrayLike,
    near_sidelobe_db: ArrayLike,
    *,
    minor_half_beamwidth_deg: ArrayLike | None = None,
    azimuth_deg: ArrayLike = 0.0,
    form: Literal["Annex 1", "recommends 1"] = "Annex 1",
) -> Array:
    """ITU-R S.672-4, with the parabola from 0°.

    Args:
        angle_deg: The angle off the axis.
        peak_gain_dbi: The gain on the axis.
        half_beamwidth_deg: Half the 3 dB width; for an ellipse, along its major axis.
        near_sidelobe_db: The near side lobes' level, relative to the peak.
        minor_half_beamwidth_deg: Half the 3 dB width along an ellipse's minor axis.
        azimuth_deg: The angle of the cut from the major axis.
        form: "Annex 1" is the circular pattern, stretched over any ellipse. "recommends 1" is
            the Recommendation's own elliptical form, whose nearest side lobes lie 20 log z higher
            for an axial ratio z. Its constants are unconfirmed.

    Returns:
        The gain in dBi.
    """
    if form not in ("Annex 1", "recommends 1"):
        raise ValueError(f'form must be "Annex 1" or "recommends 1", not {form!r}.')
    angle_deg, peak_dbi, major_deg, sidelobe_db = as_floats(
        angle_deg, peak_gain_dbi, half_beamwidth_deg, near_sidelobe_db
    )
    axial_ratio = stretch = jnp.ones_like(major_deg)
    if minor_half_beamwidth_deg is not None:
        minor_deg, azimuth_deg = as_floats(minor_half_beamwidth_deg, azimuth_deg)
        axial_ratio = major_deg / minor_deg
        stretch = ellipse_stretch(axial_ratio, jnp.sin(jnp.radians(azimuth_deg)) ** 2)
    if form == "Annex 1":
        pattern = s672(peak_dbi, major_deg, sidelobe_db)
    else:
        pattern = s672_recommends_1(peak_dbi, major_deg, sidelobe_db, axial_ratio, 90 * stretch)
    return pattern.gain_dbi(off_axis_deg(angle_deg) * stretch)


def s1528_dbi(
    angle_deg: ArrayLike,
    peak_gain_dbi: ArrayLike,
    half_beamwidth_deg: ArrayLike,
    near_sidelobe_db: ArrayLike,
    *,
    far_sidelobe_dbi: ArrayLike = 0.0,
    recommends: Literal["1.2", "1.3"] = "1.2",
) -> Array:
    """ITU-R S.1528-0, for a circular beam."""
    if recommends not in ("1.2", "1.3"):
        raise ValueError(f'recommends must be "1.2" or "1.3", not {recommends!r}.')
    levels = (peak_gain_dbi, near_sidelobe_db, far_sidelobe_dbi)
    angle_deg, *beam = as_floats(angle_deg, *levels, half_beamwidth_deg)
    form = s1528.Envelope if recommends == "1.2" else s1528.small_envelope
    return form(*beam).gain_dbi(off_axis_deg(angle_deg))


def s1528_taylor_dbi(
    angle_deg: ArrayLike,
    peak_gain_dbi: ArrayLike,
    diameter_m: ArrayLike,
    frequency_ghz: ArrayLike,
    near_sidelobe_db: ArrayLike,
    *,
    far_sidelobe_dbi: ArrayLike = 0.0,
) -> Array:
    """ITU-R S.1528-0 recommends 1.4, for a circular aperture, held above `far_sidelobe_dbi`."""
    ratio = jnp.asarray(diameter_m) * frequency_ghz / LIGHT_SPEED_M_GHZ
    angle_deg, *beam = as_floats(
        angle_deg, peak_gain_dbi, near_sidelobe_db, far_sidelobe_dbi, ratio
    )
    return s1528.Taylor(*beam).gain_dbi(off_axis_deg(angle_deg))


def ellipse_stretch(axis_ratio: Array, sine_squared: Array) -> Array:
    """Turns an angle at an azimuth from the major axis into the one of equal gain on that axis."""
    return jnp.sqrt(1 + (axis_ratio**2 - 1) * sine_squared)


def table_dbi(angle_deg: ArrayLike, angles_deg: ArrayLike, gains_dbi: ArrayLike) -> Array:
    """Straight lines in dB between the rows of a table whose angles rise from 0°."""
    angle_deg, angles_deg, gains_dbi = as_floats(angle_deg, angles_deg, gains_dbi)
    return Tabulated(angles_deg, gains_dbi).gain_dbi(off_axis_deg(angle_deg))
