"""An antenna pattern that every model can use once this package is installed."""

import jax.numpy as jnp
from jax import Array

from jaxint.plugins import AntennaPattern


class Parabolic(AntennaPattern):
    """3 dB down at `half_beamwidth_deg`, and level once it has fallen to `near_sidelobe_db`."""

    source = "a parabolic main lobe over a level floor"
    required_keys = ("peak_gain_dbi", "half_beamwidth_deg", "near_sidelobe_db")

    def gain_dbi(self, angle_deg: Array) -> Array:
        peak_dbi, half_width_deg, floor_db = self._values()
        return peak_dbi + jnp.maximum(-3 * (angle_deg / half_width_deg) ** 2, floor_db)

    def corners_deg(self) -> list[Array]:
        _, half_width_deg, floor_db = self._values()
        return [half_width_deg * jnp.sqrt(-floor_db / 3)]

    def _values(self) -> list[Array]:
        return [getattr(self.antenna, key) for key in self.required_keys]
