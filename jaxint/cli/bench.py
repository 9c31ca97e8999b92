import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from jaxint.cli.outputs import attempts, checked_outputs
from jaxint.cli.progress import Progress
from jaxint.parameters.errors import Fault, InputError, suggest

if TYPE_CHECKING:
    from jaxint.bench.runs import Run


def bench(
    *,
    quick: bool = False,
    model: list[str] | None = None,
    out: Path | None = None,
    compare: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    plot: Path | None = None,
) -> int:
    """Time every model on this device, and check its numbers. Exits with 1 if any is wrong.

    Parameters
    ----------
    quick
        Take about a minute: one batch size for each model, in float32.
    model
        Time only this model. May be repeated.
    out
        Store the run, with its device, drivers and versions, in this .json file.
    compare
        Stored runs to set against the first of them. Nothing is timed.
    plot
        Draw scenarios a second against the batch size to this .png, .svg or .pdf file.
    """
    if compare and (quick or model or out):
        raise InputError(Fault("--compare", "it times nothing, so it takes only --plot."))
    if compare is not None and len(set(compare)) < 2:
        raise InputError(Fault("--compare", "give two or more different files."))
    checked_outputs([out], [".json"], plot=plot)
    from jaxint.bench.runs import read_run, save_run
    from jaxint.bench.showing import print_comparison, print_run, runs_figure
    from jaxint.views.plots import save_figure

    with attempts() as files:
        if compare:
            runs = {str(path): read_run(path) for path in compare}
        else:
            run = _measured(model or [], quick)
            runs = {run.setting["device"]: run}
            files.write(out, lambda path: save_run(run, path))
        files.write(plot, lambda path: save_figure(runs_figure(runs), path))
        if compare:
            print_comparison(runs)
        else:
            print_run(run)
    return int(not all(run.is_right() for run in runs.values()))


def _measured(models: list[str], is_quick: bool) -> "Run":
    from jaxint.bench.measuring import in_fresh_process, measure, setting
    from jaxint.bench.runs import Run
    from jaxint.models.registry import built_in_workloads

    by_model = built_in_workloads()
    if unknown := [name for name in models if name not in by_model]:
        cause = f'"{unknown[0]}" is not known. {suggest(unknown[0], by_model)}'
        raise InputError(Fault("--model", cause))
    cases = [
        (work, bits)
        for name in dict.fromkeys(models or by_model)
        for work in by_model[name][: 1 if is_quick else None]
        for bits in ((32,) if is_quick else (32, 64))
    ]
    run = Run(in_fresh_process(setting), [], [])
    progress = Progress()
    with progress.stage("Timing"):
        for count, (work, bits) in enumerate(cases, 1):
            print(f"{count} of {len(cases)}: {work.name} in float{bits}", file=sys.stderr)
            try:
                run.measurements.extend(in_fresh_process(measure, work, bits, is_quick))
            except (RuntimeError, MemoryError) as error:
                # A device may lack the memory, or float64, for one work and manage the rest.
                run.failures.append(f"{work.name} in float{bits}: {error!s:.300}")
            progress.advance(f"{count} of {len(cases)} done", count, len(cases))
    return run
