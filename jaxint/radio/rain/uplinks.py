"""Rain on an uplink whose terminals raise their power to make up for it."""

import jax.numpy as jnp
from jax import Array

from jaxint.numerics.elementary import clip
from jaxint.parameters.records import Record, Scalar, number
from jaxint.radio import plausible
from jaxint.radio.rain.p618 import FadeLaw, RainPath, fade_law

# The range of P.618's law. There is no fade for the rest of the year.
MOST_PERCENT, LEAST_PERCENT = 5.0, 0.001


class Rain(Record):
    """The rain of a region of terminals, and how much of its fade they make up for."""

    rate_001_mm_h: Scalar = number(
        at_least=0,
        at_most=1000,
        unit="mm/h",
        plausible=plausible.HEAVY_RAIN,
        meaning="The rain rate that is exceeded for 0.01 % of the year.",
    )
    altitude_km: Scalar = number(
        at_least=0,
        at_most=20,
        unit="km",
        plausible=plausible.RAIN_HEIGHT,
        meaning="The height of the rain above sea level, as in ITU-R P.839.",
    )
    power_control_db: Scalar = number(
        0.0,
        at_least=0,
        unit="dB",
        plausible=plausible.POWER_CONTROL,
        meaning="The most by which a terminal raises its power in a fade.",
    )
    tilt_deg: Scalar = number(
        45.0,
        at_least=-180,
        at_most=180,
        unit="°",
        plausible=plausible.ANY,
        meaning="The polarisation's tilt from the horizontal; 45 for circular.",
    )

    def law(
        self, frequency_ghz: Scalar, lat_deg: Array, elevation_deg: Array, height_m: Array
    ) -> FadeLaw:
        """Of the path from a terminal at this latitude and height."""
        above_km = self.altitude_km - height_m / 1000
        path = (frequency_ghz, elevation_deg, self.tilt_deg, lat_deg, above_km, self.rate_001_mm_h)
        return fade_law(RainPath(*path))


def net_fade_db(law: FadeLaw, power_control_db: Array, percent: Array) -> Array:
    """What power control leaves of the fade that is exceeded for `percent` of the year."""
    fade_db = law.fade_db(clip(percent, LEAST_PERCENT, MOST_PERCENT))
    return jnp.where(percent < MOST_PERCENT, clip(fade_db - power_control_db, 0, jnp.inf), 0)
