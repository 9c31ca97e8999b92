import contextlib
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from warnings import catch_warnings

import jaxint
from jaxint.cli.options import Settings, check_hiding, values_in
from jaxint.cli.outputs import attempts, checked_outputs, refuse_to_overwrite
from jaxint.cli.progress import Progress
from jaxint.cli.startup import load_all, started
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
    entries: Path | None

    def check_fit(self, shape: tuple[int, ...], limits: int) -> None:
        from jaxint.views.sweep_tables import MOST_PRINTED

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
    entries: Path | None = None,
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
        KEY=START:STOP:COUNT, KEY=START:STOP:COUNT:log or KEY=A,B,C. May be repeated, for every
        combination.
    rows
        A table with a scenario in each row, whose headings are keys.
    out
        The .nc or .csv file to write the whole result to. Only with it can a sweep resume.
    settings
        KEY=VALUE in place of the file's own, or a key of the rows' table, such as rows.sheet=2.
        May be repeated.
    plot
        Draw the margins against the keys to this .png, .svg or .pdf file.
    report
        Write a self-contained report to this .html file.
    hide_sites
        Leave out of the report and the plot all that tells where a site is.
    curves
        Write a row for each scenario and level to this .csv file.
    margins
        Write a row for each scenario and limit to this .csv file.
    entries
        For a list of receivers, write a row for each scenario, entry and limit to this .csv file.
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
    outputs = _Outputs(out, plot, report, curves, margins, entries)
    check_hiding(hide_sites, plot, report)
    with started(precision, is_client=scheduler is not None) as progress, attempts() as files:
        from jaxint.api.stored_sweeps import finished_part, precision_of, stored_scenario, sweep_of
        from jaxint.files.sweeps.folders import ChunkFolder
        from jaxint.files.sweeps.saving import save_sweep, save_table
        from jaxint.views.hiding import check_hideable
        from jaxint.views.sweep_tables import print_sweep

        paths = checked_outputs(
            [out],
            [".nc", ".csv"],
            plot=plot,
            report=report,
            curves=curves,
            margins=margins,
            entries=entries,
        )
        root = None if out is None else out.with_name(f"{out.name}.chunks")
        # The sweep whose chunks are needless once every file is written.
        finished: Sweep | None = None
        if not is_stored:
            with progress.stage("Reading"):
                work = _new_sweep(file, settings or [], varied, rows, paths, root, chunk_size)
            outputs.check_fit(work.plan.shape(), len(work.limit_keys))
            if entries is not None and not work.entry_names:
                raise InputError(Fault("--entries", "this sweep holds no entries of a list."))
            check_hideable(work.scenario, work.plan.keys if hide_sites else ())
            dataset, swept, finished = _run(work, scheduler, root, progress), work.scenario, work
        else:
            folder = ChunkFolder.found_in(file)
            stored = folder.description
            outputs.check_fit(stored.plan.shape(), len(stored.limit_keys))
            source = None if scenario is None else load_all([scenario], settings or [])
            refuse_to_overwrite(source.inputs if source else (), paths)
            given, swept = source.scenarios[0] if source else None, None
            if report or hide_sites:
                with catch_warnings(action="ignore", category=InputWarning):
                    swept = stored_scenario(folder, given)
                check_hideable(swept, stored.plan.keys if hide_sites else ())
            if partial:
                dataset = finished_part(folder)
            else:
                with precision_of(folder):
                    work = sweep_of(folder, given, chunk_size)
                    dataset = _run(work, scheduler, file, progress)
                if root is not None and root.resolve() == folder.path.resolve().parent:
                    finished = work
        with progress.stage("Writing"):
            options: dict[str, Any] = {"scenario": swept, "hide_sites": hide_sites}
            files.write(out, lambda path: save_sweep(dataset, path))
            files.write(curves, lambda path: save_table(dataset, "curves", path))
            files.write(margins, lambda path: save_table(dataset, "margins", path))
            files.write(entries, lambda path: save_table(dataset, "entries", path))
            files.write(plot, lambda path: jaxint.plot(dataset, path, **options))
            files.write(report, lambda path: jaxint.report(dataset, path, **options))
        if files.errors and not partial:
            _say_what_is_kept(work, work.plan.size(), file if is_stored else root)
        elif finished is not None:
            finished.remove_chunks()
        print_sweep(dataset)
        for path in filter(files.written.__contains__, paths):
            print(f"Wrote {path}", file=sys.stderr)
    return int(strict and not dataset["met"].all())


def _new_sweep(
    file: Path,
    settings: list[str],
    varied: dict[str, Any],
    rows: Path | None,
    outputs: list[Path],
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
    refuse_to_overwrite([inputs], outputs)
    plan = plan_of(scenario, varied, None if rows is None else table | {"file": rows}, root)
    return Sweep(scenario, plan, root, chunk_size, warnings)


def _run(
    work: "Sweep", scheduler: str | None, root: Path | None, progress: Progress
) -> "xr.Dataset":
    """`root` is where its chunks are kept."""
    from jaxint.studies.sweeps.cluster import connected

    kept: int | None = None

    def show(done: int, total: int) -> None:
        nonlocal kept
        if kept is not None:
            progress.advance(f"{done:,} of {total:,} scenarios", done, total)
        elif done:
            print(f"Resuming: {done:,} of {total:,} scenarios are stored.", file=sys.stderr)
        kept = done

    connection = connected(scheduler) if scheduler else contextlib.nullcontext()
    try:
        with connection as client, progress.stage("Sweeping"):
            return work.run(client, show)
    except (KeyboardInterrupt, InputError):
        _say_what_is_kept(work, kept or 0, root)
        raise


def _say_what_is_kept(work: "Sweep", count: int, root: Path | None) -> None:
    if root is not None and count:
        kept = f"{count:,} of {work.plan.size():,} scenarios are kept in {root}"
        print(f"{kept}. The same command resumes.", file=sys.stderr)
