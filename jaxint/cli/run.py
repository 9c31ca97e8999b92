import dataclasses
from pathlib import Path
from typing import Literal

import jaxint
from jaxint.cli.options import Settings, check_hiding, check_report_name
from jaxint.cli.startup import configure_jax, load_all


def run(
    file: Path,
    /,
    *,
    settings: Settings = None,
    json: bool = False,
    plot: Path | None = None,
    report: Path | None = None,
    hide_sites: bool = False,
    series: Path | None = None,
    strict: bool = False,
    sensitivities: bool = False,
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
    report
        Write a self-contained report to this .html file.
    hide_sites
        Leave out of the report and the plot all that tells where a site is.
    series
        Write the level at each step of a run through the orbits to this .csv file.
    strict
        Exit with 1 if a limit is missed.
    sensitivities
        List the dB of margin gained for one unit more of each key.
    precision
        The bits in a floating-point number.
    """
    check_report_name(report)
    check_hiding(hide_sites, plot, report)
    configure_jax(precision)
    from rich.console import Console

    from jaxint.files.results import result_json
    from jaxint.studies.sensitivities import sensitivities as sensitivities_of
    from jaxint.views.optimum_tables import print_sensitivities
    from jaxint.views.terminal import print_result

    if plot is not None:
        from jaxint.views.plots import picture_format

        picture_format(plot)
    (scenario,), (inputs,), cautions = load_all([file], settings or [])
    if series is not None:
        from jaxint.files.series import write_series

        inputs.refuse_to_overwrite(series)
        write_series(scenario, series)

    with Console(stderr=True).status("Compiling and evaluating"):
        result = jaxint.evaluate(scenario, with_drawing=bool(plot or report))
        # A command knows of more than the scenario does: what its --set has moved.
        result = dataclasses.replace(result, warnings=cautions)
        more = {"sensitivities": sensitivities_of(scenario)} if sensitivities else {}
        if plot is not None:
            jaxint.plot(result, plot, hide_sites=hide_sites)
        if report is not None:
            jaxint.report(result, report, hide_sites=hide_sites)
    if json:
        print(result_json(result, **more))
    else:
        print_result(result)
        if sensitivities:
            print_sensitivities(scenario, more["sensitivities"])
    return int(strict and not result.met)
