"""`jit(vmap(...))` by the jaxint of an earlier commit, as a script with that one on its path.

It reads the work from standard input, and then answers each further request with the results.
"""

import pickle
import sys
import warnings
from typing import Any

import jax
import numpy as np

import jaxint


def main() -> None:
    source, keys, values, levels_db = pickle.load(sys.stdin.buffer)
    assert jaxint.__file__.startswith(source)
    warnings.simplefilter("ignore", jaxint.InputWarning)

    def of_one(scenario: Any, changes: dict[str, Any]) -> Any:
        one = jaxint.replace(scenario, changes)
        return jaxint.margins(one) if levels_db is None else jaxint.exceedance(one, levels_db)

    batched, arguments = jax.jit(jax.vmap(of_one, (None, 0))), (jaxint.load(keys), values)
    arguments, answer = jax.device_put(arguments), np.zeros(0)
    while True:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.flush()
        if not sys.stdin.buffer.read(1):
            return
        answer = np.asarray(batched(*arguments))


if __name__ == "__main__":
    main()
