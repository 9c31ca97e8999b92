from pathlib import Path
from typing import Literal

import jaxint
from jaxint.cli.options import Settings
from jaxint.cli.outputs import attempts, checked_outputs, refuse_to_overwrite
from jaxint.cli.startup import load_all, started


def examine(
    file: Path,
    /,
    *,
    settings: Settings = None,
    least_elevation_deg: float | None = None,
    step_deg: float = 5.0,
    json: bool = False,
    plot: Path | None = None,
    report: Path | None = None,
    strict: bool = False,
    precision: Literal[32, 64] = 64,
) -> int:
    """Check a constellation against Articles 21 and 22, for every reference dish at every place.

    Parameters
    ----------
    file
        The scenario, in TOML. Only its constellations and its frequency are needed.
    settings
        KEY=VALUE in place of the file's own. May be repeated.
    least_elevation_deg
        Leave out wanted satellites that are lower than this; by default 10, or 20 from 17 GHz.
    step_deg
        The spacing of the maps, in latitude and in the satellite's relative longitude.
    json
        Print JSON instead of tables.
    plot
        Draw each dish's map and its worst curve to this .png, .svg or .pdf file.
    report
        Write a self-contained report to this .html file.
    strict
        Exit with 1 if a limit is missed or unresolved anywhere.
    precision
        The bits in a floating-point number.
    """
    with started(precision) as progress, attempts() as files:
        from jaxint.files.examinations import examination_json
        from jaxint.views.examinations import print_examination

        paths = checked_outputs(plot=plot, report=report)
        with progress.stage("Reading"):
            (scenario,), inputs, _ = load_all([file], settings or [])
        refuse_to_overwrite(inputs, paths)
        with progress.stage("Examining"):
            found = jaxint.examine(
                scenario,
                least_elevation_deg=least_elevation_deg,
                step_deg=step_deg,
                progress=lambda done, total: progress.advance(f"{done:,} places", done, total),
            )
        with progress.stage("Writing"):
            files.write(plot, lambda path: jaxint.plot(found, path))
            files.write(report, lambda path: jaxint.report(found, path))
        if json:
            print(examination_json(found))
        else:
            print_examination(found)
    return int(strict and not found.met)
