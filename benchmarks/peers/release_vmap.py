"""`jit(vmap(...))` by the jaxint of an earlier commit, in a process that has imported no other."""

import sys
import warnings
from typing import Any

import jax
import numpy as np

_CALLS: dict[str, Any] = {}


def start(source: str, keys: dict[str, Any], values: dict[str, Any], levels_db: Any) -> None:
    """The curve at `levels_db`, or without those the margins."""
    assert "jaxint" not in sys.modules
    sys.path.insert(0, source)
    import jaxint

    assert jaxint.__file__.startswith(source)
    warnings.simplefilter("ignore", jaxint.InputWarning)

    def of_one(scenario: Any, changes: dict[str, Any]) -> Any:
        one = jaxint.replace(scenario, changes)
        return jaxint.margins(one) if levels_db is None else jaxint.exceedance(one, levels_db)

    _CALLS["function"] = jax.jit(jax.vmap(of_one, (None, 0)))
    _CALLS["arguments"] = jax.device_put((jaxint.load(keys), values))


def call() -> np.ndarray:
    return np.asarray(_CALLS["function"](*_CALLS["arguments"]))
