"""A downlink, or a list of them."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.file_kinds import EntryTable, FileKinds, RainMaps
from jaxint.models.link_degradation.efficiency import PLAUSIBLE_THRESHOLD
from jaxint.models.link_degradation.rain import Rain, rain_of
from jaxint.models.lists import Entries
from jaxint.numerics.decibels import to_db
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.flags import flag
from jaxint.parameters.records import Scalar, given, listable, missing_faults
from jaxint.parameters.rules import Plausible, Slip
from jaxint.radio import plausible
from jaxint.radio.antennas.piecewise import Piecewise
from jaxint.radio.antennas.recommendations import s1428
from jaxint.radio.geometry import (
    EQUATORIAL_RADIUS_KM,
    GSO_RADIUS_KM,
    LATITUDE,
    LONGITUDE,
    Ground,
    ground_at,
    gso_position_km,
    on_sphere,
)
from jaxint.radio.horizon import gso_elevation_deg
from jaxint.radio.link import BOLTZMANN_J_K, LIGHT_SPEED_M_GHZ, free_space_loss_db, noise_dbw_hz
from jaxint.radio.rain.p618 import RainPath, fade_law
from jaxint.radio.regions import HEIGHT

_FCC_HEADINGS = {
    "names": ["carrier_num"],
    "frequency_ghz": ["freq_GHz"],
    "lat_deg": ["es_lat_deg"],
    "lon_deg": ["es_lon_deg"],
    "gso_longitude_deg": ["gso_lon_deg"],
    "eirp_dbw": ["satellite_eirp_dBW"],
    "bandwidth_khz": ["ibw_kHz"],
    "diameter_m": ["es_rx_diameter_m"],
    "peak_gain_dbi": ["es_rx_gain_dBi"],
    "noise_temperature_k": ["es_Tsys_K"],
    "internal_ci_db": ["ci_internal_dB"],
    "threshold_db": ["obj_cni_threshold_dB"],
    "acm": ["ACM (Yes/No)"],
    "rain_rate_mm_h": ["rr_mmh"],
}
_FCC_RESULTS = (
    "calc_gso_elevation_deg",
    "calc_cn_clearsky_dB",
    "calc_cni_clearsky_margin_dB",
    "calc_rain_margin_dB",
    "calc_baseline_unavail_perc",
)
_MAPPED = {
    "height_m": "height_m",
    "rain_rate_mm_h": "rain_001_mm_h",
    "rain_height_km": "rain_altitude_km",
}
_MOST_DENSITY_DBW_HZ = 5
_LEAST_S1428_RATIO, _MOST_P618_GHZ = 20, 55
# How far a dish's gain may be from that of an aperture of its size that is 100 % efficient.
_EFFICIENCY_DB = (-7.0, 0.5)


class Link(Entries):
    """A carrier from a satellite, with the station that receives it and its rain."""

    file_kinds: ClassVar[FileKinds] = (
        EntryTable(
            headings=_FCC_HEADINGS, unused=_FCC_RESULTS, bandwidths={"eirp_dbw": "bandwidth_khz"}
        ),
        RainMaps(_MAPPED),
    )

    frequency_ghz: Scalar = listable(
        at_least=1,
        at_most=1000,
        unit="GHz",
        plausible=plausible.FREQUENCY,
        meaning="The carrier's frequency.",
    )
    lat_deg: Scalar = listable(
        **LATITUDE, unit="°", plausible=plausible.LATITUDE, meaning="The station's latitude."
    )
    lon_deg: Scalar = listable(
        **LONGITUDE, unit="°", plausible=plausible.LONGITUDE, meaning="The station's longitude."
    )
    height_m: Scalar | None = listable(
        None,
        **HEIGHT,
        unit="m",
        plausible=plausible.HEIGHT,
        meaning="The station's height above sea level; by default from the map of P.1511.",
    )
    gso_longitude_deg: Scalar | None = listable(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude of the wanted satellite, unless the station tracks `[wanted]`.",
    )
    eirp_dbw: Scalar = listable(
        unit="dBW",
        plausible=Plausible(-30, 80, (Slip("Is it in dBm?", offset=-30),)),
        meaning="The carrier's e.i.r.p. toward the station.",
    )
    bandwidth_khz: Scalar = listable(
        above=0,
        unit="kHz",
        plausible=Plausible(1e-3, 5e6, (Slip("Is it in Hz?", 1e-3),)),
        meaning="The carrier's occupied bandwidth.",
    )
    diameter_m: Scalar | None = listable(
        None,
        above=0,
        unit="m",
        plausible=plausible.DIAMETER,
        meaning="The dish's diameter, which sets the shape of its pattern under a constellation.",
    )
    peak_gain_dbi: Scalar = listable(
        unit="dBi", plausible=plausible.PEAK_GAIN, meaning="The dish's peak gain."
    )
    noise_temperature_k: Scalar = listable(
        above=0,
        unit="K",
        plausible=plausible.STATION_NOISE,
        meaning="The system noise temperature in a clear sky.",
    )
    internal_ci_db: Scalar = listable(
        40.0,
        unit="dB",
        plausible=Plausible(5, 200, (Slip("Is it I/C?", -1),)),
        meaning="The network's own C/I, which rain does not change.",
    )
    threshold_db: Scalar = listable(
        unit="dB", plausible=PLAUSIBLE_THRESHOLD, meaning="The C/(N+I) below which the link is out."
    )
    acm: Scalar = flag(meaning="Whether the link has adaptive coding and modulation.")
    rain_rate_mm_h: Scalar | None = listable(
        None,
        at_least=0,
        at_most=1000,
        unit="mm/h",
        plausible=plausible.HEAVY_RAIN,
        meaning="The rate exceeded for 0.01 % of the year; by default from the map of P.837.",
    )
    rain_height_km: Scalar | None = listable(
        None,
        at_least=0,
        at_most=20,
        unit="km",
        plausible=plausible.RAIN_HEIGHT,
        meaning="The rain's height above sea level; by default from the map of P.839.",
    )
    tilt_deg: Scalar = listable(
        45.0,
        at_least=-180,
        at_most=180,
        unit="°",
        plausible=plausible.ANY,
        meaning="The polarisation's tilt from the horizontal; 45 for circular.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        why = "give it, or load the scenario from a file to take it from the ITU's maps."
        yield from missing_faults(self, why, *_MAPPED)

    def ground_and_axis(self, is_on_sphere: bool = False) -> tuple[Ground, Vector3]:
        ground = ground_at(self.lat_deg, self.lon_deg, given(self.height_m))
        ground = on_sphere(ground, given(self.height_m)) if is_on_sphere else ground
        if self.gso_longitude_deg is None:
            return ground, ground.up
        return ground, gso_position_km(self.gso_longitude_deg).minus(ground.position_km).unit()

    def elevation_and_range(self) -> tuple[Array, Array]:
        """Of a geostationary satellite, in degrees and km."""
        ground = ground_at(self.lat_deg, self.lon_deg, given(self.height_m))
        path_km = gso_position_km(given(self.gso_longitude_deg)).minus(ground.position_km)
        return ground.look_along(path_km)[1:]

    def noise_dbw(self) -> Array:
        return noise_dbw_hz(self.noise_temperature_k) + to_db(1e3 * jnp.asarray(self.bandwidth_khz))

    def clear_sky_cn_db(self, range_km: Array | None = None) -> Array:
        """By default at the range of a geostationary satellite."""
        range_km = self.elevation_and_range()[1] if range_km is None else range_km
        loss_db = free_space_loss_db(range_km, self.frequency_ghz)
        return self.eirp_dbw + self.peak_gain_dbi - loss_db - self.noise_dbw()

    def rain(self, elevation_deg: Array | None = None) -> Rain:
        """By default at the elevation of a geostationary satellite."""
        elevation_deg = self.elevation_and_range()[0] if elevation_deg is None else elevation_deg
        path = RainPath(
            self.frequency_ghz,
            jnp.maximum(elevation_deg, 0),
            self.tilt_deg,
            self.lat_deg,
            given(self.rain_height_km) - given(self.height_m) / 1000,
            given(self.rain_rate_mm_h),
        )
        return rain_of(fade_law(path))

    def pattern(self) -> Piecewise:
        """S.1428's, whose own peak is not `peak_gain_dbi`."""
        return s1428(given(self.diameter_m) * self.frequency_ghz / LIGHT_SPEED_M_GHZ)

    def hidden_faults(self) -> Iterator[Fault]:
        """Of concrete values: links whose satellite is below the horizon."""
        elevations_deg = self._elevations_deg()
        mirrored_deg = self._elevations_deg(-1)
        for at in np.argwhere(elevations_deg < -1e-3).tolist():
            cause = f"the satellite is {-elevations_deg[*at]:.1f}° below the station's horizon."
            if mirrored_deg[*at] >= 0:
                cause += " Is the sign of this longitude or of lon_deg wrong? West is negative."
            yield Fault("gso_longitude_deg", cause, *at)

    def outage_faults(self, least_mode_db: float, range_km: float | None = None) -> Iterator[Fault]:
        """Of concrete values: links that are out in a clear sky, and so have nothing to lose.

        `range_km` is the least to a satellite that is tracked.
        """
        needed_db = np.where(
            self.acm, np.maximum(self.threshold_db, least_mode_db), self.threshold_db
        )
        cni_db, needed_db = np.broadcast_arrays(self._clear_sky_cni_db(range_km), needed_db)
        for at in np.argwhere(cni_db <= needed_db).tolist():
            cause = (
                f"the link is out even in a clear sky: its C/(N+I) is {cni_db[*at]:.1f} dB, and it "
                f"needs {needed_db[*at]:g} dB. Are eirp_dbw and bandwidth_khz those of one carrier?"
            )
            yield Fault("threshold_db", cause, *at)

    def range_warnings(self, has_pattern: bool) -> Iterator[Fault]:
        """Of concrete values: the first link outside each law's range."""
        density_dbw_hz = np.asarray(self.eirp_dbw) - 10 * np.log10(self.bandwidth_khz) - 30
        doubts = [
            (
                "bandwidth_khz",
                density_dbw_hz > _MOST_DENSITY_DBW_HZ,
                f"the e.i.r.p. density is over {_MOST_DENSITY_DBW_HZ} dB(W/Hz). Is it in MHz?",
            ),
            (
                "frequency_ghz",
                np.greater(self.frequency_ghz, _MOST_P618_GHZ),
                f"P.618 is stated up to {_MOST_P618_GHZ} GHz.",
            ),
            (
                "rain_height_km",
                1000 * np.asarray(self.rain_height_km) <= np.asarray(self.height_m),
                "it is not above the station, so there is no rain. Give it above sea level.",
            ),
        ]
        if self.diameter_m is not None:
            ratio = np.asarray(self.diameter_m) * np.asarray(self.frequency_ghz) / LIGHT_SPEED_M_GHZ
            efficiency_db = np.asarray(self.peak_gain_dbi) - 20 * np.log10(math.pi * ratio)
            doubts += [
                (
                    "diameter_m",
                    has_pattern & (ratio < _LEAST_S1428_RATIO),
                    f"S.1428 is stated for dishes of {_LEAST_S1428_RATIO} wavelengths and more.",
                ),
                (
                    "peak_gain_dbi",
                    efficiency_db != np.clip(efficiency_db, *_EFFICIENCY_DB),
                    "it does not fit a dish of diameter_m at frequency_ghz.",
                ),
            ]
        for key, applies, cause in doubts:
            if len(found := np.argwhere(applies).tolist()):
                more = f" The same goes for {len(found) - 1:,} more." if len(found) > 1 else ""
                yield Fault(key, cause + more, *found[0])

    def _elevations_deg(self, sign: int = 1) -> np.ndarray:
        place = (self.lat_deg, self.lon_deg, np.asarray(self.height_m))
        return gso_elevation_deg(sign * np.asarray(self.gso_longitude_deg), *place)

    def _clear_sky_cni_db(self, range_km: Any) -> np.ndarray:
        """In NumPy, so that checking a scenario compiles nothing; within 0.01 dB."""
        if range_km is None:
            elevation = np.radians(self._elevations_deg())
            range_km = np.sqrt(GSO_RADIUS_KM**2 - (EQUATORIAL_RADIUS_KM * np.cos(elevation)) ** 2)
            range_km -= EQUATORIAL_RADIUS_KM * np.sin(elevation)
        loss = (4e3 * math.pi / LIGHT_SPEED_M_GHZ * range_km * np.asarray(self.frequency_ghz)) ** 2
        noise_w = 1e3 * BOLTZMANN_J_K * np.multiply(self.noise_temperature_k, self.bandwidth_khz)
        cn_db = np.add(self.eirp_dbw, self.peak_gain_dbi) - 10 * np.log10(loss * noise_w)
        per_db = math.log(10) / 10
        return -np.logaddexp(-per_db * cn_db, -per_db * np.asarray(self.internal_ci_db)) / per_db
