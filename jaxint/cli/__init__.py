"""The `jaxint` command. Each command imports JAX only once it runs."""

import gc
import io
import signal
import sys
import warnings
from collections.abc import Sequence

from cyclopts import App, Parameter

import jaxint
from jaxint.cli.bench import bench
from jaxint.cli.demo import demo
from jaxint.cli.devices import devices
from jaxint.cli.disclose import disclose
from jaxint.cli.ending import INTERRUPTED, end_interrupted, ended_by_ctrl_c, status_of
from jaxint.cli.examine import examine
from jaxint.cli.example import example
from jaxint.cli.keys import keys
from jaxint.cli.optimise import optimise
from jaxint.cli.progress import timed_lines
from jaxint.cli.run import run
from jaxint.cli.sites import sites
from jaxint.cli.sweep import sweep
from jaxint.cli.worst_place import worst_place
from jaxint.parameters.errors import InputWarning

app = App(
    name="jaxint",
    help="How often one radio system interferes with another, and by how many dB.",
    version=jaxint.__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
_STUDIES = (run, sweep, worst_place, examine)
for command in (demo, example, keys, *_STUDIES, disclose, sites, devices, bench):
    app.command(command)
app.command(optimise, alias="optimize")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
        return status_of(lambda: app(arguments, exit_on_error=False))


def as_process() -> int:
    """`main`, for a process that ends with it."""
    # Importing and tracing make a million lasting objects, which are not worth searching.
    gc.set_threshold(200_000, 50, 1000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with ended_by_ctrl_c(), timed_lines():
        if (status := main()) == INTERRUPTED:
            end_interrupted()
    # All that is left is to wait for compilers whose programs were not needed.
    signal.signal(signal.SIGINT, lambda *_: end_interrupted())
    gc.freeze()
    return status
