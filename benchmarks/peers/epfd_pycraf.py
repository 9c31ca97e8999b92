"""epfd as a spectrum engineer finds it today: cysgp4 steps the orbits, and pycraf does the rest.

pycraf is under the GPL. It is called from here alone, and is no dependency of the package.
"""

import warnings

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

from reference import Floats, Keys
from reference.ngso_downlink import EARTH_KM, station_of

with warnings.catch_warnings(action="ignore"):
    import cysgp4
    from astropy import units
    from pycraf import antenna, conversions, geometry

_EPOCH_DAYS, _EPOCH_MJD = 27_000, 60_281
_STEPS_PER_CHUNK = 500


def _elements(shell: Keys) -> np.ndarray:
    per_minute = 60 * np.sqrt(398_600.8 / (EARTH_KM + shell["altitude_km"]) ** 3)
    slots, sets = shell["count"] // shell["planes"], []
    for number in range(shell["count"]):
        orbit, (plane, slot) = Satrec(), divmod(number, slots)
        anomaly = 2 * np.pi * ((slot / slots + plane * shell["phasing"] / shell["count"]) % 1)
        angles = (0, np.radians(shell["inclination_deg"]), anomaly)
        node = 2 * np.pi * plane / shell["planes"]
        orbit.sgp4init(
            WGS72, "i", number + 1, _EPOCH_DAYS, 0, 0, 0, 1e-6, *angles, per_minute, node
        )
        sets.append(cysgp4.PyTle(str(number), *export_tle(orbit)))
    return np.array(sets)


def epfd_db(keys: Keys, times_s: Floats) -> Floats:
    """In dB(W/m²) in 40 kHz at each time, into a dish with the pattern of F.699."""
    shell, station = keys["constellation"], keys["station"]
    _, up, axis = station_of(keys)
    east = np.cross([0, 0, 1], up) / np.hypot(*up[:2])
    aim = np.degrees([np.arctan2(axis @ east, axis @ np.cross(up, east)), np.arcsin(axis @ up)])
    dish = (
        station["antenna"]["diameter_m"] * units.m,
        0.299792458 / keys["frequency_ghz"] * units.m,
    )
    peak = (20 * np.log10(float(dish[0] / dish[1])) + 7.7) * conversions.dBi
    eirp = (shell["eirp_dbw_hz"] + 10 * np.log10(40e3)) * conversions.dB_W
    sets, observer = _elements(shell), cysgp4.PyObserver(station["lon_deg"], station["lat_deg"], 0)
    unwanted, found = dict.fromkeys(("do_eci_pos", "do_eci_vel", "do_geo"), False), []
    for some_s in np.array_split(times_s, len(times_s) // _STEPS_PER_CHUNK):
        days = _EPOCH_MJD + some_s[:, None] / 86_400
        looks = cysgp4.propagate_many(days, sets, observer, **unwanted)["topo"]
        is_on = looks[..., 1] > shell["least_elevation_deg"]
        azimuth_deg, elevation_deg, range_km, _ = looks[is_on].T
        off_axis = geometry.true_angular_distance(
            *(aim * units.deg), azimuth_deg * units.deg, elevation_deg * units.deg
        )
        gain_db = antenna.fl_pattern(off_axis, *dish, peak).value - peak.value
        if dish[0] / dish[1] <= 100:
            # pycraf 2.1 has the back lobe of such a dish 20 dB too low.
            gain_db += np.where(off_axis.to_value(units.deg) >= 48, 20, 0)
        flux = conversions.powerflux_from_ptx(eirp, range_km * units.km, 0 * conversions.dBi)
        power = np.zeros(is_on.shape)
        power[is_on] = flux.to_value(units.W / units.m**2) * 10 ** (gain_db / 10)
        found.append(np.sort(power, axis=1)[:, -shell["most_transmitting"] :].sum(axis=1))
    return 10 * np.log10(np.concatenate(found))
