"""The records from which a scenario is built in Python. Their fields are the file's keys."""

from jaxint.models.location_grid.figures import GridReport
from jaxint.models.location_grid.grids import Grid
from jaxint.models.location_grid.scenario import LocationGrid, QuasiMonteCarlo
from jaxint.models.scenario import Limit, MonteCarlo, Report
from jaxint.models.uplink.network import Satellite, Sites, Victim
from jaxint.models.uplink.terminals import Terminal
from jaxint.models.vsat_uplink.scenario import Poisson, Resolution, VsatUplink

__all__ = [
    "Grid",
    "GridReport",
    "Limit",
    "LocationGrid",
    "MonteCarlo",
    "Poisson",
    "QuasiMonteCarlo",
    "Report",
    "Resolution",
    "Satellite",
    "Sites",
    "Terminal",
    "Victim",
    "VsatUplink",
]
