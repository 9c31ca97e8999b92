"""What every pattern offers to the models."""

import abc

import equinox as eqx
from jax import Array

from jaxint.numerics.precision import by_precision

# Pointing error is modelled on a plane, where an angle can pass 180°.
LAST_ANGLE_DEG = 360.0


class Stretch(eqx.Module):
    """A run of angles over which the gain only falls or only rises. It is highest at `top_deg`."""

    top_deg: Array

    @abc.abstractmethod
    def crossing_deg(self, threshold_dbi: Array) -> Array:
        """The far end of the part above a threshold; exactly `top_deg` if no part is."""


class Pattern(eqx.Module):
    """A rotationally symmetric pattern, seen as a chain of stretches.

    `gain_dbi` broadcasts against the parameters; the other methods need scalar parameters.
    """

    @abc.abstractmethod
    def gain_dbi(self, angle_deg: Array) -> Array: ...

    @abc.abstractmethod
    def gain_range_dbi(self) -> tuple[Array, Array]:
        """A bound from below, and the highest gain."""

    @abc.abstractmethod
    def corners_deg(self) -> Array:
        """The angles at which the gain has a kink or a step."""

    @abc.abstractmethod
    def stretch_index(self, angle_deg: Array) -> Array:
        """The index of the stretch that holds an angle."""

    @abc.abstractmethod
    def stretch(self, index: Array) -> Stretch: ...

    @abc.abstractmethod
    def most_stretches(self) -> int: ...

    def mostly_falls(self) -> bool:
        """Whether one stretch usually covers every angle that pointing error can reach."""
        return False


def plateau_tilt_db(like: Array) -> float:
    """A fall across each plateau, just above rounding, so that a level on it has a gradient."""
    return by_precision(like, 3e-5, 1e-9)
