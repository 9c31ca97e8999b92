"""The limits on one non-geostationary satellite's pfd, from Table 21-4 of the Radio Regulations.

It holds the rows for the bands of Article 22's tables. The terms X and Y, and the row for high
inclined orbits, are confirmed only in secondary sources.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.radio.geometry import EQUATORIAL_RADIUS_KM
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.shells import Shell

BANDWIDTH_KHZ = 1000.0
_RISE_DEG = (5.0, 25.0)
# The band in GHz, then dB(W/m²) in 1 MHz for low arrivals and for high ones.
_ROWS = {
    (3.4, 4.2): (-138.0, -126.0),
    (10.7, 11.7): (-126.0, -116.0),
    (11.7, 12.75): (-124.0, -114.0),
    (17.7, 19.3): (-115.0, -105.0),
    (19.3, 19.7): (-115.0, -105.0),
}
_HIGH_INCLINED_DBW_M2 = -129.0
_COUNTED_TIMES_S = np.arange(48) * 1877.0


class PfdLimit(NamedTuple):
    """In dB(W/m²) in 1 MHz, for each shell: for arrivals up to 5°, and from 25°."""

    low_dbw_m2: np.ndarray
    high_dbw_m2: np.ndarray

    def at(self, elevation_deg: Array, shell: int) -> Array:
        share = jnp.clip((elevation_deg - _RISE_DEG[0]) / (_RISE_DEG[1] - _RISE_DEG[0]), 0, 1)
        return self.low_dbw_m2[shell] * (1 - share) + self.high_dbw_m2[shell] * share


def pfd_limit(rules: Constellation, frequency_ghz: float) -> PfdLimit | None:
    """For concrete Walker shells. On the border of two rows the first, and stricter, holds."""
    band = next((band for band in _ROWS if band[0] <= frequency_ghz <= band[1]), None)
    if band is None:
        return None
    shells = list(rules.all_shells().values())
    low_db, high_db = (np.full(len(shells), level_db) for level_db in _ROWS[band])
    if band[0] == 3.4:
        # Y counts the satellites that transmit together over one hemisphere: here, half of all.
        together = math.ceil(rules.satellite_count() / 2)
        low_db -= 5 * math.log10(together) * (together > 2)
    elif band[0] == 17.7:
        low_db -= _x_db(rules)
    elif band[1] < 13:
        is_high = np.array(
            [s.altitude_km > 18_000 and s.highest_latitude_deg() >= 35 for s in shells]
        )
        low_db, high_db = np.where(is_high, [[_HIGH_INCLINED_DBW_M2], [-114.0]], [low_db, high_db])
    return PfdLimit(low_db, high_db)


def _x_db(rules: Constellation) -> float:
    """No. 21.16.6."""
    if (count := rules.satellite_count()) < 1000:
        return max(5 / 119 * (count - 50), 0) if count <= 288 else (count + 402) / 69
    by_shell = [_most_visible(shell) for shell in rules.all_shells().values()]
    visible_db = 10 * math.log10(np.sum(by_shell, axis=0).max())
    return max(20.3, visible_db) if count <= 6000 else visible_db + 1


def _most_visible(shell: Shell) -> np.ndarray:
    """At each whole degree of latitude, the most that are above the horizon at once."""
    lat = np.radians(np.arange(91.0))[:, None]
    heights_km = (
        np.cos(lat) * x + np.sin(lat) * z
        for x, _, z, *_ in (np.asarray(shell.states_at(jnp.asarray(t))) for t in _COUNTED_TIMES_S)
    )
    return np.max([(rows > EQUATORIAL_RADIUS_KM).sum(axis=1) for rows in heights_km], axis=0)
