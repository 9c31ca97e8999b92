import contextlib
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from warnings import catch_warnings

import jaxint
from jaxint.cli.options import Settings, check_hiding, check_report_name, values_in
from jaxint.cli.startup import configure_jax, load_all
from jaxint.parameters.errors import Fault, InputError, InputWarning

if TYPE_CHECKING:
    import xarray as xr

    from jaxint.api.sweeps import Sweep


class _Outputs(NamedTuple):
    out: Path | None
    plot: Path | None
    report: Path | None
    curves: Path | None
    margins: Path | None

    def check_names(self) -> None:
        check_report_name(self.report)
        for option, path in (("--curves", self.curves), ("--margins", self.margins)):
            if path is not None and (path.suffix.lower() != ".csv" or path.is_dir()):
                raise InputError(Fault(f"{option} {path}", "expected the name of a .csv file."))
        paths = [path.resolve() for path in self if path is not None]
        if twice := [path.name for path in paths if paths.count(path) > 1]:
            raise InputError(Fault(twice[0], "two options name this file. Give each its own."))

    def check_fit(self, shape: tuple[int, ...], limits: int) -> None:
        from jaxint.views.sweep_tables import MOST_PRINTED

        if self.plot is not None:
            from jaxint.views.plots import picture_format
            from jaxint.views.sweep_plots import check_drawable

            picture_format(self.plot)
            check_drawable(len(shape), limits)
        if self.margins is not None and not limits:
            raise InputError(Fault("--margins", "the scenario sets no limits."))
        if not any(self) and (count := math.prod(shape)) > MOST_PRINTED:
            fix = "Name a .nc or .csv file, or give --plot, --report, --curves or --margins."
            raise InputError(Fault("--out", f"{count:,} scenarios are too many to print. {fix}"))


def sweep(
    file: Path,
    /,
    *,
    vary: list[str] | None = None,
    rows: Path | None = None,
    out: Path | None = None,
    settings: Settings = None,
    plot: Path | None = None,
    report: Path | None = None,
    hide_sites: bool = False,
    curves: Path | None = None,
    margins: Path | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
    strict: bool = False,
    precision: Literal[32, 64] = 64,
    partial: bool = False,
    scenario: Path | None = None,
) -> int:
    """Evaluate a grid or a table of scenarios. After an interruption, the same command resumes.

    Parameters
    ----------
    file
        The scenario, in TOML; or the OUT.chunks folder of a sweep to finish, from any version.
    vary
        KEY=START:STOP:COUNT or KEY=A,B,C. May be repeated, for every combination.
    rows
        A table with a scenario in each row, whose headings are keys.
    out
        The .nc or .csv file to write the whole result to. Only with it can a sweep resume.
    settings
        KEY=VALUE in place of the file's own, or a key of the rows' table, such as rows.sheet=2.
        May be repeated.
    plot
        Draw the curves along one key, or the margin over two, to this .png, .svg or .pdf file.
    report
        Write a self-contained report to this .html file.
    hide_sites
        Leave out of the report and the plot all that tells where a site is.
    curves
        Write a row for each scenario and level to this .csv file.
    margins
        Write a row for each scenario and limit to this .csv file.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    chunk_size
        The most scenarios in a chunk. By default, about a second's work.
    strict
        Exit with 1 if any scenario is not shown to meet every limit and mask.
    precision
        The bits in a floating-point number. A stored sweep keeps its own.
    partial
        With a folder: give what is finished, and compute nothing.
    scenario
        With a folder of version 0.1.0 that has real satellites: the file that gives their orbits.
    """
    pairs = [values_in(text) for text in vary or []]
    if len(varied := dict(pairs)) < len(pairs):
        raise InputError(Fault("--vary", "a key is given twice."))
    is_stored = file.is_dir()
    if is_stored and (vary or rows or (settings and not scenario)):
        cause = "a stored sweep keeps its own values, so it takes no --vary, --rows or --set."
        raise InputError(Fault(str(file), cause))
    if not is_stored and (partial or scenario):
        raise InputError(Fault(str(file), "--partial and --scenario need the folder of a sweep."))
    outputs = _Outputs(out, plot, report, curves, margins)
    outputs.check_names()
    check_hiding(hide_sites, plot, report)
    configure_jax(precision, is_client=scheduler is not None)
    from jaxint.api.stored_sweeps import finished_part, precision_of, stored_scenario, sweep_of
    from jaxint.files.sweeps.folders import ChunkFolder
    from jaxint.files.sweeps.saving import check_destination, save_sweep, save_table
    from jaxint.views.hiding import check_hideable
    from jaxint.views.sweep_tables import print_sweep

    if out is not None:
        check_destination(out)
    root = None if out is None else out.with_name(f"{out.name}.chunks")
    if not is_stored:
        work = _new_sweep(file, settings or [], varied, rows, outputs, root, chunk_size)
        outputs.check_fit(work.plan.shape(), len(work.limit_keys))
        check_hideable(work.scenario, work.plan.keys if hide_sites else ())
        dataset, swept = _run(work, scheduler, out, root), work.scenario
        work.remove_chunks()
    else:
        folder = ChunkFolder.found_in(file)
        stored = folder.description
        outputs.check_fit(stored.plan.shape(), len(stored.limit_keys))
        source = None if scenario is None else load_all([scenario], settings or [])
        for path in filter(None, outputs):
            if source is not None:
                source.inputs[0].refuse_to_overwrite(path)
        given, swept = source.scenarios[0] if source else None, None
        if report or hide_sites:
            with catch_warnings(action="ignore", category=InputWarning):
                swept = stored_scenario(folder, given)
            check_hideable(swept, stored.plan.keys if hide_sites else ())
        if partial:
            dataset = finished_part(folder)
            if out is not None:
                save_sweep(dataset, out)
        else:
            with precision_of(folder):
                work = sweep_of(folder, given, chunk_size)
                dataset = _run(work, scheduler, out, file)
            if root is not None and root.resolve() == folder.path.resolve().parent:
                work.remove_chunks()
    if curves is not None:
        save_table(dataset, "curves", curves)
    if margins is not None:
        save_table(dataset, "margins", margins)
    if plot is not None:
        jaxint.plot(dataset, plot, scenario=swept, hide_sites=hide_sites)
    if report is not None:
        jaxint.report(dataset, report, scenario=swept, hide_sites=hide_sites)
    print_sweep(dataset)
    for path in filter(None, outputs):
        print(f"Wrote {path}", file=sys.stderr)
    return int(strict and not dataset["met"].all())


def _new_sweep(
    file: Path,
    settings: list[str],
    varied: dict[str, Any],
    rows: Path | None,
    outputs: _Outputs,
    root: Path | None,
    chunk_size: int | None,
) -> "Sweep":
    from jaxint.api.sweeps import Sweep, plan_of
    from jaxint.files.scenarios import apply_settings

    of_rows = [text for text in settings if text.lstrip().startswith("rows.")]
    if of_rows and rows is None:
        raise InputError(Fault(f"--set {of_rows[0]}", "there is no table: give --rows."))
    table: dict[str, Any] = {}
    for text in of_rows:
        key, equals, value = text.partition("=")
        # The key stays whole, since it may hold a dotted key of the scenario.
        parsed: dict[str, Any] = {}
        apply_settings(parsed, [f"value={value}" if equals else text])
        table[key.strip().removeprefix("rows.")] = parsed["value"]
    (scenario,), (inputs,), warnings = load_all([file], [s for s in settings if s not in of_rows])
    inputs.paths |= {"rows": rows} if rows is not None and rows.exists() else {}
    for path in filter(None, outputs):
        inputs.refuse_to_overwrite(path)
    plan = plan_of(scenario, varied, None if rows is None else table | {"file": rows}, root)
    return Sweep(scenario, plan, root, chunk_size, warnings)


def _run(work: "Sweep", scheduler: str | None, out: Path | None, root: Path | None) -> "xr.Dataset":
    """Computes and saves it. `root` is where its chunks are kept."""
    from jaxint.cli.progress import ProgressBar
    from jaxint.files.sweeps.saving import save_sweep
    from jaxint.studies.sweeps.cluster import connected

    bar = ProgressBar()
    try:
        with connected(scheduler) if scheduler else contextlib.nullcontext() as client, bar:
            dataset = work.run(client, bar.show)
        if out is not None:
            save_sweep(dataset, out)
    except (KeyboardInterrupt, InputError):
        if root is not None and bar.done:
            kept = f"{bar.done:,} of {work.plan.size():,} scenarios are kept in {root}"
            print(f"{kept}. The same command resumes.", file=sys.stderr)
        raise
    return dataset
