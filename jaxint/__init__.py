"""How often one radio system interferes with another: batched and differentiable, in JAX."""

import importlib
from typing import TYPE_CHECKING, Any

from jaxint.parameters import reading as _reading
from jaxint.parameters.errors import InputError, InputWarning

if TYPE_CHECKING:
    from jaxint import models, plugins, radio, testing
    from jaxint.api.outputs import plot, report
    from jaxint.api.stored_sweeps import open_sweep, resume_sweep
    from jaxint.api.sweeps import sweep
    from jaxint.api.trade_offs import trade_off
    from jaxint.files.filings.written_masks import save_pfd_mask
    from jaxint.files.saving import save
    from jaxint.files.scenarios import example, load
    from jaxint.parameters.paths import replace
    from jaxint.studies.batches import batch
    from jaxint.studies.curves import exceedance, figures, level_exceeded, margins
    from jaxint.studies.evaluating import evaluate
    from jaxint.studies.optimisation.loops import extract, penalty
    from jaxint.studies.optimisation.solve import optimise
    from jaxint.studies.results import Result
    from jaxint.studies.worst_place import WorstPlace, worst_place

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "InputWarning",
    "Result",
    "WorstPlace",
    "batch",
    "evaluate",
    "example",
    "exceedance",
    "extract",
    "figures",
    "level_exceeded",
    "load",
    "margins",
    "models",
    "open_sweep",
    "optimise",
    "penalty",
    "plot",
    "plugins",
    "radio",
    "replace",
    "report",
    "resume_sweep",
    "save",
    "save_pfd_mask",
    "sweep",
    "testing",
    "trade_off",
    "worst_place",
]

# Imported on first use, so that `jaxint --help` does not wait for JAX.
_HOMES = {
    "Result": "jaxint.studies.results",
    "batch": "jaxint.studies.batches",
    "evaluate": "jaxint.studies.evaluating",
    "example": "jaxint.files.scenarios",
    "exceedance": "jaxint.studies.curves",
    "extract": "jaxint.studies.optimisation.loops",
    "figures": "jaxint.studies.curves",
    "level_exceeded": "jaxint.studies.curves",
    "load": "jaxint.files.scenarios",
    "margins": "jaxint.studies.curves",
    "open_sweep": "jaxint.api.stored_sweeps",
    "optimise": "jaxint.studies.optimisation.solve",
    "penalty": "jaxint.studies.optimisation.loops",
    "plot": "jaxint.api.outputs",
    "replace": "jaxint.parameters.paths",
    "report": "jaxint.api.outputs",
    "resume_sweep": "jaxint.api.stored_sweeps",
    "save": "jaxint.files.saving",
    "save_pfd_mask": "jaxint.files.filings.written_masks",
    "sweep": "jaxint.api.sweeps",
    "trade_off": "jaxint.api.trade_offs",
    "worst_place": "jaxint.studies.worst_place",
    "WorstPlace": "jaxint.studies.worst_place",
}

_reading.reader = lambda: importlib.import_module("jaxint.files.constructing")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(_HOMES[name]), name)
        if name in __all__:
            return importlib.import_module(f"jaxint.{name}")
        raise AttributeError(f"module 'jaxint' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
