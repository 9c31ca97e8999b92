"""What every pattern offers to the models."""

import abc

import equinox as eqx
from jax import Array

from jaxint.backend.precision import by_precision

# Pointing error is modelled on a plane, where an angle can pass 180°.
LAST_ANGLE_DEG = 360.0


class Stretches(eqx.Module):
    """A pattern cut into runs of angle over which the gain only falls or only rises."""

    @abc.abstractmethod
    def most(self) -> int:
        """An upper bound on their number."""

    @abc.abstractmethod
    def index_at(self, angle_deg: Array) -> Array: ...

    @abc.abstractmethod
    def top_deg(self, index: Array) -> Array:
        """The end of a stretch at which its gain is highest."""

    @abc.abstractmethod
    def crossing_deg(self, index: Array, threshold_dbi: Array) -> Array:
        """The far end of the part of a stretch above a threshold; its top if no part is."""

    def usual_fall(self) -> "Stretches | None":
        """A cheaper form, for patterns in which one stretch usually spans any pointing error.

        Its plateaus need not be tilted.
        """
        return None


class Pattern(eqx.Module):
    """A rotationally symmetric pattern. Only `gain_dbi` broadcasts against the parameters."""

    @abc.abstractmethod
    def gain_dbi(self, angle_deg: Array) -> Array: ...

    @abc.abstractmethod
    def gain_range_dbi(self) -> tuple[Array, Array]:
        """A bound from below, and the highest gain."""

    @abc.abstractmethod
    def corners_deg(self) -> Array:
        """The angles at which the gain has a kink or a step."""

    @abc.abstractmethod
    def stretches(self) -> Stretches: ...


def plateau_tilt_db(like: Array) -> float:
    """A fall across each plateau, just above rounding, so that a level on it has a gradient."""
    return by_precision(like, 3e-5, 1e-9)
