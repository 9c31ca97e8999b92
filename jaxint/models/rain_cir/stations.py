"""An uplink station and its rain."""

from collections.abc import Iterator
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.file_kinds import FileKinds, RainMaps
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Record, Scalar, number
from jaxint.radio import plausible
from jaxint.radio.geometry import LATITUDE, LONGITUDE, Ground, ground_at, gso_look_angles
from jaxint.radio.horizon import gso_elevation_deg
from jaxint.radio.regions import HEIGHT

RAIN_KEYS = {
    "lognormal": ("rain_median_mm_h", "rain_log_sigma", "rain_height_km"),
    "P.1815": ("rain_001_mm_h", "rain_percent", "rain_height_km"),
}
_SAME_CLIMATE_DEG = 0.25


class RainStation(Record):
    """A transmitting earth station and its rain statistics.

    `rain_height_km` is above the station. `climate_lat_deg` and `climate_lon_deg` say where the
    rain figures come from; `load` sets them when it reads ITU's maps.
    """

    file_kinds: ClassVar[FileKinds] = (
        RainMaps({key: key for keys in RAIN_KEYS.values() for key in keys}, by_method=RAIN_KEYS),
    )

    lat_deg: Scalar | None = number(
        None, **LATITUDE, unit="°", plausible=plausible.LATITUDE, meaning="The station's latitude."
    )
    lon_deg: Scalar | None = number(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The station's longitude.",
    )
    height_m: Scalar | None = number(
        None,
        **HEIGHT,
        unit="m",
        plausible=plausible.HEIGHT,
        meaning="The station's height above the sea.",
    )
    elevation_deg: Scalar | None = number(
        None,
        above=0,
        at_most=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The path's elevation; by default from the place and the satellite.",
    )
    power_control_db: Scalar = number(
        0.0,
        at_least=0,
        unit="dB",
        plausible=plausible.POWER_CONTROL,
        meaning="The most fade that power control cancels.",
    )
    rain_height_km: Scalar | None = number(
        None,
        at_least=-10,
        at_most=20,
        unit="km",
        plausible=plausible.RAIN_HEIGHT,
        meaning="The height of the rain above the station.",
    )
    rain_median_mm_h: Scalar | None = number(
        None,
        at_least=0,
        at_most=100,
        unit="mm/h",
        plausible=plausible.MEDIAN_RAIN,
        meaning="The median of the lognormal rain rate.",
    )
    rain_log_sigma: Scalar | None = number(
        None,
        at_least=0.05,
        at_most=5,
        plausible=plausible.RAIN_LOG_SIGMA,
        meaning="The standard deviation of the rain rate's natural logarithm.",
    )
    rain_001_mm_h: Scalar | None = number(
        None,
        at_least=0,
        at_most=1000,
        unit="mm/h",
        plausible=plausible.HEAVY_RAIN,
        meaning='The rain rate exceeded for 0.01 % of the year, for "P.1815".',
    )
    rain_percent: Scalar | None = number(
        None,
        at_least=0,
        at_most=100,
        unit="%",
        plausible=plausible.RAINY_TIME,
        meaning='The part of the year with any rain, for "P.1815".',
    )
    climate_lat_deg: Scalar | None = number(
        None,
        **LATITUDE,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude at which ITU's maps are read; by default the station's.",
    )
    climate_lon_deg: Scalar | None = number(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude at which ITU's maps are read; by default the station's.",
    )

    def has_place(self) -> bool:
        return self.lat_deg is not None and self.lon_deg is not None

    def ground(self) -> Ground:
        return ground_at(*self._place())

    def look_deg(self, satellite_longitude_deg: Scalar | None) -> tuple[Array, Array]:
        """Azimuth and elevation, by geometry."""
        assert satellite_longitude_deg is not None
        lat_deg, lon_deg, height_m = self._place()
        return gso_look_angles(lat_deg, lon_deg, satellite_longitude_deg, height_m)[:2]

    def used_elevation_deg(self, satellite_longitude_deg: Scalar | None) -> Array:
        if self.elevation_deg is not None:
            return jnp.asarray(self.elevation_deg)
        return self.look_deg(satellite_longitude_deg)[1]

    def concrete_elevation_deg(self, satellite_longitude_deg: Scalar | None) -> float:
        """`used_elevation_deg` for checks, with nothing to compile."""
        if self.elevation_deg is not None:
            return float(self.elevation_deg)
        assert satellite_longitude_deg is not None
        return float(gso_elevation_deg(satellite_longitude_deg, *self._place()))

    def _place(self) -> tuple[Scalar, Scalar, Scalar]:
        assert self.lat_deg is not None
        assert self.lon_deg is not None
        return self.lat_deg, self.lon_deg, 0.0 if self.height_m is None else self.height_m

    def climate_warnings(self) -> Iterator[Fault]:
        if (
            self.has_place()
            and self.climate_lat_deg is not None
            and self.climate_lon_deg is not None
        ):
            climate_deg = np.array([self.climate_lat_deg, self.climate_lon_deg])
            moved_deg = (np.array(self._place()[:2]) - climate_deg + 180) % 360 - 180
            if np.abs(moved_deg).max() > _SAME_CLIMATE_DEG:
                where = "{:g}, {:g}".format(*climate_deg)
                yield Fault("", f"the station has moved, but its rain is still that of {where}.")
