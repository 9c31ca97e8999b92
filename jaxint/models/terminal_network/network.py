"""The keys that describe an uplink network and its victim."""

import dataclasses
from collections.abc import Iterator
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxint.backend.tracing import is_traced
from jaxint.models.file_kinds import BeamContours, EntryTable, FileKinds, SiteValues
from jaxint.models.lists import Entries
from jaxint.models.scenario import Scenario
from jaxint.models.terminal_network.spot_beams import SpotBeam, beam_faults, every_beam
from jaxint.models.terminal_network.terminals import Terminal
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Record,
    Scalar,
    Vector,
    child,
    children,
    choice,
    listable,
    missing_faults,
    number,
    numbers,
    settings,
    text,
)
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.beams import Beam, aim_beam
from jaxint.radio.geometry import LATITUDE, LONGITUDE, ground_at, gso_position_km
from jaxint.radio.regions import Region, SiteList

REFERENCES = {
    "first-terminal": "the first terminal class at the beam centre",
    "mask": "the mask at the beam centre",
    "noise": "the noise at the victim satellite",
}
_DOWNLINK_KEYS = ("beam_lat_deg", "beam_lon_deg", "antenna", "gain_ratio_db")
_CARRIER_KEYS = (
    "carrier_eirp_dbw",
    "carrier_bandwidth_mhz",
    "carrier_relative_gain_db",
    "required_cn_db",
    "required_cir_db",
)
_EITHER_OR = (("g_over_t_db_k", "noise_temperature_k"), ("required_cn_db", "required_cir_db"))


class _Geostationary(Record):
    file_kinds: ClassVar[FileKinds] = (BeamContours(),)

    name: str | None = text(meaning="The satellite's name in tables, plots and the report.")
    longitude_deg: Scalar = number(
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The satellite's longitude, east positive.",
    )
    beam_lat_deg: Scalar | None = number(
        None,
        **LATITUDE,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude at which the receiving beam is aimed.",
    )
    beam_lon_deg: Scalar | None = number(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude at which the receiving beam is aimed.",
    )
    antenna: Antenna | None = child(Antenna, None, meaning="The satellite's receiving antenna.")

    def position_km(self) -> Vector3:
        return gso_position_km(self.longitude_deg)

    def beam(self, frequency_ghz: Scalar) -> Beam:
        assert self.beam_lat_deg is not None
        assert self.beam_lon_deg is not None
        assert self.antenna is not None
        centre = ground_at(self.beam_lat_deg, self.beam_lon_deg)
        return aim_beam(self.position_km(), centre, self.antenna, frequency_ghz)


class Satellite(_Geostationary):
    """The network's own satellite. Its beam and `gain_ratio_db`, γ′/γ, add the downlink term."""

    gain_ratio_db: Scalar | None = number(
        None,
        unit="dB",
        plausible=plausible.GAIN_RATIO,
        meaning="The ratio γ′/γ of the links' transmission gains, which adds the downlink term.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        missing = [key for key in _DOWNLINK_KEYS if getattr(self, key) is None]
        for key in missing if len(missing) < len(_DOWNLINK_KEYS) else ():
            yield Fault(
                key, f"missing: the downlink term needs all of {', '.join(_DOWNLINK_KEYS)}."
            )


class Victim(Entries, _Geostationary):
    """The neighbouring satellite and its receiving beam, or a list of them."""

    file_kinds: ClassVar[FileKinds] = (
        EntryTable(
            headings={
                "names": ("victim", "satellite", "satellite name"),
                "g_over_t_db_k": ("G/T", "G/T (dB/K)"),
            },
            bandwidths={"carrier_eirp_dbw": "carrier_bandwidth_mhz"},
        ),
        BeamContours(),
    )

    longitude_deg: Scalar = listable(
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The victim's longitude, east positive.",
    )
    beam_lat_deg: Scalar = listable(
        **LATITUDE,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude at which the victim's beam is aimed.",
    )
    beam_lon_deg: Scalar = listable(
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude at which the victim's beam is aimed.",
    )
    antenna: Antenna = child(Antenna, meaning="The victim's receiving antenna.")
    noise_temperature_k: Scalar | None = listable(
        None,
        above=0,
        unit="K",
        plausible=plausible.SATELLITE_NOISE,
        meaning="The victim's system noise temperature, which I/N and ΔT/T need.",
    )
    g_over_t_db_k: Scalar | None = listable(
        None,
        unit="dB/K",
        plausible=plausible.G_OVER_T,
        meaning="G/T at the beam's peak, in place of noise_temperature_k.",
    )
    carrier_eirp_dbw: Scalar | None = listable(
        None,
        unit="dBW",
        plausible=plausible.CARRIER_EIRP,
        meaning="The e.i.r.p. of the victim's own uplink carrier, which C/I needs.",
    )
    carrier_bandwidth_mhz: Scalar | None = listable(
        None,
        above=0,
        unit="MHz",
        plausible=plausible.CARRIER_BANDWIDTH,
        meaning="The bandwidth of that carrier.",
    )
    carrier_relative_gain_db: Scalar | None = listable(
        None,
        unit="dB",
        plausible=plausible.BEAM_EDGE,
        meaning="The beam's gain toward that carrier's station, over its peak; by default 0.",
    )
    required_cn_db: Scalar | None = listable(
        None,
        unit="dB",
        plausible=plausible.REQUIRED_RATIO,
        meaning="That carrier's C/N objective, from which the required C/I follows.",
    )
    required_cir_db: Scalar | None = listable(
        None,
        unit="dB",
        plausible=plausible.REQUIRED_RATIO,
        meaning="The C/I that the carrier requires; by default its C/N plus 12.2 dB.",
    )

    def has_noise(self) -> bool:
        return self.noise_temperature_k is not None or self.g_over_t_db_k is not None

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        for key, other in _EITHER_OR:
            if getattr(self, key) is not None and getattr(self, other) is not None:
                yield Fault(key, f"give it or {other}, not both.")
        if any(getattr(self, key) is not None for key in _CARRIER_KEYS):
            yield from missing_faults(self, "C/I needs it.", *_CARRIER_KEYS[:2])


class Sites(Record):
    """The back-offs of the individual sites of an uplink network.

    A value for each site of the site lists, in the order read. One number serves for all.
    """

    file_kinds: ClassVar[FileKinds] = (SiteValues(),)

    backoff_db: Vector | Scalar = numbers(
        0.0,
        may_be_single=True,
        unit="dB",
        plausible=plausible.BACKOFF,
        meaning="A further back-off for each listed site, in the order read.",
    )

    def _for_other_lists(self) -> "Sites":
        if is_traced(self) or np.ptp(self.backoff_db):
            return self
        return Sites(backoff_db=np.ravel(self.backoff_db)[0])


class Network(Scenario):
    # Whether the model takes places that are below the victim's horizon.
    may_hide_places: ClassVar[bool] = False

    frequency_ghz: Scalar = number(
        above=0,
        at_most=3000,
        unit="GHz",
        plausible=plausible.FREQUENCY,
        meaning="The uplink's frequency.",
    )
    relative_to: str = choice(
        *REFERENCES, default="first-terminal", meaning='What 0 dB stands for; "noise" gives I/N.'
    )
    backoff_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.BACKOFF,
        meaning="The back-off that lowers every terminal's power.",
    )
    satellite: Satellite = child(Satellite, meaning="The network's own satellite.")
    victim: Victim = child(
        Victim,
        meaning="The neighbouring satellite that is interfered with, or a list of them.",
    )
    terminals: tuple[Terminal, ...] = children(Terminal, meaning="The classes of terminal.")
    regions: tuple[Region, ...] = children(
        Region, meaning="The site lists and surfaces on which terminals stand."
    )
    sites: Sites = settings(Sites, meaning="The values that each listed site has for itself.")
    beams: tuple[SpotBeam, ...] = children(
        SpotBeam,
        may_be_empty=True,
        meaning="The network's own beams; any other that a region names follows them.",
    )
    activity_percent: Scalar | None = number(
        None,
        above=0,
        at_most=100,
        unit="%",
        plausible=plausible.ACTIVITY,
        meaning="The time for which a terminal transmits in each beam; by default 100.",
    )

    def __post_init__(self) -> None:
        if _are_all(self.beams, SpotBeam) and _are_all(self.regions, Region):
            object.__setattr__(self, "beams", every_beam(self.beams, self.regions))
        # A leaf for each site from the start, so that `grad` gives each site's gradient.
        if not (isinstance(self.sites, Sites) and isinstance(self.regions, tuple | list)):
            return
        backoff_db, count = self.sites.backoff_db, self.site_count()
        if count and np.ndim(backoff_db) == 0:
            filled = (jnp if isinstance(backoff_db, jax.Array) else np).full(count, backoff_db)
            object.__setattr__(self, "sites", dataclasses.replace(self.sites, backoff_db=filled))

    def split_entries(self) -> list[Self]:
        """The network against each of its victims in turn."""
        return [self]

    def has_fades(self) -> bool:
        """Whether any region has rain, or any class an error of power control."""
        has_rain = any(region.rain is not None for region in self.regions)
        return has_rain or any(one.power_control_sigma_db is not None for one in self.terminals)

    def is_summed(self) -> bool:
        """Whether the level is more than that of one terminal that is always on, in clear sky."""
        return bool(self.beams) or self.activity_percent is not None or self.has_fades()

    def site_count(self) -> int:
        return sum(region.point_count() for region in self.regions if isinstance(region, SiteList))

    def points_of(self, region: int) -> slice:
        """A region's place among the points of all."""
        start = sum(one.point_count() for one in self.regions[:region])
        return slice(start, start + self.regions[region].point_count())

    def is_site(self) -> np.ndarray:
        """For each point of every region, whether it is a listed site."""
        counts = [region.point_count() for region in self.regions]
        return np.repeat([isinstance(region, SiteList) for region in self.regions], counts)

    def site_places_deg(self) -> np.ndarray:
        """A row of latitudes and a row of longitudes, of the listed sites."""
        lists = [region for region in self.regions if isinstance(region, SiteList)]
        return np.hstack([[region.lat_deg, region.lon_deg] for region in lists])

    def _structure_faults(self) -> Iterator[Fault]:
        if self.relative_to == "noise" and not self.victim.has_noise():
            cause = 'missing: relative_to = "noise" needs it, or victim.g_over_t_db_k.'
            yield Fault("victim.noise_temperature_k", cause)
        if self.relative_to == "mask" and self.terminals[0].mask is None:
            yield Fault("terminals.0.mask", 'missing: relative_to = "mask" needs it.')
        yield from beam_faults(self.beams, self.regions)
        backoff_db = self.sites.backoff_db
        if np.ndim(backoff_db) and np.size(backoff_db) != self.site_count():
            counts = f"{np.size(backoff_db)} entries, but {self.site_count()} sites are listed"
            yield Fault("sites.backoff_db", f"{counts}. Give one for each, or a single number.")
        for index, region in enumerate(self.regions):
            shares = region.class_shares
            if shares is not None and shares.shape[-1] != len(self.terminals):
                counts = f"{shares.shape[-1]} shares for {len(self.terminals)} classes"
                yield Fault(f"regions.{index}.class_shares", f"{counts} of terminal.")


def _are_all(records: object, kind: type) -> bool:
    return isinstance(records, tuple | list) and all(isinstance(one, kind) for one in records)
