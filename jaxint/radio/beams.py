"""A geostationary satellite's receiving beam, as seen from the ground."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.parameters.records import Scalar
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.gains import ellipse_stretch
from jaxint.radio.antennas.pattern import Pattern
from jaxint.radio.geometry import Ground, east_of


class _Ellipse(NamedTuple):
    axis_ratio: Array
    major_axis: Vector3
    minor_axis: Vector3


class Beam(NamedTuple):
    satellite_km: Vector3
    centre: Ground
    centre_range_km: Array
    axis: Vector3
    pattern: Pattern
    peak_dbi: Array
    ellipse: _Ellipse | None

    def gain_dbi(self, target_km: Vector3) -> Array:
        path_km = target_km.minus(self.satellite_km)
        angle_deg = angle_between_deg(self.axis, path_km)
        if self.ellipse is not None:
            along_km2 = path_km.dot(self.ellipse.major_axis) ** 2
            across_km2 = path_km.dot(self.ellipse.minor_axis) ** 2
            sine_squared = across_km2 / (along_km2 + across_km2 + 1e-6)
            angle_deg *= ellipse_stretch(self.ellipse.axis_ratio, sine_squared)
        return self.pattern.gain_dbi(angle_deg)


def aim_beam(
    satellite_km: Vector3, centre: Ground, antenna: Antenna, frequency_ghz: Scalar
) -> Beam:
    """An ellipse's major axis lies `orientation_deg` from east toward north, seen from orbit."""
    path_km = centre.position_km.minus(satellite_km)
    range_km, axis, pattern = path_km.length(), path_km.unit(), antenna.pattern_at(frequency_ghz)
    ellipse = None
    if antenna.half_beamwidth_deg is not None and antenna.minor_half_beamwidth_deg is not None:
        turn = jnp.radians(0.0 if antenna.orientation_deg is None else antenna.orientation_deg)
        # The axis points at the Earth, so its own east is the satellite's west.
        west = east_of(axis)
        major_axis = axis.cross(west).times(jnp.sin(turn)).minus(west.times(jnp.cos(turn)))
        axis_ratio = jnp.asarray(antenna.half_beamwidth_deg / antenna.minor_half_beamwidth_deg)
        ellipse = _Ellipse(axis_ratio, major_axis, axis.cross(major_axis))
    peak_dbi = pattern.gain_dbi(jnp.zeros_like(range_km))
    return Beam(satellite_km, centre, range_km, axis, pattern, peak_dbi, ellipse)
