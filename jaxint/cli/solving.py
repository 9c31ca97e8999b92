"""The work of `jaxint optimise`, once JAX may be imported."""

import contextlib
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from rich.console import Console

import jaxint
from jaxint.cli.progress import QUIET_SECONDS
from jaxint.cli.startup import Loaded
from jaxint.files.optima import with_values, write_scenario
from jaxint.files.results import level_record, optimum_json, trade_off_json
from jaxint.files.site_tables import write_site_tables
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.concrete import ConcreteCurve
from jaxint.studies.evaluating import evaluate
from jaxint.studies.judging import tightest
from jaxint.studies.optimisation.solve import Optimum, Progress, optimise
from jaxint.studies.optimisation.trade_off import trade_off
from jaxint.studies.optimisation.variables import values_by_path, variables_of
from jaxint.views.optimum_tables import infeasible_text, levels_of, print_optimum, trade_off_sheet
from jaxint.views.terminal import print_table

_INFEASIBLE = 1
_MOST_PROBLEMS = 10_000


class Outputs(NamedTuple):
    as_json: bool
    plot: Path | None
    report: Path | None
    hide_sites: bool
    sites: Path | None = None

    def write(self, outcome: Any, scenarios: list[Any], *, with_plot: bool = True) -> None:
        if self.plot is not None and with_plot:
            jaxint.plot(outcome, self.plot, scenario=scenarios, hide_sites=self.hide_sites)
        if self.report is not None:
            jaxint.report(outcome, self.report, scenario=scenarios, hide_sites=self.hide_sites)


def show_optimum(loaded: Loaded, ask: Mapping[str, Any], outs: list[Path], outputs: Outputs) -> int:
    with shown_progress() as progress:
        optimum: Optimum = jax.device_get(optimise(loaded.scenarios, **ask, progress=progress))
    names = [str(inputs.paths[""]) for inputs in loaded.inputs]
    if not optimum.feasible:
        print(infeasible_text(optimum, names), file=sys.stderr)
        outputs.write(optimum, loaded.scenarios, with_plot=False)
        return _INFEASIBLE
    warnings = list(loaded.warnings)
    if not optimum.converged:
        warnings.append(
            "the search did not converge. The limits are met, but better values may exist."
        )
        print(f"Warning: {warnings[-1]}", file=sys.stderr)

    variables = variables_of(loaded.scenarios, ask.get("minimise") or ask["maximise"])
    values = values_by_path(variables, optimum.values)
    with Console(stderr=True).status("Evaluating the optimum"):
        pairs = zip(loaded.inputs, optimum.scenarios, strict=True)
        rebuilt = [with_values(inputs, values, scenario) for inputs, scenario in pairs]
        results = [evaluate(scenario) for scenario, _ in rebuilt]
        pairs_out = zip(rebuilt, outs, strict=False)
        written = [path for pair, out in pairs_out for path in write_scenario(*pair, out)]
        if outputs.sites is not None:
            write_site_tables(results, names, outputs.sites)
            written.append(outputs.sites)
        outputs.write(optimum, loaded.scenarios)
    if outputs.as_json:
        print(optimum_json(optimum, results, warnings))
    else:
        before = (ConcreteCurve(one, has_bounds=False) for one in loaded.scenarios)
        least_db = min(tightest(curves)[2].min(initial=np.inf) for curves in before)
        print_optimum(optimum, results, names, float(least_db))
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
    return 0


def show_trade_off(
    loaded: Loaded, ask: Mapping[str, Any], key: str, values: Any, outputs: Outputs
) -> int:
    if len(values) > _MOST_PROBLEMS:
        cause = f"{len(values)} values; a trade-off takes {_MOST_PROBLEMS} at most."
        raise InputError(Fault(f"--vary {key}", cause))
    with Console(stderr=True).status(f"Compiling and solving {len(values)} problems"):
        found = trade_off(loaded.scenarios, key, np.array(values), ask)
    outputs.write(found, loaded.scenarios)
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


@contextlib.contextmanager
def shown_progress() -> Iterator[Progress]:
    """A live line on a terminal; elsewhere a line every few seconds."""
    console, last_shown = Console(stderr=True), None
    with console.status("Compiling") as status:

        def show(step: int, objective: float, worst_db: float) -> None:
            nonlocal last_shown
            margin = f"{worst_db:+.3f} dB" if np.isfinite(worst_db) else "none (impossible)"
            if worst_db > -NO_LEVEL_DB / 2:
                margin = "none (met at any level)"
            line = f"Step {step}: objective {objective:.5g}, worst margin {margin}"
            status.update(line)
            last_shown = last_shown or time.monotonic()
            if not console.is_terminal and time.monotonic() - last_shown > QUIET_SECONDS:
                print(line, file=sys.stderr)
                last_shown = time.monotonic()

        yield show
