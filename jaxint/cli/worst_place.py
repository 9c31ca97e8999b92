from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

import jaxint
from jaxint.cli.outputs import attempts, checked_outputs, refuse_to_overwrite
from jaxint.cli.startup import load_all, started


def worst_place(
    file: Path,
    /,
    *,
    settings: Annotated[list[str] | None, Parameter(name="--set")] = None,
    step_deg: float = 5.0,
    least_elevation_deg: float = 0.0,
    json: bool = False,
    plot: Path | None = None,
    report: Path | None = None,
    strict: bool = False,
    precision: Literal[32, 64] = 64,
) -> int:
    """Find the latitude, and the wanted satellite, at which a station's margin is least.

    Parameters
    ----------
    file
        The scenario, in TOML.
    settings
        KEY=VALUE in place of the file's own. May be repeated.
    step_deg
        The spacing of the map, in latitude and in the satellite's relative longitude.
    least_elevation_deg
        Leave out wanted satellites that are lower than this.
    json
        Print JSON instead of tables.
    plot
        Draw the map and the worst place's curve to this .png, .svg or .pdf file.
    report
        Write a self-contained report to this .html file.
    strict
        Exit with 1 if a limit is missed or unresolved anywhere.
    precision
        The bits in a floating-point number.
    """
    with started(precision) as progress, attempts() as files:
        from jaxint.files.results import worst_place_json
        from jaxint.studies.worst_place import worst_place as search
        from jaxint.views.terminal import print_worst_place

        paths = checked_outputs(plot=plot, report=report)
        with progress.stage("Reading"):
            (scenario,), inputs, _ = load_all([file], settings or [])
        refuse_to_overwrite(inputs, paths)
        with progress.stage("Mapping the margin"):
            found = search(
                scenario,
                step_deg=step_deg,
                least_elevation_deg=least_elevation_deg,
                progress=lambda done, total: progress.advance(f"{done:,} places", done, total),
            )
        with progress.stage("Writing"):
            files.write(plot, lambda path: jaxint.plot(found, path))
            files.write(report, lambda path: jaxint.report(found, path))
        if json:
            print(worst_place_json(found))
        else:
            print_worst_place(found)
    return int(strict and not found.result.met)
