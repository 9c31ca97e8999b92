"""Terms of a link budget."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxint.numerics.decibels import to_db

LIGHT_SPEED_M_GHZ = 0.299792458
BOLTZMANN_J_K = 1.380649e-23


def free_space_loss_db(range_km: ArrayLike, frequency_ghz: ArrayLike) -> Array:
    """Loss between isotropic antennas, positive (ITU-R P.525).

    >>> round(float(free_space_loss_db(35_786.0, 14.25)), 1)
    206.6
    """
    return 2 * to_db(4e3 * jnp.pi / LIGHT_SPEED_M_GHZ * jnp.asarray(range_km) * frequency_ghz)


def noise_dbw_hz(temperature_k: ArrayLike) -> Array:
    """Thermal noise density, kT.

    >>> round(float(noise_dbw_hz(290.0)), 2)
    -203.98
    """
    # Apart, because the square of kT, which the gradient forms, underflows in float32.
    return to_db(jnp.asarray(temperature_k)) + 10 * math.log10(BOLTZMANN_J_K)
