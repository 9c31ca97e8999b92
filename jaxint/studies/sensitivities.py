"""What each parameter does to the margins."""

import jax
import numpy as np

from jaxint.backend.precision import in_common_float
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.curves import margins

_slopes = jax.jit(jax.jacrev(margins))


def sensitivities(scenario: Scenario) -> dict[str, np.ndarray]:
    """By dotted key, the dB of each limit's margin gained for one unit more.

    A list of numbers moves as a whole, under its key with `.*`.
    """
    if not scenario.limit_keys():
        raise InputError(Fault("limits", "there is none, so no margin to be sensitive."))
    found = {}
    for path, slopes in jax.tree.leaves_with_path(
        jax.device_get(_slopes(in_common_float(scenario)))
    ):
        key = jax.tree_util.keystr(path, simple=True, separator=".") + (
            ".*" if slopes.ndim > 1 else ""
        )
        if not np.isfinite(slopes).all():
            raise InputError(Fault(key, "the margins have no finite gradient in it here."))
        if not (key.startswith(("report.", "constellation.ephemeris.")) or ".seed." in key):
            found[key] = slopes.reshape(len(slopes), -1).sum(axis=1, dtype=float)
    return found
