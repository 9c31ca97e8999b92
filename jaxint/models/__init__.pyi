from .fixed_link.interference import Flux as Flux, Interference as Interference
from .fixed_link.links import Link as Link
from .fixed_link.scenario import Analogue as Analogue, Criteria as Criteria, FixedLink as FixedLink
from .location_grid.figures import GridReport as GridReport
from .location_grid.grids import Grid as Grid
from .location_grid.scenario import LocationGrid as LocationGrid, QuasiMonteCarlo as QuasiMonteCarlo
from .ngso_downlink.scenario import NgsoDownlink as NgsoDownlink, SkyResolution as SkyResolution
from .ngso_downlink.stations import EarthStation as EarthStation
from .rain_cir.scenario import RainCir as RainCir
from .rain_cir.stations import RainStation as RainStation
from .scenario import Limit as Limit, MonteCarlo as MonteCarlo, Report as Report
from .sky.long_run import LongRun as LongRun
from .sky.stepping import Orbits as Orbits
from .terminal_network.network import Satellite as Satellite, Sites as Sites, Victim as Victim
from .terminal_network.spot_beams import SpotBeam as SpotBeam
from .terminal_network.terminals import Terminal as Terminal
from .uncertainty import UncertainInput as UncertainInput, Uncertainty as Uncertainty
from .vsat_uplink.scenario import (
    Poisson as Poisson,
    Resolution as Resolution,
    VsatUplink as VsatUplink,
)
