"""The `ngso-sharing` scenario."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.bounds import IntervalBound
from jaxint.models.curves import Curve, ShiftedCurve
from jaxint.models.ngso_sharing.curve import Sharing, in_long_run, through_time
from jaxint.models.protocols import Edge, PlaceKeys
from jaxint.models.scenario import Scenario
from jaxint.models.sky.differences import differenced
from jaxint.models.sky.scenario import ConstellationScenario
from jaxint.models.sky.series import Series, series_of
from jaxint.models.sky.stations import Station
from jaxint.models.sky.stepping import start_warnings
from jaxint.models.sky.systems import method_faults, moving_systems, system_faults
from jaxint.models.sky.tracking import (
    MOST_AVOIDANCE_DEG,
    reach_deg,
    reach_faults,
    tracking_crossing_s,
    unserved_percent,
    wanted_view,
)
from jaxint.models.sky.view import View
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import field_name, value_at
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import Relation, Scalar, child, choice, given, listable
from jaxint.parameters.validity import nan_unless
from jaxint.radio import plausible
from jaxint.radio.geometry import ground_at
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.symmetry import mirror_symmetry
from jaxint.radio.orbits.wanted import Wanted

# ΔT/T = 6 %, above which 47 CFR 25.261(c) splits the band.
SPLITTING_DB = 10 * math.log10(0.06)
_NEEDED_KEYS = {
    "down": ("station.noise_temperature_k",),
    "up": ("station.power_dbw_hz", "wanted.g_over_t_db_k"),
}
_LEAST_SAMPLES = 16_384


class TrackingStation(Station):
    """The site that both systems' stations share, or a list of them.

    Going down, `antenna` is the victim's dish. Going up, it is each of the interferer's.
    """

    power_dbw_hz: Scalar | None = listable(
        None,
        unit="dB(W/Hz)",
        plausible=plausible.SATELLITE_POWER,
        meaning="The power density into each of the interferer's dishes, which an uplink needs.",
    )


class NgsoSharing(ConstellationScenario):
    """I/N from one constellation into another, whose dish tracks."""

    model: ClassVar[str] = "ngso-sharing"
    listed_key: ClassVar[str] = "station"
    shown_percent: ClassVar[tuple[float, float]] = (50.0, 1e-3)

    method: str = choice(
        "long-run",
        "orbits",
        default="long-run",
        meaning="Whether the constellations' states are sampled, or stepped through time.",
    )
    direction: str = choice(
        "down",
        "up",
        default="down",
        meaning="Whether the victim is the tracking dish, or the wanted satellite.",
    )
    wanted: Wanted = child(Wanted, meaning="The victim's constellation.")
    constellation: Constellation = child(Constellation, meaning="The system that interferes.")
    station: TrackingStation = child(TrackingStation, meaning="The shared site, or a list of them.")

    def _structure_faults(self) -> Iterator[Fault]:
        for key in _NEEDED_KEYS[self.direction]:
            if value_at(self, key) is None:
                yield Fault(key, f'missing: direction = "{self.direction}" needs it.')
        yield from system_faults(self, is_transmitting=self.direction == "down")
        yield from method_faults(self)

    def _relations(self) -> Iterator[Relation]:
        return self._antenna_relations()

    def _antennas(self) -> dict[str, Any]:
        return {
            "station.antenna": self.station.antenna,
            "constellation.antenna": self.constellation.antenna,
        }

    def _impossibilities(self) -> Iterator[Fault]:
        return (fault.under("station") for fault in reach_faults(self.wanted, self.station.lat_deg))

    def _limit_percents(self) -> list[float]:
        return [float(percent) for limit in self.limits for percent in np.unique(limit.percent)]

    def _warnings(self) -> Iterator[Fault]:
        yield from self._antenna_warnings()
        yield from start_warnings(moving_systems(self))

    def level_name(self) -> str:
        return f"I/N at the {'tracking dish' if self.direction == 'down' else 'wanted satellite'}"

    def verdict_notes(self) -> list[str]:
        return []

    def alternatives(self) -> dict[str, Scenario]:
        """S.1503's way of counting is for geostationary links."""
        return {}

    def shift_keys(self) -> dict[str, float]:
        keys = ["constellation.eirp_dbw_hz"] if self.direction == "down" else _NEEDED_KEYS["up"]
        values = {key: value_at(self, key) for key in ("constellation.offset_db", *keys)}
        return {key: 1 for key, value in values.items() if value is not None and not np.ndim(value)}

    def usual_bounds(self, key: str) -> tuple[float, float]:
        return -np.inf, MOST_AVOIDANCE_DEG if field_name(key) == "avoidance_angle_deg" else np.inf

    def stepped(self) -> Constellation | None:
        return self.constellation if self.method == "orbits" else None

    def sampled(self) -> Constellation | None:
        return self.constellation if self.method == "long-run" else None

    def view(self) -> View:
        """With the wanted satellite as near as it can be, at the zenith."""
        ground = ground_at(self.station.lat_deg, self.station.lon_deg, self.station.height_m)
        range_km, _ = ground.range_to_sphere_km(ground.up, self.wanted.lowest_radius_km())
        return self.view_along(ground.up.times(range_km))

    def view_along(self, wanted_km: Vector3) -> View:
        """The interferer, with the wanted satellite at the end of this path."""
        station, rules, frequency_ghz = self.station, self.constellation, given(self.frequency_ghz)
        ground = ground_at(station.lat_deg, station.lon_deg, station.height_m)
        pattern, axis = station.antenna.pattern_at(frequency_ghz), wanted_km.unit()
        if self.direction == "down":
            noise_db = noise_dbw_hz(given(station.noise_temperature_k))
            budget_db = -free_space_loss_db(1, frequency_ghz) - noise_db
            return View(rules, frequency_ghz, ground, axis, pattern, budget_db)
        # A dish aimed at a satellite has the gain toward the wanted one that a dish aimed at the
        # wanted one has toward it. So each of the interferer's satellites stands in for its dish.
        others = dict.fromkeys(("eirp_table", "power_dbw_hz", "antenna"))
        rules = with_fields(rules, eirp_dbw_hz=station.power_dbw_hz, **others)
        loss_db = free_space_loss_db(wanted_km.length(), frequency_ghz)
        budget_db = (
            given(self.wanted.g_over_t_db_k) - loss_db - noise_dbw_hz(jnp.ones_like(frequency_ghz))
        )
        return View(
            rules, frequency_ghz, ground, axis, pattern, budget_db, jnp.ones_like(frequency_ghz)
        )

    def _crossing_time_s(self) -> Array:
        return tracking_crossing_s(self.view(), self.wanted)

    def _through_time(self, index: Array | int) -> tuple[Any, ...]:
        wanted = wanted_view(self.view(), self.wanted)
        return through_time(wanted, self.view_along, self.orbits, index)

    def _levels_through_time_db(self) -> Array:
        return self._through_time(0)[0]

    def entry_curve(self, index: Array | int) -> Sharing:
        if self.method == "long-run":
            curve = differenced(_in_long_run, None, (self, index))
            return nan_unless(curve.served > 0, curve)
        levels_db, counted, service = self._through_time(index)
        levels_db = nan_unless(counted > 0, levels_db)
        series = series_of(levels_db, self.orbits.used_step_s(), self._crossing_time_s())
        return Sharing(series._replace(counted=counted), counted / len(levels_db), service)

    def bound_of(self, curve: Any, spread: Array) -> Curve:
        if self.method == "long-run":
            return curve.levels.bound(spread)
        # A run can miss the rarest alignments, however long it is.
        top_db = sum_db(curve.span_db()[1], self.view().in_line_db())
        return IntervalBound(curve.levels, spread, top_db)

    def place_keys(self) -> PlaceKeys:
        if self.station.count():
            raise InputError(Fault("station", "give one station, not a list."))
        if self.method == "orbits":
            raise InputError(
                Fault("method", '"orbits" is too slow to map the Earth. Use "long-run".')
            )
        samples = self.long_run.samples
        searching, mapping = (
            {"long_run.samples": max(samples // part, min(samples, _LEAST_SAMPLES))}
            for part in (2, 4)
        )
        return PlaceKeys("station.lat_deg", "station.lon_deg", None, searching, mapping)

    def place_measures(self) -> dict[str, Array]:
        return {"latitude": given(self.station.lat_deg)}

    def place_edges(self) -> list[Edge]:
        shells = (
            shell for one in moving_systems(self).values() for shell in one.all_shells().values()
        )
        edges = [("A shell's highest latitude", float(x.highest_latitude_deg()), 0) for x in shells]
        edges.append(("The end of the wanted system's service", reach_deg(self.wanted), -1))
        return [
            Edge(name, "latitude", sign * at_deg, sign * side)
            for name, at_deg, side in edges
            for sign in (1, -1)
        ]

    def mirror_symmetry(self) -> tuple[bool, bool]:
        return mirror_symmetry(self.constellation)[0], True

    def summary(self, curve: Any) -> dict[str, Array]:
        _, served, service = curve.base if isinstance(curve, ShiftedCurve) else curve
        figures = {
            "no_satellite_percent": unserved_percent(served),
            "band_split_percent": curve.exceedance(jnp.full(1, SPLITTING_DB, served.dtype))[0],
            "highest_level_db": curve.span_db()[1],
        }
        if service is None:
            return figures
        # The interferer avoids nothing while the wanted system has no satellite.
        return figures | {
            "avoided_percent": 100 * served * service.avoided / jnp.maximum(service.may, 1e-20),
            "service_lost_percent": 100
            * served
            * service.lost
            / jnp.maximum(service.needed, 1e-20),
        }

    def at_limits(self, curve: Sharing, levels_db: Array) -> dict[str, Array]:
        return curve.levels.events(levels_db) if isinstance(curve.levels, Series) else {}

    def figures(self, curve: Sharing, levels_db: Array) -> dict[str, Any]:
        return self._run_figures(*curve.interval(levels_db))


def _in_long_run(arguments: tuple[NgsoSharing, Array]) -> Sharing:
    scenario, index = arguments
    wanted = wanted_view(scenario.view(), scenario.wanted)
    return in_long_run(wanted, scenario.view_along, scenario.long_run, index)
