from . import models as models, plugins as plugins, radio as radio, testing as testing
from .api.outputs import plot as plot, report as report
from .api.stored_sweeps import open_sweep as open_sweep, resume_sweep as resume_sweep
from .api.sweeps import sweep as sweep
from .api.trade_offs import trade_off as trade_off
from .files.disclosures import disclose as disclose
from .files.filings.written_masks import save_pfd_mask as save_pfd_mask
from .files.saving import save as save
from .files.scenarios import example as example, load as load
from .parameters.errors import InputError as InputError, InputWarning as InputWarning
from .parameters.paths import replace as replace
from .studies.batches import batch as batch
from .studies.curves import (
    exceedance as exceedance,
    figures as figures,
    level_exceeded as level_exceeded,
    margins as margins,
)
from .studies.evaluating import evaluate as evaluate
from .studies.examination import Examination as Examination, examine as examine
from .studies.optimisation.loops import extract as extract, penalty as penalty
from .studies.optimisation.solve import optimise as optimise
from .studies.results import Result as Result
from .studies.sensitivities import sensitivities as sensitivities
from .studies.time_series import series as series
from .studies.worst_place import WorstPlace as WorstPlace, worst_place as worst_place

__version__: str
