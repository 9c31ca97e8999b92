"""`series`: the level at each step of a run."""

from typing import NamedTuple

import numpy as np

from jaxint.backend.tracing import is_traced
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.uncertainty.draws import nominal


class Series(NamedTuple):
    time_s: np.ndarray
    level_db: np.ndarray


def series(scenario: Scenario) -> Series:
    """Return the level at each step of a run through the orbits, as `run --series` writes it.

    It is at the scenario's own values, whatever their `uncertainty`.

    Args:
        scenario: A scenario whose `method` is "orbits", with concrete values.

    Returns:
        Two NumPy arrays. `time_s` has the seconds from the start, shaped (steps,). `level_db` has
        the level in dB, shaped (steps,), or (entries, steps) for a list of receivers. It is minus
        infinity at a step in which no satellite is heard.

    Raises:
        InputError: If the scenario is traced, or does not step through time.

    Examples:
        ```python
        stepped = jaxint.replace(jaxint.example("ngso-downlink"), {"method": "orbits"})
        time_s, level_db = jaxint.series(stepped)
        ```
    """
    if not isinstance(scenario, Scenario) or is_traced(scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    if (found := describe(nominal(scenario)).time_series()) is None:
        raise InputError(Fault("series", "only a run through the orbits has a time series."))
    time_s, level_db = map(np.asarray, found)
    return Series(time_s, np.where(level_db == NO_LEVEL_DB, -np.inf, level_db))
