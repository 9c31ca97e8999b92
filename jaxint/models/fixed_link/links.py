"""A radio-relay hop, or a list of them, and its fading."""

from collections.abc import Iterator
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxint.models.file_kinds import EntryTable, FileKinds
from jaxint.models.lists import Entries
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Relation,
    Scalar,
    child,
    choice,
    given,
    listable,
    missing_faults,
)
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.geometry import AZIMUTH, LATITUDE, LONGITUDE, Ground, ground_at
from jaxint.radio.multipath import occurrence
from jaxint.radio.multipath.fades import DeepFades, P530Fades, p530_fades
from jaxint.radio.multipath.occurrence import CONTINENTS_DB, TERRAINS_DB, Hop

_ALTITUDE: dict[str, Any] = {"at_least": -500, "at_most": 10_000}
_EFFECTIVE_EARTH_KM = 8500.0
# For each law, the keys from which the geoclimatic factor follows, and the others that it uses.
_LAW_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "P.530-7": (
        ("gradient_percent", "continent", "lat_deg"),
        ("coastal_fraction", "terrain", "water"),
    ),
    "P.530-17": (("dn1", "roughness_m"), ()),
    "P.530-17 quick": (("dn1",), ()),
    "P.530-18": (("geoclimatic_factor",), ("dn75", "terrain_altitude_m")),
    "TSB-10F": ((), ("climate_factor", "roughness_m", "mean_temperature_c")),
}


class Link(Entries):
    """A line-of-sight hop and its fading law (ITU-R P.530 or TSB-10F), or a list of hops.

    `noise_dbw` is in the receiver's bandwidth. Altitudes are the antennas', above the sea.
    """

    file_kinds: ClassVar[FileKinds] = (
        EntryTable(bandwidths=dict.fromkeys(("noise_dbw", "received_dbw"), "bandwidth_mhz")),
    )

    length_km: Scalar = listable(
        at_least=0.01,
        at_most=1000,
        unit="km",
        plausible=plausible.HOP_LENGTH,
        meaning="The length of the hop.",
    )
    tx_altitude_m: Scalar = listable(
        **_ALTITUDE,
        unit="m",
        plausible=plausible.HOP_ALTITUDE,
        meaning="The transmitting antenna's altitude above the sea.",
    )
    rx_altitude_m: Scalar = listable(
        **_ALTITUDE,
        unit="m",
        plausible=plausible.HOP_ALTITUDE,
        meaning="The receiving antenna's altitude above the sea.",
    )
    fade_margin_db: Scalar = listable(
        at_least=0,
        at_most=120,
        unit="dB",
        plausible=plausible.FADE_MARGIN,
        meaning="The fade at which the hop fails without interference.",
    )
    noise_dbw: Scalar = listable(
        at_least=-300,
        at_most=0,
        unit="dBW",
        plausible=plausible.RECEIVER_NOISE,
        meaning="The noise in the receiver's bandwidth.",
    )
    reliability_percent: Scalar = listable(
        99.999,
        at_least=50,
        below=100,
        unit="%",
        plausible=plausible.RELIABILITY,
        meaning="The reliability at which the loss of margin is found.",
    )
    frequency_ghz: Scalar | None = listable(
        None,
        above=0,
        at_most=3000,
        unit="GHz",
        plausible=plausible.FREQUENCY,
        meaning="The hop's own frequency; by default the scenario's.",
    )
    received_dbw: Scalar | None = listable(
        None,
        unit="dBW",
        plausible=plausible.RECEIVED_CARRIER,
        meaning="The unfaded carrier, which an analogue hop needs.",
    )

    fading: str = choice(*_LAW_KEYS, default="P.530-7", meaning="The law of multipath fading.")
    period: str = choice(
        "worst-month",
        "year",
        default="worst-month",
        meaning="The period that percents of time refer to.",
    )
    geoclimatic_factor: Scalar | None = listable(
        None,
        above=0,
        at_most=1,
        plausible=plausible.GEOCLIMATIC_FACTOR,
        meaning="P.530's factor K; by default from the law's other keys.",
    )
    gradient_percent: Scalar | None = listable(
        None,
        above=0,
        at_most=100,
        unit="%",
        plausible=plausible.GRADIENT_TIME,
        meaning="P.530-7's time with a refractivity gradient below -100 N-units/km.",
    )
    terrain: str | None = choice(
        *TERRAINS_DB, default=None, meaning="The kind of terrain, for P.530-7."
    )
    continent: str | None = choice(
        *CONTINENTS_DB, default=None, meaning="The continent, for P.530-7."
    )
    coastal_fraction: Scalar | None = listable(
        None,
        at_least=0,
        at_most=1,
        plausible=plausible.FRACTION,
        meaning="The part of the path that is coastal, for P.530-7.",
    )
    water: str | None = choice(
        "large",
        "medium",
        default=None,
        meaning="The size of the water beside a coastal path, for P.530-7.",
    )
    dn1: Scalar | None = listable(
        None,
        at_least=-2000,
        at_most=0,
        unit="N-units/km",
        plausible=plausible.REFRACTIVITY_GRADIENT,
        meaning="The refractivity gradient not exceeded for 1 % of the year, for P.530-17.",
    )
    roughness_m: Scalar | None = listable(
        None,
        at_least=0,
        at_most=5000,
        unit="m",
        plausible=plausible.ROUGHNESS,
        meaning="The standard deviation of the terrain's height.",
    )
    dn75: Scalar | None = listable(
        None,
        at_least=0,
        at_most=200,
        unit="N-units",
        plausible=plausible.REFRACTIVITY_INCREASE,
        meaning="The refractivity parameter dN75 from ITU's map, for P.530-18.",
    )
    terrain_altitude_m: Scalar | None = listable(
        None,
        **_ALTITUDE,
        unit="m",
        plausible=plausible.HOP_ALTITUDE,
        meaning="The mean altitude of the terrain under the path, for P.530-18.",
    )
    climate_factor: Scalar | None = listable(
        None,
        above=0,
        at_most=100,
        plausible=plausible.CLIMATE_FACTOR,
        meaning="The climate factor of TSB-10F; by default 1.",
    )
    mean_temperature_c: Scalar | None = listable(
        None,
        at_least=-60,
        at_most=50,
        unit="°C",
        plausible=plausible.MEAN_TEMPERATURE,
        meaning="The year's mean temperature, which sets TSB-10F's fade season.",
    )

    lat_deg: Scalar | None = listable(
        None, **LATITUDE, unit="°", plausible=plausible.LATITUDE, meaning="The receiver's latitude."
    )
    lon_deg: Scalar | None = listable(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The receiver's longitude.",
    )
    azimuth_deg: Scalar | None = listable(
        None,
        **AZIMUTH,
        unit="°",
        plausible=plausible.ANY,
        meaning="The azimuth at which the receiver looks, clockwise from north.",
    )
    elevation_deg: Scalar | None = listable(
        None,
        at_least=-90,
        at_most=90,
        unit="°",
        plausible=plausible.HOP_ELEVATION,
        meaning="The elevation at which the receiver looks; by default the transmitter's.",
    )
    bandwidth_mhz: Scalar | None = listable(
        None,
        above=0,
        unit="MHz",
        plausible=plausible.BANDWIDTH,
        meaning="The receiver's bandwidth.",
    )
    feeder_loss_db: Scalar = listable(
        0.0,
        at_least=0,
        unit="dB",
        plausible=plausible.FEEDER_LOSS,
        meaning="The loss between the antenna and the receiver.",
    )
    antenna: Antenna | None = child(Antenna, None, meaning="The receiving antenna.")

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        deriving, others = _LAW_KEYS[self.fading]
        if self.fading == "P.530-18":
            yield from missing_faults(
                self, '"P.530-18" needs it, from ITU\'s maps.', *deriving, *others
            )
        elif self.geoclimatic_factor is None:
            why = f'"{self.fading}" needs it, or else geoclimatic_factor.'
            yield from missing_faults(self, why, *deriving)
        if self.period == "year":
            key = "mean_temperature_c" if self.fading == "TSB-10F" else "lat_deg"
            yield from missing_faults(self, "the average year needs it.", key)
        if self.antenna is not None:
            yield from (fault.under("antenna") for fault in self.antenna.circular_faults())

    def _relations(self) -> Iterator[Relation]:
        if self.terrain == "mountains":
            is_high = (self.tx_altitude_m > 700) & (self.rx_altitude_m > 700)
            yield Relation("terrain", is_high, 'P.530-7 has "mountains" only above 700 m.')

    def unused_key_warnings(self) -> Iterator[Fault]:
        deriving, others = _LAW_KEYS[self.fading]
        if self.fading == "TSB-10F":
            used = others
        elif self.geoclimatic_factor is None or self.fading == "P.530-18":
            used = (*deriving, *others)
        else:
            used = ("geoclimatic_factor",)
        known = dict.fromkeys(key for pair in _LAW_KEYS.values() for keys in pair for key in keys)
        for key in known:
            if key not in (*used, "lat_deg") and getattr(self, key) is not None:
                yield Fault(key, f'it is not used: "{self.fading}" takes {", ".join(used)}.')

    def hop(self, frequency_ghz: Scalar) -> Hop:
        own_ghz = frequency_ghz if self.frequency_ghz is None else self.frequency_ghz
        return Hop(
            *map(jnp.asarray, (self.length_km, own_ghz, self.tx_altitude_m, self.rx_altitude_m))
        )

    def occurrence_percent(self, hop: Hop) -> Array:
        """Of the worst month; for TSB-10F, of the fade season."""
        if self.fading == "TSB-10F":
            climate = jnp.asarray(1.0 if self.climate_factor is None else self.climate_factor)
            return hop.tsb_10f_percent(
                climate, None if self.roughness_m is None else given(self.roughness_m)
            )
        factor = (
            self._factor(hop) if self.geoclimatic_factor is None else given(self.geoclimatic_factor)
        )
        if self.fading == "P.530-7":
            return hop.p530_7_percent(factor)
        if self.fading == "P.530-18":
            return hop.p530_18_percent(factor, given(self.dn75), given(self.terrain_altitude_m))
        return hop.p530_17_percent(factor, is_quick=self.fading.endswith("quick"))

    def _factor(self, hop: Hop) -> Array:
        if self.fading != "P.530-7":
            roughness_m = given(self.roughness_m) if self.fading == "P.530-17" else None
            return occurrence.p530_17_factor(given(self.dn1), roughness_m)
        assert self.continent is not None
        place = (hop.terrain_db(self.terrain or "unknown"), given(self.lat_deg))
        inland = occurrence.p530_7_inland_factor(
            given(self.gradient_percent), *place, self.continent
        )
        if self.coastal_fraction is None:
            return inland
        fraction, is_large = given(self.coastal_fraction), self.water != "medium"
        return occurrence.p530_7_coastal_factor(inland, *place, fraction, is_large=is_large)

    def fades(self, hop: Hop) -> P530Fades | DeepFades:
        percent, is_year = self.occurrence_percent(hop), self.period == "year"
        if self.fading == "TSB-10F":
            season = occurrence.tsb_10f_season(given(self.mean_temperature_c)) if is_year else 1
            return DeepFades(percent * season)
        year_db = hop.year_db(given(self.lat_deg)) if is_year else 0.0
        return p530_fades(percent, 7 if self.fading == "P.530-7" else 18, year_db)

    def ground_and_axis(self) -> tuple[Ground, Vector3]:
        """Of the receiver, which looks at the transmitter unless an elevation is given."""
        lat_deg, lon_deg = (
            0.0 if angle is None else angle for angle in (self.lat_deg, self.lon_deg)
        )
        ground, elevation_deg = ground_at(lat_deg, lon_deg, self.rx_altitude_m), self.elevation_deg
        if elevation_deg is None:
            climb = jnp.arctan((self.tx_altitude_m - self.rx_altitude_m) / (1e3 * self.length_km))
            elevation_deg = jnp.degrees(climb - self.length_km / (2 * _EFFECTIVE_EARTH_KM))
        return ground, ground.direction(given(self.azimuth_deg), jnp.asarray(elevation_deg))
