"""An earth station, or a list of them."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

from jaxint.models.sky.stations import Station
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Scalar, given, listable, missing_faults
from jaxint.parameters.rules import MOST_ENTRIES_NAMED
from jaxint.radio import plausible
from jaxint.radio.geometry import (
    AZIMUTH,
    LONGITUDE,
    Ground,
    ground_at,
    gso_position_km,
    on_sphere,
)
from jaxint.radio.horizon import gso_elevation_deg


class EarthStation(Station):
    """A receiving earth station, or a list of them.

    It points at a geostationary satellite, or else along an azimuth and an elevation.
    """

    gso_longitude_deg: Scalar | None = listable(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude of the geostationary satellite at which the station points.",
    )
    azimuth_deg: Scalar | None = listable(
        None,
        **AZIMUTH,
        unit="°",
        plausible=plausible.ANY,
        meaning="The boresight's azimuth, in place of gso_longitude_deg.",
    )
    elevation_deg: Scalar | None = listable(
        None,
        at_least=0,
        at_most=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The boresight's elevation, in place of gso_longitude_deg.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        if self.gso_longitude_deg is None:
            why = "give azimuth_deg and elevation_deg, or gso_longitude_deg."
            yield from missing_faults(self, why, "azimuth_deg", "elevation_deg")
        elif self.azimuth_deg is not None or self.elevation_deg is not None:
            yield Fault("gso_longitude_deg", "give it, or azimuth_deg and elevation_deg; not both.")

    def horizon_faults(self) -> Iterator[Fault]:
        """Of concrete values. One fault serves for stations that share a cause."""
        if self.gso_longitude_deg is None:
            return
        place = (self.lat_deg, self.lon_deg, self.height_m)
        elevations_deg = gso_elevation_deg(self.gso_longitude_deg, *place)
        hidden = np.argwhere(elevations_deg < -1e-3).tolist()
        mirrored_deg = gso_elevation_deg(-self.gso_longitude_deg, *place)
        is_one_cause = bool((mirrored_deg >= 0).all()) or len(hidden) > MOST_ENTRIES_NAMED
        for at in hidden[:1] if is_one_cause else hidden:
            cause = f"the satellite is {-elevations_deg[*at]:.1f}° below the station's horizon."
            if is_one_cause and len(hidden) > 1:
                cause += f" It is hidden from {len(hidden):,} of {elevations_deg.size:,} stations."
            if mirrored_deg[*at] >= 0:
                cause += " Is the sign of this longitude or of lon_deg wrong? West is negative."
            yield Fault("gso_longitude_deg", cause, *at)

    def ground_and_axis(self, is_on_sphere: bool = False) -> tuple[Ground, Vector3]:
        ground = ground_at(self.lat_deg, self.lon_deg, self.height_m)
        ground = on_sphere(ground, self.height_m) if is_on_sphere else ground
        if self.gso_longitude_deg is None:
            return ground, ground.direction(given(self.azimuth_deg), given(self.elevation_deg))
        satellite_km = gso_position_km(jnp.asarray(self.gso_longitude_deg))
        return ground, satellite_km.minus(ground.position_km).unit()
