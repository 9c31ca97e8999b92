"""What rain and power control do to a terminal's level. Both satellites share the fade."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.terminal_network.network import Network
from jaxint.radio.geometry import ground_at
from jaxint.radio.rain.p618 import FadeLaw
from jaxint.radio.rain.uplinks import net_fade_db
from jaxint.radio.regions import Region

# The error of power control is cut off here, so that the level has a highest value.
CONTROL_SIGMAS = 6


class Rains(NamedTuple):
    """A row for each region that has rain, after a dry one for all others."""

    law: FadeLaw
    power_control_db: Array

    def fade_db(self, row: Array, percent: Array) -> Array:
        """What power control leaves of the fade that is exceeded for `percent` of the year."""
        law, power_control_db = jax.tree.map(lambda rows: rows[row], self)
        return net_fade_db(law, power_control_db, percent)


def rain_rows(network: Network) -> np.ndarray:
    """For each region, its row of `Rains`."""
    has_rain = np.array([region.rain is not None for region in network.regions])
    return (has_rain * np.cumsum(has_rain)).astype(np.int32)


def rain_rows_by_point(network: Network) -> np.ndarray:
    return np.repeat(rain_rows(network), [region.point_count() for region in network.regions])


def rains_of(network: Network) -> Rains | None:
    """Each on the path from its region's middle, at the region's greatest height."""
    wet = []
    for region in network.regions:
        if region.rain is not None:
            lat_deg, lon_deg = Region.centre_deg(region)
            elevation_deg = ground_at(lat_deg, lon_deg).elevation_deg(
                network.satellite.position_km()
            )
            height_m = region.weighted_points().height_m.max()
            law = region.rain.law(network.frequency_ghz, lat_deg, elevation_deg, height_m)
            wet.append(Rains(law, jnp.asarray(region.rain.power_control_db)))
    if not wet:
        return None
    return jax.tree.map(lambda *rows: jnp.stack([jnp.zeros_like(rows[0]), *rows]), *wet)


def control_sigmas_db(network: Network) -> Array | None:
    """For each class, if any has an error of power control."""
    sigmas_db = [terminal.power_control_sigma_db for terminal in network.terminals]
    if all(sigma_db is None for sigma_db in sigmas_db):
        return None
    zero = jnp.zeros_like(network.frequency_ghz)
    return jnp.stack([zero if sigma_db is None else sigma_db for sigma_db in sigmas_db])
