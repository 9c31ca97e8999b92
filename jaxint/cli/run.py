import dataclasses
from pathlib import Path
from typing import Literal

import jaxint
from jaxint.cli.options import Settings, check_hiding, check_report_name, check_sites_name
from jaxint.cli.startup import configure_jax, load_all
from jaxint.parameters.errors import Fault, InputError


def run(
    file: Path,
    /,
    *more_files: Path,
    settings: Settings = None,
    json: bool = False,
    plot: Path | None = None,
    report: Path | None = None,
    hide_sites: bool = False,
    sites: Path | None = None,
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
    more_files
        Further scenarios, which are set beside it in one table and one plot.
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
    sites
        Write a row for each site, link or station to this .csv, .xlsx or .geojson file.
    series
        Write the level at each step of a run through the orbits to this .csv file.
    strict
        Exit with 1 if a limit is missed or unresolved, or a mask is broken.
    sensitivities
        List the dB of margin gained for one unit more of each key.
    precision
        The bits in a floating-point number.
    """
    files = [file, *more_files]
    check_report_name(report)
    check_sites_name(sites)
    check_hiding(hide_sites, plot, report)
    if more_files and (series or sensitivities):
        raise InputError(Fault("--series" if series else "--sensitivities", "it takes one file."))
    configure_jax(precision)
    from rich.console import Console

    from jaxint.files.results import comparison_json, result_json
    from jaxint.studies.results import check_has_sites
    from jaxint.studies.sensitivities import sensitivities as sensitivities_of
    from jaxint.views.optimum_tables import print_sensitivities
    from jaxint.views.terminal import print_comparison, print_result

    if plot is not None:
        from jaxint.views.plots import picture_format

        picture_format(plot)
    loaded = [load_all([path], settings or [], names_files=bool(more_files)) for path in files]
    scenarios, names = [one.scenarios[0] for one in loaded], list(map(str, files))
    for written in filter(None, (series, sites)):
        for one in loaded:
            one.inputs[0].refuse_to_overwrite(written)
    for scenario in scenarios if sites else ():
        check_has_sites(scenario)
    if series is not None:
        from jaxint.files.series import write_series

        write_series(scenarios[0], series)

    with Console(stderr=True).status("Compiling and evaluating"):
        # A command knows of more than the scenario does: what its --set has moved.
        results = [
            dataclasses.replace(
                jaxint.evaluate(scenario, with_drawing=bool(plot or report)), warnings=one.warnings
            )
            for scenario, one in zip(scenarios, loaded, strict=True)
        ]
        if sites is not None:
            from jaxint.files.site_tables import write_site_tables

            write_site_tables(results, names, sites)
        outcome = results if more_files else results[0]
        more = {"sensitivities": sensitivities_of(scenarios[0])} if sensitivities else {}
        if plot is not None:
            jaxint.plot(outcome, plot, hide_sites=hide_sites)
        if report is not None:
            jaxint.report(outcome, report, hide_sites=hide_sites)
    if json:
        print(comparison_json(names, results) if more_files else result_json(results[0], **more))
    elif more_files:
        print_comparison(names, results)
    else:
        print_result(results[0])
        if sensitivities:
            print_sensitivities(scenarios[0], more["sensitivities"])
    return int(strict and not all(result.met for result in results))
