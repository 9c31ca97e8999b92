import dataclasses
import functools
from pathlib import Path
from typing import Any, Literal

import jaxint
from jaxint.cli.options import Settings, check_hiding
from jaxint.cli.outputs import (
    attempts,
    check_sites,
    checked_outputs,
    entry_reports,
    refuse_to_overwrite,
)
from jaxint.cli.startup import load_all, started
from jaxint.parameters.errors import Fault, InputError


def run(
    file: Path,
    /,
    *more_files: Path,
    settings: Settings = None,
    json: bool = False,
    plot: Path | None = None,
    report: Path | None = None,
    reports: Path | None = None,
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
    reports
        Write into this folder a report for each neighbour, which holds nothing of the others.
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
    check_hiding(hide_sites, plot, report, reports)
    of_one = {"--series": series, "--sensitivities": sensitivities, "--reports": reports}
    if more_files and (given := [option for option, value in of_one.items() if value]):
        raise InputError(Fault(given[0], "it takes one file."))
    with started(precision) as progress, attempts() as files_out:
        from jaxint.files.results import comparison_json, result_json
        from jaxint.files.series import write_series
        from jaxint.studies.sensitivities import sensitivities as sensitivities_of
        from jaxint.views.optimum_tables import print_sensitivities
        from jaxint.views.terminal import print_comparison, print_result

        paths = checked_outputs(plot=plot, report=report, sites=sites, series=series)
        with progress.stage("Reading"):
            loaded = [load_all([f], settings or [], names_files=bool(more_files)) for f in files]
        scenarios, names = [one.scenarios[0] for one in loaded], list(map(str, files))
        by_entry = entry_reports(reports, scenarios[0], hide_sites)
        refuse_to_overwrite((one.inputs[0] for one in loaded), [*paths, *by_entry])
        check_sites(sites, scenarios)
        if sensitivities and not scenarios[0].limit_keys():
            raise InputError(Fault("limits", "there is none, so no margin to be sensitive."))

        if series is not None:
            with progress.stage("Running through the orbits"):
                steps = jaxint.series(scenarios[0])
                files_out.write(series, lambda path: write_series(*steps, path))
        with progress.stage("Evaluating"):
            results = []
            for scenario, one in zip(scenarios, loaded, strict=True):
                result = jaxint.evaluate(scenario, with_drawing=bool(plot or report))
                # A command knows of more than the scenario does: what its --set has moved.
                results.append(dataclasses.replace(result, warnings=one.warnings))
                if more_files:
                    done = len(results)
                    progress.advance(f"{done} of {len(files)} files", done, len(files))
        more: dict[str, Any] = {}
        if sensitivities:
            with progress.stage("Finding the sensitivities"), files_out.attempt():
                more["sensitivities"] = slopes = sensitivities_of(scenarios[0])
                if slopes.half_intervals:
                    more["sensitivity_half_intervals"] = slopes.half_intervals
        outcome = results if more_files else results[0]
        with progress.stage("Writing"):
            if sites is not None:
                from jaxint.files.site_tables import write_site_tables

                files_out.write(sites, lambda path: write_site_tables(results, names, path))
            files_out.write(plot, lambda path: jaxint.plot(outcome, path, hide_sites=hide_sites))
            files_out.write(report, lambda to: jaxint.report(outcome, to, hide_sites=hide_sites))
            for entry, path in enumerate(by_entry):
                write = functools.partial(jaxint.report, result, hide_sites=hide_sites, entry=entry)
                files_out.write(path, write)
        if json:
            print(comparison_json(names, results) if more_files else result_json(result, **more))
        elif more_files:
            print_comparison(names, results)
        else:
            print_result(result)
            if more:
                print_sensitivities(scenarios[0], more["sensitivities"])
    return int(strict and not all(result.met for result in results))
