"""What each parameter does to the margins."""

import jax
import numpy as np

from jaxint.backend.precision import in_common_float
from jaxint.backend.tracing import is_traced
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.curves import margins

_slopes = jax.jit(jax.jacrev(margins))
# Noisy slopes are the mean of so many runs; and Student's t at 97.5 % for that mean.
_RUNS, _STUDENT_95 = 4, 3.182446


class Sensitivities(dict[str, np.ndarray]):
    """By dotted key, a slope for each limit.

    Attributes:
        half_intervals: By the same keys, half the width of each slope's 95 % interval. It is empty
            unless the method's slopes depend on its samples.
    """

    half_intervals: dict[str, np.ndarray]


def sensitivities(scenario: Scenario) -> Sensitivities:
    """Return the dB of each limit's margin that is gained for one unit more of each key.

    It needs concrete values. Inside a trace, use `jax.jacrev(jaxint.margins)`.

    Args:
        scenario: Any model's scenario that has a limit.

    Returns:
        A dictionary from each dotted key to its slopes, shaped (limits,), in dB for one of the
        key's unit. A list of numbers moves as a whole, under its key with `.*`. With the method
        "long-run", each slope is the mean of four runs, and the dictionary's attribute
        `half_intervals` gives its error.

    Raises:
        InputError: If the scenario has no limit, or a margin has no finite gradient.
    """
    if not isinstance(scenario, Scenario) or is_traced(scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    if not scenario.limit_keys():
        raise InputError(Fault("limits", "there is none, so no margin to be sensitive."))
    runs = [_of_one_run(one) for one in [scenario, *map(scenario.reseeded, range(1, _RUNS))] if one]
    by_key = {key: np.array([run[key] for run in runs]) for key in runs[0]}
    found = Sensitivities({key: rows.mean(axis=0) for key, rows in by_key.items()})
    found.half_intervals = {
        key: _STUDENT_95 * rows.std(axis=0, ddof=1) / _RUNS**0.5
        for key, rows in by_key.items()
        if len(runs) > 1
    }
    return found


def _of_one_run(scenario: Scenario) -> dict[str, np.ndarray]:
    found = {}
    for path, slopes in jax.tree.leaves_with_path(
        jax.device_get(_slopes(in_common_float(scenario)))
    ):
        key = jax.tree_util.keystr(path, simple=True, separator=".") + (
            ".*" if slopes.ndim > 1 else ""
        )
        if not np.isfinite(slopes).all():
            raise InputError(Fault(key, "the margins have no finite gradient in it here."))
        if not (key.startswith("report.") or ".ephemeris." in key or ".seed." in key):
            found[key] = slopes.reshape(len(slopes), -1).sum(axis=1, dtype=float)
    return found
