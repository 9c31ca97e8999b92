"""Rain attenuation on one path: ITU-R P.618-13 and -14, section 2.2.1."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxint.backend.precision import Floats, as_floats
from jaxint.numerics.elementary import clip, cos_and_sin, exp, log, safe_sqrt
from jaxint.numerics.lognormal_pairs import Lognormal
from jaxint.numerics.normal import joint_normal_tail, normal_deviate
from jaxint.numerics.roots import invert_falling
from jaxint.radio.rain.specific import p838_db_per_km

_EFFECTIVE_EARTH_KM = 8500.0
_FITTED_PERCENT = (0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10)
# Stands for no attenuation wherever a logarithm is taken.
DRY_DB = 1e-12


class RainPath(NamedTuple):
    """An Earth-space path in the terms of ITU-R P.618. The fields broadcast against each other.

    Args:
        frequency_ghz: The frequency in GHz.
        elevation_deg: The path's elevation angle in degrees.
        tilt_deg: The polarisation tilt in degrees: 0 is horizontal, 45 circular and 90 vertical.
        lat_deg: The station's WGS-84 latitude in degrees north.
        rain_height_km: The height of the rain above the station, in km.
        rain_001_mm_h: The rain rate exceeded for 0.01 % of the year, in mm/h.
        rain_percent: The percentage of the year with any rain.
    """

    frequency_ghz: ArrayLike
    elevation_deg: ArrayLike
    tilt_deg: ArrayLike
    lat_deg: ArrayLike
    rain_height_km: ArrayLike
    rain_001_mm_h: ArrayLike
    rain_percent: ArrayLike = 0.0


class FadeLaw(NamedTuple):
    """Step 9: the attenuation against the percent of the year for which it is exceeded."""

    log_001_db: Array
    bend: Array
    is_wet: Array

    def log_db(self, percent: Array) -> Array:
        log_percent = log(percent)
        bend = jnp.where(percent < 1, self.bend * (1 - percent), 0)
        power = 0.655 + 0.033 * log_percent - 0.045 * self.log_001_db - bend
        return self.log_001_db - power * (log_percent - math.log(0.01))

    def fade_db(self, percent: Array) -> Array:
        return jnp.where(self.is_wet, exp(self.log_db(percent)), 0)

    def percent_above(self, fade_db: Array) -> Array:
        """The inverse, carried on past the law's 5 %, and held where the law stops rising."""
        # The logarithm of the percent at the top of the law's parabola, or a little after.
        top = (0.045 * self.log_001_db + self.bend + 0.033 * math.log(0.01) - 0.655) / 0.066
        fade_db = clip(fade_db, DRY_DB, jnp.inf)
        ends = jnp.maximum(top, -25), jnp.full_like(top, math.log(100))
        log_percent = invert_falling(_fade_at_log_percent, self, fade_db, *ends)
        return jnp.where(self.is_wet, exp(log_percent), 0)

    def while_raining(self, rain_percent: Array) -> Lognormal:
        """The least-squares line through the law's points that lie under `rain_percent`."""
        rain_percent = clip(rain_percent, 0.0201, 100)[..., None]
        percent = jnp.array(_FITTED_PERCENT, rain_percent.dtype)
        is_used = percent < rain_percent
        deviates = normal_deviate(jnp.where(is_used, percent / rain_percent, 0.5))
        logs = FadeLaw(*(field[..., None] for field in self)).log_db(percent)

        def mean(values: Array) -> Array:
            return jnp.sum(is_used * values, axis=-1, keepdims=True) / is_used.sum(-1)[..., None]

        centred = deviates - mean(deviates)
        log_sigma = mean(centred * logs) / mean(centred**2)
        return Lognormal((mean(logs) - log_sigma * mean(deviates))[..., 0], log_sigma[..., 0])


def _fade_at_log_percent(law: FadeLaw, log_percent: Array) -> Array:
    return exp(law.log_db(exp(log_percent)))


def _slant_and_ground_km(height_km: Array, elevation_deg: Array) -> tuple[Array, Array]:
    cosine, sine = cos_and_sin(jnp.radians(elevation_deg))
    curved = (jnp.sqrt(sine**2 + 2 * height_km / _EFFECTIVE_EARTH_KM) + sine) / 2
    slant_km = height_km / jnp.where(elevation_deg < 5, curved, sine)
    return slant_km, slant_km * cosine


@jax.jit
def fade_law(path: RainPath) -> FadeLaw:
    frequency_ghz, elevation_deg, tilt_deg, lat_deg, height_km, rain_mm_h, _ = as_floats(*path)
    is_wet = (height_km > 0) & (rain_mm_h > 0)
    height_km, rain_mm_h = jnp.where(is_wet, height_km, 1), jnp.where(is_wet, rain_mm_h, 1)
    slant_km, ground_km = _slant_and_ground_km(height_km, elevation_deg)
    db_per_km = p838_db_per_km(rain_mm_h, frequency_ghz, elevation_deg, tilt_deg)
    sine = clip(cos_and_sin(jnp.radians(elevation_deg))[1], 1e-9, 1)

    spread = 0.78 * safe_sqrt(ground_km * db_per_km / frequency_ghz)
    # Step 5 without its arctangent, so that it holds at the zenith.
    wet_km = jnp.minimum(slant_km / (0.62 + spread + 0.38 * exp(-2 * ground_km)), height_km / sine)
    tropical_deg = clip(36 - jnp.abs(lat_deg), 0, 36)
    depth = 31 * (1 - exp(-elevation_deg / (1 + tropical_deg))) * jnp.sqrt(wet_km * db_per_km)
    at_001_db = db_per_km * wet_km / (1 + jnp.sqrt(sine) * (depth / frequency_ghz**2 - 0.45))
    is_low = (elevation_deg < 25) & (tropical_deg > 0)
    beta = 0.005 * tropical_deg + jnp.where(is_low, 1.8 - 4.25 * sine, 0)
    return FadeLaw(*jnp.broadcast_arrays(log(at_001_db), beta * sine, is_wet))


def p618_attenuation_db(path: RainPath, percent: Floats) -> Float[Array, "*shape"]:
    """Return the rain attenuation exceeded for a percentage of the year (ITU-R P.618-14, 2.2.1.1).

    The form for elevations under 5° has no published check value.

    Args:
        path: The Earth-space path and its rain statistics.
        percent: The percentage of an average year, from 0.001 to 5.

    Returns:
        The attenuation in dB. Its shape is that of the arguments, broadcast together.

    Examples:
        >>> london = RainPath(14.25, 31.077, 0.0, 51.5, 2.42135, 26.48052)
        >>> round(float(p618_attenuation_db(london, 0.01)), 2)
        6.8
    """
    return fade_law(path).fade_db(as_floats(percent, path.frequency_ghz)[0])


def p618_fading_percent(path: RainPath) -> Float[Array, "*shape"]:
    """Return the probability of any rain attenuation on a path (ITU-R P.618-14, 2.2.1.2).

    Args:
        path: The Earth-space path, with its `rain_percent`.

    Returns:
        The percentage of an average year. Its shape is that of the arguments, broadcast together.
    """
    height_km, elevation_deg, percent = as_floats(
        path.rain_height_km, path.elevation_deg, path.rain_percent
    )
    is_wet = (height_km > 0) & (percent > 0)
    _, ground_km = _slant_and_ground_km(jnp.where(is_wet, height_km, 1), elevation_deg)
    chance = clip(percent / 100, 1e-9, 1 - 1e-6)
    correlation = 0.59 * exp(-ground_km / 31) + 0.41 * exp(-ground_km / 800)
    both = joint_normal_tail(normal_deviate(chance), normal_deviate(chance), correlation)
    log_dry = jnp.log1p(-chance) + chance * log((both - chance**2) / (chance * (1 - chance)))
    return jnp.where(is_wet, -100 * jnp.expm1(log_dry), 0)
