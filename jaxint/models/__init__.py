"""The records from which a scenario is built in Python. Their fields are the file's keys."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxint.models.fixed_link.interference import Flux, Interference
    from jaxint.models.fixed_link.links import Link
    from jaxint.models.fixed_link.scenario import Analogue, Criteria, FixedLink
    from jaxint.models.location_grid.figures import GridReport
    from jaxint.models.location_grid.grids import Grid
    from jaxint.models.location_grid.scenario import LocationGrid, QuasiMonteCarlo
    from jaxint.models.ngso_downlink.scenario import NgsoDownlink, SkyResolution
    from jaxint.models.ngso_downlink.stations import EarthStation
    from jaxint.models.rain_cir.scenario import RainCir
    from jaxint.models.rain_cir.stations import RainStation
    from jaxint.models.scenario import Limit, MonteCarlo, Report
    from jaxint.models.sky.long_run import LongRun
    from jaxint.models.sky.stepping import Orbits
    from jaxint.models.uplink.network import Satellite, Sites, Victim
    from jaxint.models.uplink.terminals import Terminal
    from jaxint.models.vsat_uplink.scenario import Poisson, Resolution, VsatUplink

__all__ = [
    "Analogue",
    "Criteria",
    "EarthStation",
    "FixedLink",
    "Flux",
    "Grid",
    "GridReport",
    "Interference",
    "Limit",
    "Link",
    "LocationGrid",
    "LongRun",
    "MonteCarlo",
    "NgsoDownlink",
    "Orbits",
    "Poisson",
    "QuasiMonteCarlo",
    "RainCir",
    "RainStation",
    "Report",
    "Resolution",
    "Satellite",
    "Sites",
    "SkyResolution",
    "Terminal",
    "Victim",
    "VsatUplink",
]

# Imported on first use, so that a scenario imports no model but its own.
_HOMES = {
    "Analogue": "fixed_link.scenario",
    "Criteria": "fixed_link.scenario",
    "EarthStation": "ngso_downlink.stations",
    "FixedLink": "fixed_link.scenario",
    "Flux": "fixed_link.interference",
    "Grid": "location_grid.grids",
    "GridReport": "location_grid.figures",
    "Interference": "fixed_link.interference",
    "Limit": "scenario",
    "Link": "fixed_link.links",
    "LocationGrid": "location_grid.scenario",
    "LongRun": "sky.long_run",
    "MonteCarlo": "scenario",
    "NgsoDownlink": "ngso_downlink.scenario",
    "Orbits": "sky.stepping",
    "Poisson": "vsat_uplink.scenario",
    "QuasiMonteCarlo": "location_grid.scenario",
    "RainCir": "rain_cir.scenario",
    "RainStation": "rain_cir.stations",
    "Report": "scenario",
    "Resolution": "vsat_uplink.scenario",
    "Satellite": "uplink.network",
    "Sites": "uplink.network",
    "SkyResolution": "ngso_downlink.scenario",
    "Terminal": "uplink.terminals",
    "Victim": "uplink.network",
    "VsatUplink": "vsat_uplink.scenario",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
