"""Antenna patterns that other packages add."""

import abc
from collections.abc import Sequence
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxint.backend.precision import in_common_float
from jaxint.radio.antennas.keys import AntennaKeys
from jaxint.radio.antennas.tabulated import Tabulated

# Each is 1.2 % past the last, so a parabolic main lobe is within 0.001 dB down to -25 dB.
_ANGLES_DEG = np.append(0, np.geomspace(0.001, 180, 1023))
_BESIDE_A_CORNER = 1e-6


class AntennaPattern(abc.ABC):
    """A rotationally symmetric pattern, as a formula of the keys of an `Antenna`.

    The models sample it at 1024 angles and at its corners, inside the trace, so its keys can be
    batched, differentiated and optimised.

    Args:
        antenna: The antenna, whose numbers may be traced.
        frequency_ghz: The frequency in GHz.

    Attributes:
        source: Words that complete "The pattern is ..." in a report.
        required_keys: The keys of `Antenna` that it needs.
        optional_keys: Those that it may have besides.
    """

    source: ClassVar[str]
    required_keys: ClassVar[tuple[str, ...]]
    optional_keys: ClassVar[tuple[str, ...]] = ()

    def __init__(self, antenna: AntennaKeys, frequency_ghz: Array) -> None:
        self.antenna, self.frequency_ghz = antenna, frequency_ghz

    @abc.abstractmethod
    def gain_dbi(self, angle_deg: Array) -> Array:
        """Return the gain in dBi at each of a flat array of off-axis angles, from 0 to 180°."""

    def corners_deg(self) -> Sequence[ArrayLike]:
        """Return the off-axis angles at which the gain has a kink or a step."""
        return ()


def sampled_pattern(
    plugin: type[AntennaPattern], antenna: AntennaKeys, frequency_ghz: ArrayLike
) -> Tabulated:
    antenna, frequency = in_common_float((antenna, jnp.asarray(frequency_ghz)))
    formula = plugin(antenna, frequency)
    corners_deg = jnp.asarray(list(formula.corners_deg()), frequency.dtype)
    sides_deg = [corners_deg * (1 + side * _BESIDE_A_CORNER) for side in (-1, 1)]
    angles_deg = jnp.concatenate([jnp.asarray(_ANGLES_DEG, frequency.dtype), *sides_deg])
    angles_deg = jnp.sort(jnp.clip(angles_deg, 0, 180))
    return Tabulated(angles_deg, jnp.asarray(formula.gain_dbi(angles_deg), frequency.dtype))
