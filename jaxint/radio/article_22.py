"""The limits on epfd at an earth station, from the Radio Regulations.

Tables 22-1A to 22-1E of Article 22 bind one system. Tables 1A to 1D of Resolution 76, here "76-1A"
to "76-1D", bind all systems together. The 34 curves of Article 22 are confirmed against a
transcription of the Regulations of 2024. Resolution 76's Tables 1B and 1C are unconfirmed.
"""

import itertools
import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

BANDWIDTH_KHZ = 40.0
_BAND_GHZ = {"1A": (10.7, 12.75), "1B": (17.8, 18.6), "1C": (19.7, 20.2)}
_BAND_GHZ |= {"1D": (11.7, 12.75), "1E": (3.7, 4.2)}
# In Region 2. Resolution 76 does not have it.
_LOWER_22_1B_BAND_GHZ = (17.3, 17.7)
_PATTERNS = {"1D": "BO.1443", "1E": "22.5C.12"}
# From these diameters up, the limit for all of the time falls with latitude (No. 22.5C.4).
_LATITUDE_LIMIT_FROM_M = {"1A": 1.2, "1D": 1.8}
_FALL_FROM_DEG, _FALL_DB_A_DEG, _FALL_DB = 57.5, 3.4 / 4, 5.3
# Table 22-1E is stated in 4 kHz, and the others in `BANDWIDTH_KHZ`.
_TABLE_1E_BANDWIDTH_KHZ = 4.0
_MOST_STEP_DB = 0.2

# dB(W/m²), then the percent of time for which it may not be exceeded. The last level holds to 100.
# Where a table's last segment rises, as for 22-1D 1.2 m, a logarithm cannot reach its end at 100 %.
# That is written as a step, so its two ends are checked and nothing between.
# fmt: off
TABLES = {
    "22-1A 0.6 m": (-175.4, 0, -174, 90, -170.8, 99, -165.3, 99.73, -160.4, 99.991, -160, 99.997),
    "22-1A 1.2 m": (-181.9, 0, -178.4, 99.5, -173.4, 99.74, -173, 99.857, -164, 99.954,
                    -161.6, 99.984, -161.4, 99.991, -160.8, 99.997, -160.5, 99.997, -160, 99.9993),
    "22-1A 3 m": (-190.45, 0, -189.45, 90, -187.45, 99.5, -182.4, 99.7, -182, 99.855,
                  -168, 99.971, -164, 99.988, -162, 99.995, -160, 99.999),
    "22-1A 10 m": (-195.45, 0, -195.45, 99, -190, 99.65, -190, 99.71, -172.5, 99.99, -160, 99.998),
    "22-1B 1 m": (-175.4, 0, -175.4, 90, -172.5, 99, -167, 99.714, -164, 99.971),
    "22-1B 2 m": (-178.4, 0, -178.4, 99.4, -171.4, 99.9, -170.5, 99.913, -166, 99.971,
                  -164, 99.977),
    "22-1B 5 m": (-185.4, 0, -185.4, 99.8, -180, 99.8, -180, 99.943, -172, 99.943, -164, 99.998),
    "22-1C 0.7 m": (-187.4, 0, -182, 71.429, -172, 97.143, -154, 99.983),
    "22-1C 0.9 m": (-190.4, 0, -181.4, 91, -170.4, 99.8, -168.6, 99.8, -165, 99.943,
                    -160, 99.943, -154, 99.997),
    "22-1C 2.5 m": (-196.4, 0, -162, 99.98, -154, 99.99943),
    "22-1C 5 m": (-200.4, 0, -189.4, 90, -187.8, 94, -184, 97.143, -175, 99.886, -164.2, 99.99,
                  -154.6, 99.999, -154, 99.9992),
    "22-1D 0.3 m": (-165.841, 0, -165.541, 25, -164.041, 96, -158.6, 98.857, -158.6, 99.429,
                    -158.33, 99.429),
    "22-1D 0.45 m": (-175.441, 0, -172.441, 66, -169.441, 97.75, -164, 99.357, -160.75, 99.809,
                     -160, 99.986),
    "22-1D 0.6 m": (-176.441, 0, -173.191, 97.8, -167.75, 99.371, -162, 99.886, -161, 99.943,
                    -160.2, 99.971, -160, 99.997),
    "22-1D 0.9 m": (-178.94, 0, -178.44, 33, -176.44, 98, -171, 99.429, -165.5, 99.714,
                    -163, 99.857, -161, 99.943, -160, 99.991),
    "22-1D 1.2 m": (-182.44, 0, -180.69, 90, -179.19, 98.9, -178.44, 98.9, -174.94, 99.5,
                    -173.75, 99.68, -173, 99.68, -169.5, 99.85, -167.8, 99.915, -164, 99.94,
                    -161.9, 99.97, -161, 99.99, -160.4, 99.998, -160, 99.998),
    "22-1D 1.8 m": (-184.941, 0, -184.101, 33, -181.691, 98.5, -176.25, 99.571, -163.25, 99.946,
                    -161.5, 99.974, -160.35, 99.993, -160, 99.999),
    "22-1D 2.4 m": (-187.441, 0, -186.341, 33, -183.441, 99.25, -178, 99.786, -164.4, 99.957,
                    -161.9, 99.983, -160.5, 99.994, -160, 99.999),
    "22-1D 3 m": (-191.941, 0, -189.441, 33, -185.941, 99.5, -180.5, 99.857, -173, 99.914,
                  -167, 99.951, -162, 99.983, -160, 99.991),
    "22-1E 1.8 m": (-195.4, 0),
    "22-1E 2.4 m": (-197.9, 0),
    "22-1E 3.7 m": (-201.6, 0),
    "22-1E 4.5 m": (-203.3, 0),
    "22-1E 5.5 m": (-204.5, 0),
    "22-1E 8 m": (-207.5, 0),
    "22-1E 10 m": (-208.5, 0),
    "22-1E 15 m": (-212, 0),
    "76-1A 0.6 m": (-170, 0, -168.6, 90, -165.3, 99, -160.4, 99.97, -160, 99.99),
    "76-1A 1.2 m": (-176.5, 0, -173, 99.5, -164, 99.84, -161.6, 99.945, -161.4, 99.97,
                    -160.8, 99.99, -160.5, 99.99, -160, 99.9975),
    "76-1A 3 m": (-185, 0, -184, 90, -182, 99.5, -168, 99.9, -164, 99.96, -162, 99.982,
                  -160, 99.997),
    "76-1A 10 m": (-190, 0, -190, 99, -166, 99.99, -160, 99.998),
    "76-1B 1 m": (-170, 0, -170, 90, -164, 99.9),
    "76-1B 2 m": (-173, 0, -173, 99.4, -166, 99.9, -164, 99.92),
    "76-1B 5 m": (-180, 0, -180, 99.8, -172, 99.8, -164, 99.992),
    "76-1C 0.7 m": (-182, 0, -172, 90, -154, 99.94),
    "76-1C 0.9 m": (-185, 0, -176, 91, -165, 99.8, -160, 99.8, -154, 99.99),
    "76-1C 2.5 m": (-191, 0, -162, 99.933, -154, 99.998),
    "76-1C 5 m": (-195, 0, -184, 90, -175, 99.6, -161, 99.984, -154, 99.9992),
    "76-1D 0.3 m": (-160.4, 0, -160.1, 25, -158.6, 96, -158.6, 98, -158.33, 98),
    "76-1D 0.45 m": (-170, 0, -167, 66, -164, 97.75, -160.75, 99.33, -160, 99.95),
    "76-1D 0.6 m": (-171, 0, -168.75, 90, -167.75, 97.8, -162, 99.6, -161, 99.8, -160.2, 99.9,
                    -160, 99.99),
    "76-1D 0.9 m": (-173.75, 0, -173, 33, -171, 98, -165.5, 99.1, -163, 99.5, -161, 99.8,
                    -160, 99.97),
    "76-1D 1.2 m": (-177, 0, -175.25, 90, -173.75, 98.9, -173, 98.9, -169.5, 99.5, -167.8, 99.7,
                    -164, 99.82, -161.9, 99.9, -161, 99.965, -160.4, 99.993, -160, 99.993),
    "76-1D 1.8 m": (-179.5, 0, -178.66, 33, -176.25, 98.5, -163.25, 99.81, -161.5, 99.91,
                    -160.35, 99.975, -160, 99.995),
    "76-1D 2.4 m": (-182, 0, -180.9, 33, -178, 99.25, -164.4, 99.85, -161.9, 99.94, -160.5, 99.98,
                    -160, 99.995),
    "76-1D 3 m": (-186.5, 0, -184, 33, -180.5, 99.5, -173, 99.7, -167, 99.83, -162, 99.94,
                  -160, 99.97),
}
# fmt: on


def dish_m(name: str) -> float:
    return float(name.split()[1])


def _table_of(name: str) -> str:
    """Such as "1A", for Article 22 and Resolution 76 alike."""
    return name.split()[0].partition("-")[2]


def bands_ghz(name: str) -> list[tuple[float, float]]:
    """The bands in which a limit holds, in any of the three Regions."""
    lower = [_LOWER_22_1B_BAND_GHZ] if name.startswith("22-1B") else []
    return [*lower, _BAND_GHZ[_table_of(name)]]


def tables_at(frequency_ghz: float, is_aggregate: bool) -> list[str]:
    """The limits that hold at a frequency. One on the border of two bands is in the lower."""
    names = [name for name in TABLES if name.startswith("76" if is_aggregate else "22")]

    def those_with(holds: Callable[[float, float], bool]) -> list[str]:
        return [name for name in names if any(holds(*band) for band in bands_ghz(name))]

    inside = those_with(lambda low, high: low < frequency_ghz <= high)
    return inside or those_with(lambda low, _: low == frequency_ghz)


def family_of(name: str) -> str:
    """A limit's table without its dish, such as "22-1A"."""
    return name.split()[0]


def reference_pattern(name: str) -> str:
    """The earth station's pattern for which a limit is stated."""
    return _PATTERNS.get(_table_of(name), "S.1428")


def limit_notes(name: str | None) -> list[str]:
    """What to say beside a verdict against this limit."""
    if name is None or not name.startswith("76"):
        return []
    return [
        "Resolution 76 limits the sum of all non-geostationary systems in the band. This verdict "
        "covers only the satellites in this scenario."
    ]


def latitude_corners_deg(name: str | None) -> list[float]:
    """Where the limit for all of the time starts and stops falling with latitude, if it does."""
    if name is None or dish_m(name) < _LATITUDE_LIMIT_FROM_M.get(_table_of(name), math.inf):
        return []
    return [_FALL_FROM_DEG, _FALL_FROM_DEG + _FALL_DB / _FALL_DB_A_DEG]


def table_rows(name: str) -> list[int]:
    """The positions, among `limit_points`, of the points that the table prints."""
    corners = np.array(TABLES[name], float).reshape(-1, 2)
    steps = [
        _steps(high[0] - low[0], high[1] > low[1]) for low, high in itertools.pairwise(corners)
    ]
    return list(itertools.accumulate([0, *steps, 1]))


def _steps(rise_db: float, is_sloping: bool) -> int:
    return max(math.ceil(rise_db / _MOST_STEP_DB), 1) if is_sloping else 1


def limit_points(name: str, lat_deg: Array) -> tuple[Array, np.ndarray]:
    """Levels in 40 kHz, and the percent of time for which each may be exceeded, along the curve.

    It is straight in dB against the logarithm of that percent (No. 22.5C.5). The last point is
    the limit for all of the time, which for some dishes falls with latitude (No. 22.5C.4).
    """
    corners = np.array(TABLES[name], float).reshape(-1, 2)
    if _table_of(name) == "1E":
        corners[:, 0] += 10 * math.log10(BANDWIDTH_KHZ / _TABLE_1E_BANDWIDTH_KHZ)
    corners[:, 1] = np.log(100 - corners[:, 1])
    points = [corners[:1]]
    for first, second in itertools.pairwise(corners):
        steps = _steps(second[0] - first[0], first[1] > second[1])
        points.append(np.linspace(first, second, steps + 1)[1:])
    levels_db, log_percent = np.concatenate(points).T
    always_db = jnp.full_like(lat_deg, levels_db[-1])
    if latitude_corners_deg(name):
        always_db -= jnp.clip(_FALL_DB_A_DEG * (jnp.abs(lat_deg) - _FALL_FROM_DEG), 0, _FALL_DB)
    percent = np.append(np.exp(log_percent).round(12), 0)
    return jnp.append(levels_db.astype(always_db.dtype), always_db), percent


def points_by_dish(family: str, diameter_m: Array, lat_deg: Array) -> tuple[Array, Array]:
    """`limit_points` of a table's nearest dish, filled out with repeats of the last point."""
    names = [name for name in TABLES if family_of(name) == family]
    curves = [limit_points(name, lat_deg) for name in names]
    most = max(len(percent) for _, percent in curves)
    levels_db, percent = (
        jnp.stack([row[np.minimum(np.arange(most), len(row) - 1)] for row in rows])
        for rows in zip(*curves, strict=True)
    )
    nearest = jnp.argmin(jnp.abs(diameter_m - np.array([*map(dish_m, names)], levels_db.dtype)))
    return levels_db[nearest], percent[nearest]
