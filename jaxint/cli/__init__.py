"""The `jaxint` command. Each command imports JAX only once it runs."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

import jaxint
from jaxint.cli import startup
from jaxint.cli.bench import bench
from jaxint.cli.demo import demo
from jaxint.cli.devices import devices
from jaxint.cli.disclose import disclose
from jaxint.cli.example import example
from jaxint.cli.keys import keys
from jaxint.cli.optimise import optimise
from jaxint.cli.run import run
from jaxint.cli.sites import sites
from jaxint.cli.sweep import sweep
from jaxint.cli.worst_place import worst_place
from jaxint.parameters.errors import InputError, InputWarning

_BAD_INPUT = 2
_INTERRUPTED = 130
_PIPE_CLOSED = 141

app = App(
    name="jaxint",
    help="How often one radio system interferes with another, and by how many dB.",
    version=jaxint.__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
for command in (demo, example, keys, run, sweep, worst_place, disclose, sites, devices, bench):
    app.command(command)
app.command(optimise, alias="optimize")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            status = app(arguments, exit_on_error=False) or 0
        sys.stdout.flush()
    except CycloptsError:
        return _BAD_INPUT
    except InputError as error:
        print(error, file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python would report the closed pipe again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return status


def as_process() -> int:
    """`main`, for a process that ends with it."""
    # Importing and tracing make a million lasting objects, which are not worth searching.
    gc.set_threshold(200_000, 50, 1000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    startup.notice_s = 2.0
    status = main()
    gc.freeze()
    return status
