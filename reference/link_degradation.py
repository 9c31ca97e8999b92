"""A downlink under rain and interference: C/(N+I) as written, by roots and a fine sum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from reference import Floats, Keys, ngso_downlink
from reference.geometry import angle_deg, ground_km, gso_km, up_at
from reference.patterns import gain_dbi
from reference.rain_cir import power_law

# The percents for which P.618 is used, from the least rain to the most.
_PERCENTS = np.geomspace(5, 0.001, 20_001)


class Budget(NamedTuple):
    cn_db: float
    elevation_deg: float


def budget_of(link: Keys) -> Budget:
    """A link that tracks has the `elevation_deg` and `range_km` of one instant."""
    place = (link["lat_deg"], link["lon_deg"])
    if "range_km" in link:
        path_km = link["range_km"] * up_at(place[0] - 90 + link["elevation_deg"], place[1])
    else:
        path_km = gso_km(link["gso_longitude_deg"]) - ground_km(*place, link["height_m"])
    wavelengths = np.linalg.norm(path_km) * link["frequency_ghz"] / 0.299792458e-3
    noise_w = 1.380649e-23 * link["noise_temperature_k"] * link["bandwidth_khz"] * 1e3
    spread_db = 10 * np.log10((4 * np.pi * wavelengths) ** 2 * noise_w)
    elevation_deg = 90 - float(angle_deg(up_at(*place), path_km))
    return Budget(link["eirp_dbw"] + link["peak_gain_dbi"] - spread_db, elevation_deg)


def fade_db(link: Keys, percent: Floats = _PERCENTS) -> Floats:
    """P.618-14, section 2.2.1.1, from 5° of elevation up. `percent` falls; the fade never does."""
    elevation_deg, ghz = budget_of(link).elevation_deg, link["frequency_ghz"]
    sine, cosine = np.sin(np.radians(elevation_deg)), np.cos(np.radians(elevation_deg))
    height_km, lat_deg = link["rain_height_km"] - link["height_m"] / 1000, abs(link["lat_deg"])
    if height_km <= 0 or link["rain_rate_mm_h"] == 0:
        return 0 * percent
    k, alpha = power_law(ghz, np.array(elevation_deg), np.array(link.get("tilt_deg", 45)))
    specific, flat_km = k * link["rain_rate_mm_h"] ** alpha, height_km / sine * cosine
    r = 1 / (1 + 0.78 * np.sqrt(flat_km * specific / ghz) - 0.38 * (1 - np.exp(-2 * flat_km)))
    is_steep = np.degrees(np.arctan(height_km / (flat_km * r))) > elevation_deg
    length_km, chi = flat_km * r / cosine if is_steep else height_km / sine, max(36 - lat_deg, 0)
    term = 31 * (1 - np.exp(-elevation_deg / (1 + chi))) * np.sqrt(length_km * specific) / ghz**2
    at_001_db = specific * length_km / (1 + np.sqrt(sine) * (term - 0.45))
    beta = 0.005 * chi + (1.8 - 4.25 * sine) * (elevation_deg < 25 and chi > 0)
    bend = np.where(percent < 1, beta * (1 - percent) * sine, 0)
    power = 0.655 + 0.033 * np.log(percent) - 0.045 * np.log(at_001_db) - bend
    return np.maximum.accumulate(at_001_db * (percent / 0.01) ** -power)


def cni_db(keys: Keys, rain_db: ArrayLike, i_over_n_db: ArrayLike) -> Floats:
    link, passed = keys["link"], 10 ** (-np.asarray(rain_db) / 10)
    interference = 10 ** (np.asarray(i_over_n_db) / 10)
    interference = interference * (passed if keys.get("interference_fades", True) else 1)
    noise = 1 + 275 / link["noise_temperature_k"] * (1 - passed) + interference
    carrier = passed * 10 ** (budget_of(link).cn_db / 10)
    return -10 * np.log10(noise / carrier + 10 ** (-link.get("internal_ci_db", 40) / 10))


def percent_below(keys: Keys, least_db: float, i_over_n_db: Floats) -> Floats:
    """The time in which C/(N+I) is under a value, at each I/N."""
    fades_db, (low_db, high_db) = fade_db(keys["link"]), np.outer([0, 200], 1 + 0 * i_over_n_db)
    for _ in range(60):
        middle_db = (low_db + high_db) / 2
        is_out = cni_db(keys, middle_db, i_over_n_db) < least_db
        low_db, high_db = np.where(is_out, low_db, middle_db), np.where(is_out, middle_db, high_db)
    rising = np.diff(fades_db, prepend=-1) > 0
    wet = np.exp(np.interp(high_db, fades_db[rising], np.log(_PERCENTS[rising]), right=-np.inf))
    return np.where(cni_db(keys, 0, i_over_n_db) < least_db, 100, wet)


def efficiency(keys: Keys, ratio_db: Floats) -> Floats:
    link, x = keys["link"], ratio_db
    if not link["acm"]:
        found = np.ones_like(x)
    elif modes := keys.get("modcods"):
        pairs = zip(modes["threshold_db"], modes["efficiency_bps_hz"], strict=True)
        found = np.max([(x >= least_db) * rate for least_db, rate in pairs], axis=0)
    else:
        rows = [
            0 * x,
            0.376643 + 0.030337 * x,
            0.5933 + 0.1415 * x + 0.0096 * x**2,
            0.5933 + 0.1388 * x + 0.003 * x**2,
        ]
        found = np.select([x < -8.9, x < -2.5, x < 0, x < 25.02], rows, 5.944)
    return found * (x >= link["threshold_db"])


def distribution_of(keys: Keys) -> tuple[Floats, Floats]:
    given = keys["interference"]
    return np.add(given["i_over_n_db"], given.get("offset_db", 0)), np.array(given["probability"])


def exceedance_percent(keys: Keys, levels_db: Floats) -> Floats:
    (i_over_n_db, chances), cn_db = distribution_of(keys), budget_of(keys["link"]).cn_db
    return np.array([percent_below(keys, cn_db - x, i_over_n_db) @ chances for x in levels_db])


def figures(keys: Keys) -> dict[str, float]:
    i_over_n_db, chances = distribution_of(keys)
    i_over_n_db, fades_db = np.append(-999, i_over_n_db), fade_db(keys["link"])
    before, *after = percent_below(keys, keys["link"]["threshold_db"], i_over_n_db)
    fades_db = np.hstack([0, (fades_db[1:] + fades_db[:-1]) / 2, fades_db[-1]])
    shares = -np.diff(np.hstack([100, _PERCENTS, 0]))
    least_db = keys["link"]["threshold_db"]
    # The sum is too coarse for the step at the threshold, whose time the roots have given.
    step = efficiency(keys, np.array(least_db, float))
    alone, *means = (
        efficiency(keys, np.maximum(cni_db(keys, fades_db, x), least_db)) @ shares - step * out
        for x, out in zip(i_over_n_db, [before, *after], strict=True)
    )
    return {
        "clear_sky_cn_db": budget_of(keys["link"]).cn_db,
        "rain_only_unavailability_percent": before,
        "unavailability_percent": chances @ after,
        "added_unavailability_percent": chances @ (np.array(after) - before),
        "throughput_loss_percent": 100 * (1 - chances @ means / alone),
    }


def margin_db(keys: Keys, figure: str, most: float) -> float:
    """The rise of the interference at which a figure reaches a value."""

    def excess(rise_db: float) -> float:
        given = keys["interference"]
        louder = {**given, "offset_db": given.get("offset_db", 0) + rise_db}
        return figures({**keys, "interference": louder})[figure] - most

    return optimize.bisect(excess, -60, 60, xtol=1e-3)


def drawn_i_over_n_db(link: Keys, constellation: Keys, times_s: Floats) -> Floats:
    """At each time, by moving every satellite of a Walker shell; at sea level."""
    antenna = {"pattern": "S.1428", "diameter_m": link["diameter_m"]}
    keys = {
        "frequency_ghz": link["frequency_ghz"],
        "constellation": constellation,
        "station": {**link, "antenna": antenna},
    }
    levels_db = [
        ngso_downlink.aggregate_db(keys, ngso_downlink.walker_km(constellation, some_s))
        for some_s in np.array_split(times_s, len(times_s) // 1000 + 1)
    ]
    return (
        np.hstack(levels_db) + link["peak_gain_dbi"] - gain_dbi(antenna, link["frequency_ghz"], 0)
    )


def as_distribution(levels_db: Floats, bin_db: float = 0.1) -> dict[str, Floats]:
    """The keys of `[interference]` for equally likely levels."""
    bins, counts = np.unique(np.round(np.maximum(levels_db, -200) / bin_db), return_counts=True)
    return {"i_over_n_db": bin_db * bins, "probability": counts / len(levels_db)}
