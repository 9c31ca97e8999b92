"""A few patterns and masks, for 1 to 70 GHz."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from reference import Floats, Keys


def wavelengths(antenna: Keys, frequency_ghz: float) -> float:
    return antenna["diameter_m"] * frequency_ghz / 0.299792458


def gain_dbi(antenna: Keys, frequency_ghz: float, angle_deg: ArrayLike) -> Floats:
    phi = np.maximum(angle_deg, 1e-12)
    if antenna["pattern"] == "table":
        return np.interp(phi, antenna["angles_deg"], antenna["gains_dbi"])
    if antenna["pattern"] == "S.672":
        return _s672_dbi(antenna, phi / antenna["half_beamwidth_deg"])
    if antenna["pattern"] == "S.1528":
        widths, peak = phi / antenna["half_beamwidth_deg"], antenna["peak_gain_dbi"]
        far = peak + antenna["near_sidelobe_db"] - 25 * np.log10(np.maximum(widths / 6.32, 1))
        return np.select(
            [widths <= 2.58, widths <= 6.32], [peak - 3 * widths**1.5, far], np.maximum(far, 0)
        )
    ratio = wavelengths(antenna, frequency_ghz)
    if antenna["pattern"] == "aperture":
        return _aperture_dbi(antenna, ratio, phi)
    if antenna["pattern"] == "S.1428":
        return _s1428_dbi(ratio, phi)
    peak, first = 20 * np.log10(ratio) + 7.7, 2 + 15 * np.log10(ratio)
    plateau_end, slope_start, floor = {
        ("F.1245", True): (12.02 * ratio**-0.6, 29, -13),
        ("F.1245", False): (0, 39 - 5 * np.log10(ratio), -3 - 5 * np.log10(ratio)),
        ("F.699", True): (15.85 * ratio**-0.6, 32, -10),
        ("F.699", False): (100 / ratio, 52 - 10 * np.log10(ratio), 10 - 10 * np.log10(ratio)),
    }[antenna["pattern"], bool(ratio > 100)]
    return np.select(
        [phi < 20 / ratio * np.sqrt(peak - first), phi < plateau_end, phi < 48],
        [peak - 2.5e-3 * (ratio * phi) ** 2, first, slope_start - 25 * np.log10(phi)],
        floor,
    )


def _s672_dbi(antenna: Keys, widths: Floats) -> Floats:
    peak, sidelobe = antenna["peak_gain_dbi"], antenna["near_sidelobe_db"]
    return np.select(
        [widths <= {-20: 2.58, -25: 2.88, -30: 3.16}[sidelobe], widths <= 6.32],
        [peak - 3 * widths**2, peak + sidelobe],
        np.maximum(peak + sidelobe + 20 - 25 * np.log10(widths), 0),
    )


def _aperture_dbi(antenna: Keys, ratio: float, phi: Floats) -> Floats:
    n = antenna.get("illumination", 0)
    u = np.pi * ratio * np.sin(np.radians(np.minimum(phi, 90)))
    field = 2 ** (n + 1) * math.factorial(n + 1) * special.jv(n + 1, u) / u ** (n + 1)
    efficiency = antenna.get("efficiency", (2 * n + 1) / (n + 1) ** 2)
    return 10 * np.log10(efficiency * (np.pi * ratio * field) ** 2)


def s524_dbw_hz(frequency_ghz: float, angle_deg: ArrayLike) -> Floats:
    """Recommends 3 at Ku band, and recommends 4 at Ka band."""
    phi = np.asarray(angle_deg)
    first_deg, near, floor = (2.5, 39, 0) if frequency_ghz < 20 else (2, 19, -10)
    per_40_khz = np.select(
        [phi < first_deg, phi <= 7, phi <= 9.2, phi <= 48],
        [np.inf, near - 25 * np.log10(phi), near - 21, near + 3 - 25 * np.log10(phi)],
        floor,
    )
    return per_40_khz - 10 * np.log10(40e3)


def _s1428_dbi(ratio: float, phi: Floats) -> Floats:
    slope = 29 - 25 * np.log10(phi)
    if ratio > 100:
        peak, first = 20 * np.log10(ratio) + 8.4, 15 * np.log10(ratio) - 1
        ends = [15.85 * ratio**-0.6, 10, 34.1, 80, 120, np.inf]
        gains = [first, slope, 34 - 30 * np.log10(phi), -12, -7, -12]
    else:
        peak, first = 20 * np.log10(ratio) + 7.7, 29 - 25 * np.log10(95 / ratio)
        ends = [95 / ratio, 33.1, 80, 120, np.inf]
        gains = [first, slope, -9, *((-5, -5) if ratio <= 25 else (-4, -9))]
    lobe = phi < 20 / ratio * np.sqrt(peak - first)
    return np.select([lobe, *(phi < end for end in ends)], [peak - (ratio * phi / 20) ** 2, *gains])
