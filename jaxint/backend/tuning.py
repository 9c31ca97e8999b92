"""The switch between the CPU's workarounds and plain JAX."""

import os

import jax

# Under `with plain_jax(True):`, or with this variable set, a CPU runs what other devices run.
plain_jax = jax.make_user_context(os.environ.get("JAXINT_PLAIN_JAX", "0") not in ("", "0"))


def is_tuned() -> bool:
    """Whether what is traced now gets the workarounds for XLA's CPU compiler."""
    return not plain_jax.value and jax.default_backend() == "cpu"
