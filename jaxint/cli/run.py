import sys
import warnings
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from jaxint.cli.startup import configure_jax


def run(
    file: Path,
    /,
    *,
    settings: Annotated[list[str] | None, Parameter(name="--set")] = None,
    json: bool = False,
    plot: Path | None = None,
    strict: bool = False,
    precision: Literal[32, 64] = 64,
) -> int:
    """Evaluate a scenario: its curve, and a margin and a verdict for each limit.

    Parameters
    ----------
    file
        The scenario, in TOML.
    settings
        KEY=VALUE, such as terminals.0.share=2, in place of the file's own. May be repeated.
    json
        Print JSON instead of tables.
    plot
        Draw the curve and the map to this .png, .svg or .pdf file.
    strict
        Exit with 1 if a limit is missed.
    precision
        The bits in a floating-point number.
    """
    configure_jax(precision)
    from rich.console import Console

    from jaxint.files.results import result_json
    from jaxint.files.scenarios import load_with
    from jaxint.studies.results import evaluate
    from jaxint.views.terminal import print_result

    if plot is not None:
        from jaxint.views.plots import picture_format, save_plot

        picture_format(plot)
    with warnings.catch_warnings(record=True) as caught:
        scenario, _ = load_with(file, settings or [])
    cautions = [str(warning.message) for warning in caught]
    for caution in cautions:
        print(f"Warning: {caution}", file=sys.stderr)

    with Console(stderr=True).status("Compiling and evaluating"):
        result = evaluate(scenario, with_drawing=plot is not None)
        if plot is not None:
            save_plot(result, plot)
    if json:
        print(result_json(result, cautions))
    else:
        print_result(result)
    return int(strict and not all(verdict.met for verdict in result.verdicts))
