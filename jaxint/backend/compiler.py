"""XLA's levels of effort on a CPU. Other devices compile with XLA's defaults."""

import warnings
from typing import Any

import jax
import jaxlib.version
from jax.stages import Compiled, Lowered

# XLA otherwise stops at 256 bits. A processor without wider vectors ignores this.
FULL_EFFORT = {"xla_cpu_prefer_vector_width": 512}
# It compiles two to four times as fast, and runs about a fifth as fast.
LOW_EFFORT: dict[str, Any] = {
    "xla_backend_optimization_level": 0,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_parallel_codegen_split_count": 2,
}
# The older code generator, which is the quicker to compile, ends with this version.
if jaxlib.version.__version_info__ < (0, 11, 2):
    LOW_EFFORT["xla_cpu_use_fusion_emitters"] = False
# It compiles in about two thirds of the time of full effort, and runs about two thirds as fast.
MIDDLE_EFFORT = FULL_EFFORT | LOW_EFFORT | {"xla_backend_optimization_level": 1}
# The arithmetic for each equation of a program, up to which low effort answers sooner.
_MOST_LOW_EFFORT_WORK = 3e6
# Likewise, the range in which the middle effort answers sooner than either.
_MIDDLE_EFFORT_WORK = (5e5, 3e7)


def options_for(operations: float, equations: int, may_be_middle: bool = False) -> dict[str, Any]:
    """For a program that will do so much arithmetic in all of its calls.

    The middle effort is for one that takes far longer to compile than a later command runs it.
    """
    if jax.default_backend() != "cpu":
        return {}
    least, most = _MIDDLE_EFFORT_WORK
    if may_be_middle and least * equations < operations <= most * equations:
        return MIDDLE_EFFORT
    return LOW_EFFORT if operations <= _MOST_LOW_EFFORT_WORK * equations else FULL_EFFORT


def compiled_with(lowered: Lowered, options: dict[str, Any]) -> Compiled:
    """XLA's options come and go. One that it refuses costs speed, and draws a warning."""
    try:
        return lowered.compile(options or None)
    except jax.errors.JaxRuntimeError as error:
        if "compile option" not in str(error):
            raise
        cause = f"JAX {jax.__version__} refuses an option of jaxint's, so it may be slower: {error}"
        warnings.warn(cause, RuntimeWarning, stacklevel=2)
        return lowered.compile()
