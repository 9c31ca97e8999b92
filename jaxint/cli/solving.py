"""The work of `jaxint optimise`, once JAX may be imported."""

import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxint
from jaxint.cli.outputs import Attempts, attempts
from jaxint.cli.progress import Progress
from jaxint.cli.startup import Loaded
from jaxint.files.examinations import examined_optimum_json
from jaxint.files.optima import with_values, write_scenario
from jaxint.files.results import level_record, optimum_json, trade_off_json
from jaxint.files.site_tables import write_site_tables
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.evaluating import estimated_margins_db, evaluate
from jaxint.studies.optimisation.everywhere import ExaminedOptimum
from jaxint.studies.optimisation.solve import Optimum, optimise
from jaxint.studies.optimisation.trade_off import trade_off
from jaxint.studies.optimisation.variables import values_by_path, variables_of
from jaxint.views.examinations import optimum_lines, print_examined_optimum
from jaxint.views.optimum_tables import infeasible_text, levels_of, print_optimum, trade_off_sheet
from jaxint.views.terminal import print_table

_INFEASIBLE = 1
_MOST_PROBLEMS = 10_000
# Only to estimate the time left.
_USUAL_STEPS, _USUAL_OPTAX_STEPS = {"sqp": 15, "everywhere": 30}, 300


class Outputs(NamedTuple):
    as_json: bool
    plot: Path | None
    report: Path | None
    hide_sites: bool
    sites: Path | None

    def write(self, files: Attempts, outcome: Any, scenarios: list[Any]) -> None:
        options: dict[str, Any] = {"scenario": scenarios, "hide_sites": self.hide_sites}
        files.write(self.plot, lambda path: jaxint.plot(outcome, path, **options))
        files.write(self.report, lambda path: jaxint.report(outcome, path, **options))


def show_optimum(
    loaded: Loaded, ask: Mapping[str, Any], outs: list[Path], outputs: Outputs, progress: Progress
) -> int:
    with progress.stage("Optimising"):
        shown = steps_shown_in(progress, ask["optimiser"])
        optimum: Optimum = jax.device_get(optimise(loaded.scenarios, **ask, progress=shown))
    names = [str(inputs.paths[""]) for inputs in loaded.inputs]
    if not optimum.feasible:
        print(infeasible_text(optimum, names), file=sys.stderr)
        with attempts() as files, progress.stage("Writing"):
            outputs._replace(plot=None).write(files, optimum, loaded.scenarios)
        return _INFEASIBLE
    warnings = list(loaded.warnings)
    if not optimum.converged:
        warnings.append(
            "the search did not converge. The limits are met, but better values may exist."
        )
        print(f"Warning: {warnings[-1]}", file=sys.stderr)

    variables = variables_of(loaded.scenarios, ask.get("minimise") or ask["maximise"])
    values = values_by_path(variables, optimum.values)
    with progress.stage("Evaluating the optimum"):
        pairs = zip(loaded.inputs, optimum.scenarios, strict=True)
        rebuilt = [with_values(inputs, values, scenario) for inputs, scenario in pairs]
        results = [evaluate(scenario) for scenario, _ in rebuilt]
    with attempts() as files:
        with progress.stage("Writing"):
            for pair, out in zip(rebuilt, outs, strict=False):
                with files.attempt():
                    files.written += write_scenario(*pair, out)
            files.write(outputs.sites, lambda path: write_site_tables(results, names, path))
            written, is_unsaved = list(files.written), bool(files.errors)
            outputs.write(files, optimum, loaded.scenarios)
        if outputs.as_json:
            print(optimum_json(optimum, results, warnings))
        else:
            before_db = map(estimated_margins_db, loaded.scenarios)
            least_db = min(margins_db.min(initial=np.inf) for margins_db in before_db)
            print_optimum(optimum, results, names, float(least_db))
            if is_unsaved:
                # The table rounds the values, and only sums up a long list of them.
                print("\nThe optimum in full, since it could not be saved:")
                for key, value in values.items():
                    print(f"{key} = {json.dumps(np.asarray(value).tolist())}")
        for path in written:
            print(f"Wrote {path}", file=sys.stderr)
    return 0


def show_examined(
    loaded: Loaded, ask: Mapping[str, Any], outs: list[Path], outputs: Outputs, progress: Progress
) -> int:
    """`show_optimum`, for `--everywhere`."""
    with progress.stage("Optimising and examining"):
        optimum = optimise(loaded.scenarios, **ask, progress=steps_shown_in(progress, "everywhere"))
    assert isinstance(optimum, ExaminedOptimum)
    variables = variables_of(loaded.scenarios, [*optimum.values])
    with attempts() as files:
        with progress.stage("Writing"):
            for out in outs if optimum.feasible else ():
                values = values_by_path(variables, optimum.values)
                with files.attempt():
                    rebuilt = with_values(loaded.inputs[0], values, optimum.scenario)
                    files.written += write_scenario(*rebuilt, out)
            written = list(files.written)
            outputs.write(files, optimum, loaded.scenarios)
        if outputs.as_json:
            print(examined_optimum_json(optimum, loaded.warnings))
        else:
            print_examined_optimum(optimum)
        for path in written:
            print(f"Wrote {path}", file=sys.stderr)
    if not optimum.feasible:
        print(*optimum_lines(optimum), file=sys.stderr)
    return 0 if optimum.feasible else _INFEASIBLE


def show_trade_off(
    loaded: Loaded,
    ask: Mapping[str, Any],
    key: str,
    values: Any,
    outputs: Outputs,
    progress: Progress,
) -> int:
    if len(values) > _MOST_PROBLEMS:
        cause = f"{len(values)} values; a trade-off takes {_MOST_PROBLEMS} at most."
        raise InputError(Fault(f"--vary {key}", cause))
    with progress.stage(f"Solving {len(values):,} problems at once"):
        found = trade_off(loaded.scenarios, key, np.array(values), ask)
    with attempts() as files:
        with progress.stage("Writing"):
            outputs.write(files, found, loaded.scenarios)
        if outputs.as_json:
            first = loaded.scenarios[0]
            print(trade_off_json(found, first.model, loaded.warnings, **level_record(first)))
        else:
            print(*levels_of(loaded.scenarios), "", sep="\n")
            print_table(*trade_off_sheet(found, loaded.scenarios))
    if not found.optima.feasible.any():
        print(f"The limits cannot be met at any of these values of {key}.", file=sys.stderr)
        return _INFEASIBLE
    return 0


def steps_shown_in(progress: Progress, optimiser: str) -> Callable[[int, float, float], None]:
    usual = _USUAL_STEPS.get(optimiser, _USUAL_OPTAX_STEPS)

    def show(step: int, objective: float, worst_db: float) -> None:
        margin = f"{worst_db:+.3f} dB" if np.isfinite(worst_db) else "none (impossible)"
        if worst_db > -NO_LEVEL_DB / 2:
            margin = "none (met at any level)"
        name = f"step {step} of perhaps {usual}" if step < usual else f"step {step}"
        progress.advance(f"{name}, objective {objective:.5g}, worst margin {margin}", step, usual)

    return show
