"""Each pattern as a plain function: the gain in dBi at an off-axis angle.

Angles are taken modulo 360° and their sign is ignored. Unless it is given, a dish's peak gain
is 20 log(D/λ) + 7.7 dBi.
"""

from typing import Literal

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxint.backend.precision import Floats, as_floats
from jaxint.radio.antennas import recommendations as itu, s1528
from jaxint.radio.antennas.registry import dish_peak_dbi, tapered_aperture
from jaxint.radio.antennas.tabulated import Tabulated
from jaxint.radio.link import LIGHT_SPEED_M_GHZ


def off_axis_deg(angle_deg: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    return jnp.abs(angle_deg - 360 * jnp.round(angle_deg / 360))


def _dish(angle_deg: ArrayLike, diameter_m: ArrayLike, frequency_ghz: ArrayLike) -> list[Array]:
    """The off-axis angle, D/λ and the frequency, in one precision."""
    angle_deg, diameter_m, frequency_ghz = as_floats(angle_deg, diameter_m, frequency_ghz)
    return [off_axis_deg(angle_deg), diameter_m * frequency_ghz / LIGHT_SPEED_M_GHZ, frequency_ghz]


def f699_dbi(
    angle_deg: Floats,
    diameter_m: Floats,
    frequency_ghz: Floats,
    *,
    peak_gain_dbi: Floats | None = None,
) -> Float[Array, "*shape"]:
    """Return the peak-envelope gain of a fixed-service antenna (ITU-R F.699-8).

    From 1 to 70 GHz this is also the pattern of Appendix 8 of the Radio Regulations.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        diameter_m: The antenna's diameter in metres.
        frequency_ghz: The frequency in GHz.
        peak_gain_dbi: The on-axis gain in dBi; by default 20 log(D/λ) + 7.7.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.

    Examples:
        >>> round(float(f699_dbi(10.0, 3.0, 11.0)), 3)
        7.0
    """
    angle_deg, ratio, frequency_ghz = _dish(angle_deg, diameter_m, frequency_ghz)
    return itu.f699(ratio, dish_peak_dbi(ratio, peak_gain_dbi), frequency_ghz).gain_dbi(angle_deg)


def f1245_dbi(
    angle_deg: Floats,
    diameter_m: Floats,
    frequency_ghz: Floats,
    *,
    peak_gain_dbi: Floats | None = None,
) -> Float[Array, "*shape"]:
    """Return the average gain of a fixed-service antenna (ITU-R F.1245-3).

    The side lobes have no ripple.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        diameter_m: The antenna's diameter in metres.
        frequency_ghz: The frequency in GHz.
        peak_gain_dbi: The on-axis gain in dBi; by default 20 log(D/λ) + 7.7.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.

    Examples:
        >>> round(float(f1245_dbi(10.0, 3.0, 11.0)), 3)
        4.0
    """
    angle_deg, ratio, frequency_ghz = _dish(angle_deg, diameter_m, frequency_ghz)
    return itu.f1245(ratio, dish_peak_dbi(ratio, peak_gain_dbi), frequency_ghz).gain_dbi(angle_deg)


def s465_dbi(
    angle_deg: Floats,
    diameter_m: Floats,
    frequency_ghz: Floats,
    *,
    peak_gain_dbi: Floats | None = None,
) -> Float[Array, "*shape"]:
    """Return the reference gain of an earth station (ITU-R S.465-6, without Notes 4 and 5).

    The Recommendation defines nothing inside φmin. There this is the usual parabolic main lobe,
    held level once it has fallen to the envelope's value at φmin.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        diameter_m: The antenna's diameter in metres.
        frequency_ghz: The frequency in GHz.
        peak_gain_dbi: The on-axis gain in dBi; by default 20 log(D/λ) + 7.7.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.
    """
    angle_deg, ratio, _ = _dish(angle_deg, diameter_m, frequency_ghz)
    return itu.s465(ratio, dish_peak_dbi(ratio, peak_gain_dbi)).gain_dbi(angle_deg)


def s580_dbi(
    angle_deg: Floats,
    diameter_m: Floats,
    frequency_ghz: Floats,
    *,
    peak_gain_dbi: Floats | None = None,
) -> Float[Array, "*shape"]:
    """Return the design-objective gain of an earth station (ITU-R S.580-6).

    The main lobe, and the pattern of small dishes, are those of the Bureau's APEREC015V01.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        diameter_m: The antenna's diameter in metres.
        frequency_ghz: The frequency in GHz.
        peak_gain_dbi: The on-axis gain in dBi; by default 20 log(D/λ) + 7.7.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.
    """
    angle_deg, ratio, _ = _dish(angle_deg, diameter_m, frequency_ghz)
    return itu.s580(ratio, dish_peak_dbi(ratio, peak_gain_dbi)).gain_dbi(angle_deg)


def s1428_dbi(
    angle_deg: Floats, diameter_m: Floats, frequency_ghz: Floats
) -> Float[Array, "*shape"]:
    """Return an earth station's gain for studies with non-GSO satellites (ITU-R S.1428-1).

    Above 100 wavelengths the on-axis gain is 20 log(D/λ) + 8.4 dBi.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        diameter_m: The antenna's diameter in metres.
        frequency_ghz: The frequency in GHz.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.
    """
    angle_deg, ratio, _ = _dish(angle_deg, diameter_m, frequency_ghz)
    return itu.s1428(ratio).gain_dbi(angle_deg)


def aperture_dbi(
    angle_deg: Floats,
    diameter_m: Floats,
    frequency_ghz: Floats,
    *,
    illumination: int = 0,
    efficiency: Floats | None = None,
) -> Float[Array, "*shape"]:
    """Return the gain of a circular aperture whose field at radius t is (1 − t²)ⁿ.

    Past 90° the gain stays level. That ITU-R S.1857 and S.2029 use this form is unconfirmed.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        diameter_m: The antenna's diameter in metres.
        frequency_ghz: The frequency in GHz.
        illumination: The exponent n, which is 0, 1 or 2.
        efficiency: The aperture efficiency as a fraction; by default that of the taper alone.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.
    """
    if illumination not in (0, 1, 2):
        raise ValueError(f"illumination must be 0, 1 or 2, not {illumination}.")
    angle_deg, ratio, _ = _dish(angle_deg, diameter_m, frequency_ghz)
    return tapered_aperture(ratio, illumination, None, efficiency).gain_dbi(angle_deg)


def s672_dbi(
    angle_deg: Floats,
    peak_gain_dbi: Floats,
    half_beamwidth_deg: Floats,
    near_sidelobe_db: Floats,
    *,
    minor_half_beamwidth_deg: Floats | None = None,
    azimuth_deg: Floats = 0.0,
    form: Literal["Annex 1", "recommends 1"] = "Annex 1",
) -> Float[Array, "*shape"]:
    """Return the gain of a geostationary satellite's beam (ITU-R S.672-4).

    The parabolic main lobe starts at 0°.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        peak_gain_dbi: The on-axis gain in dBi.
        half_beamwidth_deg: Half the 3 dB beamwidth in degrees; for an ellipse, along its major
            axis.
        near_sidelobe_db: The near side-lobe level in dB relative to the peak, which is negative.
        minor_half_beamwidth_deg: Half the 3 dB beamwidth along an ellipse's minor axis, in degrees.
        azimuth_deg: The angle of the cut from the major axis, in degrees.
        form: "Annex 1" is the circular pattern, stretched over any ellipse. "recommends 1" is the
            Recommendation's elliptical form, whose nearest side lobes lie 20 log z higher for an
            axial ratio z. Its constants are unconfirmed.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.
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
        pattern = itu.s672(peak_dbi, major_deg, sidelobe_db)
    else:
        pattern = itu.s672_recommends_1(peak_dbi, major_deg, sidelobe_db, axial_ratio, 90 * stretch)
    return pattern.gain_dbi(off_axis_deg(angle_deg) * stretch)


def s1528_dbi(
    angle_deg: Floats,
    peak_gain_dbi: Floats,
    half_beamwidth_deg: Floats,
    near_sidelobe_db: Floats,
    *,
    far_sidelobe_dbi: Floats = 0.0,
    recommends: Literal["1.2", "1.3"] = "1.2",
) -> Float[Array, "*shape"]:
    """Return the gain of a non-GSO satellite's circular beam (ITU-R S.1528-0).

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        peak_gain_dbi: The on-axis gain in dBi.
        half_beamwidth_deg: Half the 3 dB beamwidth, in degrees.
        near_sidelobe_db: The near side-lobe level in dB relative to the peak, which is negative.
        far_sidelobe_dbi: The far side-lobe gain in dBi. Under "1.2" the near side lobes keep their
            own level up to 6.32 half-beamwidths, even if it is the lower one.
        recommends: The clause of the Recommendation: "1.2", or "1.3" for antennas under 35
            wavelengths.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.
    """
    if recommends not in ("1.2", "1.3"):
        raise ValueError(f'recommends must be "1.2" or "1.3", not {recommends!r}.')
    levels = (peak_gain_dbi, near_sidelobe_db, far_sidelobe_dbi)
    angle_deg, *beam = as_floats(angle_deg, *levels, half_beamwidth_deg)
    form = s1528.Envelope if recommends == "1.2" else s1528.small_envelope
    return form(*beam).gain_dbi(off_axis_deg(angle_deg))


def s1528_taylor_dbi(
    angle_deg: Floats,
    peak_gain_dbi: Floats,
    diameter_m: Floats,
    frequency_ghz: Floats,
    near_sidelobe_db: Floats,
    *,
    far_sidelobe_dbi: Floats = 0.0,
) -> Float[Array, "*shape"]:
    """Return the gain of a circular Taylor aperture (ITU-R S.1528-0, recommends 1.4).

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        peak_gain_dbi: The on-axis gain in dBi.
        diameter_m: The antenna's diameter in metres.
        frequency_ghz: The frequency in GHz.
        near_sidelobe_db: The near side-lobe level in dB relative to the peak, which is negative.
        far_sidelobe_dbi: The gain in dBi below which the pattern does not fall.

    Returns:
        The gain in dBi. Its shape is that of the arguments, broadcast together.
    """
    ratio = jnp.asarray(diameter_m) * frequency_ghz / LIGHT_SPEED_M_GHZ
    angle_deg, *beam = as_floats(
        angle_deg, peak_gain_dbi, near_sidelobe_db, far_sidelobe_dbi, ratio
    )
    return s1528.Taylor(*beam).gain_dbi(off_axis_deg(angle_deg))


def ellipse_stretch(
    axis_ratio: Float[Array, "*#shape"], sine_squared: Float[Array, "*#shape"]
) -> Float[Array, "*shape"]:
    """Turns an angle at an azimuth from the major axis into the one of equal gain on that axis."""
    return jnp.sqrt(1 + (axis_ratio**2 - 1) * sine_squared)


def table_dbi(
    angle_deg: Floats, angles_deg: Float[ArrayLike, " rows"], gains_dbi: Float[ArrayLike, " rows"]
) -> Float[Array, "*shape"]:
    """Return the gain of a tabulated pattern, interpolated linearly in dB.

    Args:
        angle_deg: The off-axis angle in degrees. Its sign is ignored, and it is taken modulo 360°.
        angles_deg: The table's off-axis angles in degrees, which rise from 0, shape (rows,).
        gains_dbi: The table's gains in dBi, shape (rows,). The last one holds to 180°.

    Returns:
        The gain in dBi, shaped like `angle_deg`.

    Examples:
        >>> float(table_dbi(1.0, [0.0, 2.0, 180.0], [40.0, 20.0, -10.0]))
        30.0
    """
    angle_deg, angles_deg, gains_dbi = as_floats(angle_deg, angles_deg, gains_dbi)
    return Tabulated(angles_deg, gains_dbi).gain_dbi(off_axis_deg(angle_deg))
