import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from jaxint.cli.options import Settings, bounds_in, check_hiding, values_in
from jaxint.cli.outputs import check_sites, checked_outputs, refuse_to_overwrite
from jaxint.cli.startup import load_all, started
from jaxint.files.text import check_writable
from jaxint.parameters.errors import Fault, InputError, InputWarning


def optimise(
    file: Path,
    /,
    *more_files: Path,
    minimise: Annotated[list[str] | None, Parameter(alias="--minimize")] = None,
    maximise: Annotated[list[str] | None, Parameter(alias="--maximize")] = None,
    bounds: list[str] | None = None,
    optimiser: Annotated[
        Literal["sqp", "adam", "lbfgs", "rmsprop", "sgd"], Parameter(alias="--optimizer")
    ] = "sqp",
    vary: str | None = None,
    everywhere: bool = False,
    least_elevation_deg: float | None = None,
    settings: Settings = None,
    json: bool = False,
    out: list[Path] | None = None,
    plot: Path | None = None,
    report: Path | None = None,
    hide_sites: bool = False,
    sites: Path | None = None,
    precision: Literal[32, 64] = 64,
) -> int:
    """Find the least or the most of some keys at which every limit is met.

    Parameters
    ----------
    file
        The scenario, in TOML.
    more_files
        Further scenarios, such as one for each other victim, that the same values must satisfy.
    minimise
        A key, such as backoff_db or sites.backoff_db. May be repeated.
    maximise
        A key, such as grid.spacing_km. May be repeated.
    bounds
        KEY=LEAST:MOST for an optimised key; either number may be left out. May be repeated.
    optimiser
        SQP is the quickest. The others are optax's, under an augmented Lagrangian.
    vary
        KEY=START:STOP:COUNT or KEY=A,B,C: solve at each of these values, and show the trade-off.
    everywhere
        Pass all that `jaxint examine` checks, in place of the file's own station and limits.
    least_elevation_deg
        With --everywhere, leave out wanted satellites that are lower than this.
    settings
        KEY=VALUE in place of each file's own. May be repeated.
    json
        Print JSON instead of tables.
    out
        Write the optimum to this .toml file. Give it once for each scenario.
    plot
        Draw the curve before and after, or the trade-off, to this .png, .svg or .pdf file.
    report
        Write a self-contained report to this .html file.
    hide_sites
        Leave out of the report and the plot all that tells where a site is.
    sites
        Write a row for each site and victim, at the optimum, to this .csv, .xlsx or .geojson file.
    precision
        The bits in a floating-point number.
    """
    files, outs = [file, *more_files], out or []
    if bool(minimise) == bool(maximise):
        raise InputError(Fault("", "give either --minimise KEY or --maximise KEY."))
    if outs and (vary or len({path.resolve() for path in outs}) != len(files)):
        cause = "a trade-off has no one optimum." if vary else "give a different one for each file."
        raise InputError(Fault("--out", cause))
    ask: dict[str, Any] = {"minimise": minimise} if minimise else {"maximise": maximise}
    ask["bounds"], varied = dict(map(bounds_in, bounds or [])), vary and values_in(vary)
    ask["optimiser"] = optimiser
    check_hiding(hide_sites, plot, report)
    if sites and vary:
        raise InputError(Fault("--sites", "a trade-off has no one optimum."))
    unsuited = {"--vary": vary, "--sites": sites, "--hide-sites": hide_sites}
    if everywhere and (options := [option for option, value in unsuited.items() if value]):
        raise InputError(Fault(options[0], "it does not go with --everywhere."))
    if least_elevation_deg is not None and not everywhere:
        raise InputError(Fault("--least-elevation-deg", "it goes with --everywhere."))
    if everywhere:
        ask |= {"everywhere": True, "least_elevation_deg": least_elevation_deg}
    with started(precision) as progress, warnings.catch_warnings():
        from jaxint.cli.solving import Outputs, show_examined, show_optimum, show_trade_off
        from jaxint.files.optima import files_beside
        from jaxint.views.hiding import check_hideable

        paths = checked_outputs(outs, [".toml"], plot=plot, report=report, sites=sites)
        moved = [*(minimise or maximise or []), *(varied[:1] if varied else ())]
        with progress.stage("Reading"):
            loaded = load_all(files, settings or [], moved)
        for scenario in loaded.scenarios if hide_sites else ():
            check_hideable(scenario, moved)
        check_sites(sites, loaded.scenarios)
        beside = [path for one in outs for path in files_beside(one)]
        refuse_to_overwrite(loaded.inputs, [*paths, *beside])
        for path in beside:
            check_writable(path)
        # `load_all` has said this already.
        warnings.filterwarnings("ignore", ".*relative_to", InputWarning)
        outputs = Outputs(json, plot, report, hide_sites, sites)
        if varied:
            return show_trade_off(loaded, ask, *varied, outputs, progress)
        return (show_examined if everywhere else show_optimum)(loaded, ask, outs, outputs, progress)
