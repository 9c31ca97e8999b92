"""The `rain-cir` scenario."""

from collections.abc import Iterator
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.backend.programs import call_compiled
from jaxint.models.rain_cir.curve import RainCurve
from jaxint.models.rain_cir.stations import RAIN_KEYS, RainStation
from jaxint.models.scenario import Scenario
from jaxint.numerics.elementary import arctan2, exp, safe_sqrt
from jaxint.numerics.normal import normal_deviate
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Scalar, child, choice, number
from jaxint.radio import plausible
from jaxint.radio.geometry import LONGITUDE
from jaxint.radio.planes import Plane
from jaxint.radio.rain.cells import CellPaths, Cells, fades_under
from jaxint.radio.rain.p618 import RainPath
from jaxint.radio.rain.two_sites import two_sites

_MOST_KM, _LEAST_ELEVATION_DEG = 500, 10
_SIDE_BY_SIDE_DEG = 90.0


class RainCir(Scenario):
    """The degradation of an uplink's C/I by differential rain (Panagopoulos; ITU-R P.1815).

    The level is the fall of C/I below its clear-sky value in dB, while the wanted link is up.
    """

    model: ClassVar[str] = "rain-cir"
    shown_percent: ClassVar[tuple[float, float]] = (70.0, 1e-4)

    method: str = choice(
        *RAIN_KEYS, default="lognormal", meaning="The model of the two paths' fades."
    )
    frequency_ghz: Scalar = number(
        at_least=1,
        at_most=1000,
        unit="GHz",
        plausible=plausible.FREQUENCY,
        meaning="The uplinks' frequency.",
    )
    polarisation_tilt_deg: Scalar = number(
        45.0,
        at_least=-180,
        at_most=180,
        unit="°",
        plausible=plausible.ANY,
        meaning="The polarisation's tilt: 0 is horizontal, and 45 circular.",
    )
    clear_sky_cir_db: Scalar | None = number(
        None,
        unit="dB",
        plausible=plausible.CLEAR_SKY_CIR,
        meaning="The C/I in clear sky, with which each level is also shown as a C/I.",
    )
    outage_percent: Scalar = number(
        at_least=1e-6,
        at_most=50,
        unit="%",
        plausible=plausible.OUTAGE,
        meaning="The time for which the wanted link is out, which sets its fade margin.",
    )
    least_fade_db: Scalar = number(
        0.5,
        at_least=1e-3,
        unit="dB",
        plausible=plausible.LEAST_FADE,
        meaning="The wanted path's fade at which time starts to count.",
    )
    satellite_longitude_deg: Scalar | None = number(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The satellite's longitude, which gives placed stations their elevations.",
    )
    separation_km: Scalar | None = number(
        None,
        at_least=0,
        at_most=20_000,
        unit="km",
        plausible=plausible.SEPARATION,
        meaning="The distance between the stations; by default from their places.",
    )
    orientation_deg: Scalar | None = number(
        None,
        at_least=-360,
        at_most=360,
        unit="°",
        plausible=plausible.ANY,
        meaning="The angle from the paths' direction to the interferer; 90 is side by side.",
    )
    cell_scale_km: Scalar = number(
        1.5,
        above=0,
        unit="km",
        plausible=plausible.CELL_SCALE,
        meaning="The distance G over which rain decorrelates.",
    )
    cell_size_km: Scalar = number(
        30.0,
        above=0,
        unit="km",
        plausible=plausible.CELL_SIZE,
        meaning="The diameter D_r of a rain cell.",
    )
    wanted: RainStation = child(RainStation, meaning="The station that sends the wanted signal.")
    interferer: RainStation = child(RainStation, meaning="The station that interferes.")

    def _stations(self) -> dict[str, RainStation]:
        return {"wanted": self.wanted, "interferer": self.interferer}

    def _structure_faults(self) -> Iterator[Fault]:
        for name, station in self._stations().items():
            for key in (*RAIN_KEYS[self.method], *(["lat_deg"] if self.method == "P.1815" else [])):
                if getattr(station, key) is None:
                    fix = "A file may give lat_deg and lon_deg instead, to read ITU's maps."
                    yield Fault(f"{name}.{key}", f'missing: "{self.method}" needs it. {fix}')
            can_look = station.has_place() and self.satellite_longitude_deg is not None
            if station.elevation_deg is None and not can_look:
                fix = "Give it, or lat_deg, lon_deg and satellite_longitude_deg."
                yield Fault(f"{name}.elevation_deg", f"missing. {fix}")
        if self.separation_km is None and not all(s.has_place() for s in self._stations().values()):
            yield Fault("separation_km", "missing. Give it, or both stations' lat_deg and lon_deg.")

    def _impossibilities(self) -> Iterator[Fault]:
        if (satellite_deg := self.satellite_longitude_deg) is None:
            return
        stations = self._stations()
        hidden = {
            name: f"the satellite is {-elevation_deg:.1f}° below its horizon."
            for name, station in stations.items()
            if (elevation_deg := station.concrete_elevation_deg(satellite_deg)) <= 0
        }
        sign = "Is the sign of {} wrong? West is negative."
        sees_mirrored = {
            name: station.concrete_elevation_deg(-satellite_deg) > 0
            for name, station in stations.items()
        }
        if len(hidden) == len(stations) and all(sees_mirrored.values()):
            cause = f"neither station sees it. For wanted, {hidden['wanted']}"
            suspects = "this longitude, or of the stations',"
            yield Fault("satellite_longitude_deg", f"{cause} {sign.format(suspects)}")
            return
        for name, cause in hidden.items():
            yield Fault(
                name, cause + (f" {sign.format('its lon_deg')}" if sees_mirrored[name] else "")
            )

    def _warnings(self) -> Iterator[Fault]:
        stations, separation_km = self._stations(), self.separation_km
        for name, station in stations.items():
            yield from (fault.under(name) for fault in station.climate_warnings())
        elevations_deg = [
            station.concrete_elevation_deg(self.satellite_longitude_deg)
            for station in stations.values()
        ]
        if separation_km is None:
            separation_km = call_compiled(_geometry, self.for_compiling())[1]
        if separation_km > _MOST_KM:
            cause = f"the model is stated for up to {_MOST_KM} km, not {separation_km:.4g} km."
            yield Fault("separation_km", cause)
        for name, elevation_deg in zip(self._stations(), elevations_deg, strict=True):
            if elevation_deg < _LEAST_ELEVATION_DEG:
                stated = f"{_LEAST_ELEVATION_DEG}° to 90°, not {elevation_deg:.3g}°"
                yield Fault(f"{name}.elevation_deg", f"the model is stated for {stated}.")
        if self.method == "P.1815" and self.frequency_ghz > 55:
            yield Fault("frequency_ghz", "P.1815 is stated for up to 55 GHz.")
        if self.method == "P.1815" and not 0.001 <= self.outage_percent <= 5:
            yield Fault("outage_percent", "P.618 is stated for 0.001 to 5 %.")

    def level_name(self) -> str:
        return "Fall of C/I below its clear-sky value"

    def curve(self) -> RainCurve:
        elevations_deg, separation_km, orientation_deg = _geometry(self)
        is_possible = elevations_deg.min() > 0
        elevations_deg = jnp.where(is_possible, elevations_deg, 45)
        frequency_ghz, tilt_deg = map(jnp.asarray, (self.frequency_ghz, self.polarisation_tilt_deg))
        outage_percent, sites = jnp.asarray(self.outage_percent), None
        if self.method == "P.1815":
            climates = map(self._both, ("lat_deg", "rain_height_km", *RAIN_KEYS["P.1815"][:2]))
            first, second = (
                RainPath(frequency_ghz, elevation_deg, tilt_deg, *climate)
                for elevation_deg, *climate in zip(elevations_deg, *climates, strict=True)
            )
            sites = two_sites(first, second, separation_km)
            fades, margin_db = sites.fades, sites.first_law.fade_db(outage_percent)
        else:
            paths = CellPaths._make([*map(self._both, RAIN_KEYS["lognormal"]), elevations_deg])
            cells = Cells(jnp.asarray(self.cell_scale_km), jnp.asarray(self.cell_size_km))
            offset = (separation_km, orientation_deg)
            fades = fades_under(cells, paths, (frequency_ghz, tilt_deg), offset)
            log_median, log_sigma = fades.first
            margin_db = exp(log_median + log_sigma * normal_deviate(outage_percent / 100))
            margin_db = jnp.where(paths.is_wet()[0], margin_db, 0)
        least_db, control_db = jnp.asarray(self.least_fade_db), self._both("power_control_db")
        return RainCurve(fades, sites, least_db, margin_db, control_db, is_possible)

    def with_geometry(self) -> "RainCir":
        """With the separation and its orientation given, where they followed from the places."""
        _, separation_km, orientation_deg = call_compiled(_geometry, self.for_compiling())
        return eqx.tree_at(
            lambda scenario: (scenario.separation_km, scenario.orientation_deg),
            self,
            (separation_km, orientation_deg),
            is_leaf=lambda leaf: leaf is None,
        )

    def _both(self, key: str) -> Array:
        return jnp.stack([getattr(station, key) for station in self._stations().values()])

    def summary(self, curve: RainCurve) -> dict[str, Array]:
        return {"fade_margin_db": curve.margin_db, "ceiling_percent": curve.ceiling_percent()}

    def figures(self, curve: RainCurve, levels_db: Array) -> dict[str, Any]:
        elevations_deg, separation_km, _ = _geometry(self)
        figures = {
            "separation_km": separation_km,
            "elevations_deg": elevations_deg,
            "correlation": curve.fades.correlation,
        }
        if self.clear_sky_cir_db is not None:
            figures["cir_db"] = self.clear_sky_cir_db - levels_db
        return figures


@jax.jit
def _geometry(scenario: RainCir) -> tuple[Array, Array, Array]:
    """The two elevations, the separation and its orientation: as given, or else from the places."""
    scenario = in_common_float(scenario)
    satellite_deg, stations = scenario.satellite_longitude_deg, scenario._stations().values()
    elevations_deg = jnp.stack([station.used_elevation_deg(satellite_deg) for station in stations])
    separation_km, orientation_deg = scenario.separation_km, scenario.orientation_deg
    if separation_km is None:
        plane = Plane(scenario.wanted.ground())
        east_km, north_km = plane.east_and_north_km(scenario.interferer.ground())
        separation_km = safe_sqrt(east_km**2 + north_km**2)
        if orientation_deg is None and satellite_deg is not None:
            side = jnp.where(east_km < 0, -1, 1)
            bearing_deg = jnp.degrees(side * arctan2(side * east_km, north_km))
            orientation_deg = bearing_deg - scenario.wanted.look_deg(satellite_deg)[0]
    orientation_deg = _SIDE_BY_SIDE_DEG if orientation_deg is None else orientation_deg
    dtype = elevations_deg.dtype
    return elevations_deg, jnp.asarray(separation_km, dtype), jnp.asarray(orientation_deg, dtype)
