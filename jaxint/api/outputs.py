"""`plot` and `report`, for whatever a study returns."""

import dataclasses
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import jax
import numpy as np
from matplotlib.figure import Figure

from jaxint.files.inputs import Inputs
from jaxint.files.text import write_text
from jaxint.models.lists import ListScenario
from jaxint.models.origins import origin_of
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.evaluating import evaluate
from jaxint.studies.examination import Examination
from jaxint.studies.optimisation.everywhere import ExaminedOptimum
from jaxint.studies.optimisation.solve import Optimum
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result, warnings_of
from jaxint.studies.sweeps.checks import is_key
from jaxint.studies.worst_place import WorstPlace
from jaxint.views.comparison import comparison_figure
from jaxint.views.examinations import examination_figure
from jaxint.views.hiding import check_hideable, entry_alone, shown_entry_names, without_sites
from jaxint.views.optimum_plots import optimum_figure, trade_off_figure
from jaxint.views.plots import picture_format, result_figure, save_figure
from jaxint.views.report import pages
from jaxint.views.report.examinations import examination_report, worst_place_report
from jaxint.views.worst_place import worst_place_figure

if TYPE_CHECKING:
    import xarray as xr

    Outcome = Result | Sequence[Result] | Optimum | TradeOff | WorstPlace | Examination | xr.Dataset

_UNCONVERGED = "the search did not converge. The limits are met, but better values may exist."


def plot(
    outcome: "Outcome",
    path: str | os.PathLike[str] | None = None,
    *,
    scenario: Scenario | Sequence[Scenario] | None = None,
    hide_sites: bool = False,
) -> Figure:
    """Draw a result, an optimum, a trade-off or a sweep, as the commands' `--plot` does.

    Args:
        outcome: What `evaluate`, `optimise`, `trade_off`, `sweep`, `worst_place` or `examine`
            returned. A list of results is drawn side by side.
        path: A .png, .svg or .pdf file to write the picture to.
        scenario: For an optimum or a trade-off, the scenario or scenarios that were optimised.
            An optimum's plot then shows the curve before, too.
        hide_sites: Leave out the map or other panel, and any names of sites.

    Returns:
        A Matplotlib figure. It does not belong to pyplot, so it needs no display and no closing.

    Raises:
        InputError: If `outcome` cannot be drawn, or `path` is not the name of a picture.
    """
    if path is not None:
        picture_format(Path(path))
    given = _optimised(outcome, scenario)
    if hide_sites:
        outcome = _without_sites(outcome, given)
    if isinstance(outcome, Result):
        figure = result_figure(_with_drawing(outcome), is_hidden=hide_sites)
    elif isinstance(outcome, Examination | ExaminedOptimum):
        examination = outcome if isinstance(outcome, Examination) else outcome.examination
        figure = examination_figure(examination, _with_drawing, *given)
    elif _is_comparison(outcome):
        study = _study([result.scenario for result in outcome], (), hide_sites)
        figure = comparison_figure(study.names(), [*map(_with_drawing, outcome)])
    elif isinstance(outcome, Optimum):
        before, after = _before_and_after(_single(outcome), given)
        after = [without_sites(result) if hide_sites else result for result in after]
        figure = optimum_figure(before, after, is_hidden=hide_sites)
        if not outcome.feasible:
            figure.suptitle("No values meet every limit. These came closest.")
    elif isinstance(outcome, TradeOff):
        figure = trade_off_figure(outcome, given)
    elif isinstance(outcome, WorstPlace):
        figure = worst_place_figure(outcome, _with_drawing(outcome.result))
    elif _is_sweep(outcome):
        from jaxint.views.sweep_plots import sweep_figure

        figure = sweep_figure(outcome)
    else:
        raise _refused(outcome, "a result, an optimum, a trade-off or a sweep")
    if path is not None:
        save_figure(figure, Path(path))
    return figure


def report(
    outcome: "Outcome",
    path: str | os.PathLike[str],
    *,
    scenario: Scenario | Sequence[Scenario] | None = None,
    hide_sites: bool = False,
    entry: int | str | None = None,
) -> None:
    """Write one self-contained HTML page, as the commands' `--report` does.

    The page has the conclusion, the margins, a link budget of the worst case, the worst sites, the
    plots, the inputs, the method, the warnings and the versions.

    Args:
        outcome: Anything that `plot` takes.
        path: The .html file to write.
        scenario: For an optimum or a trade-off, the scenario or scenarios that were optimised. A
            trade-off needs it. An optimum's report then has the curve before, the files that
            were read, and the warnings that reading them drew. A sweep needs it only if it has
            real satellites, or to list the files.
        hide_sites: Leave out all that tells where a site is or what it is called.
        entry: The position or the name of one neighbour, station or link of a result's list. The
            report is then of it alone, and holds nothing of the others.

    Raises:
        InputError: If `outcome` has no report, or `path` is not the name of an .html file,
            or `hide_sites` is set and a site's place was varied or optimised.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(Fault(str(path), "expected the name of an .html file."))
    given = _optimised(outcome, scenario)
    if entry is not None:
        if not isinstance(outcome, Result):
            raise InputError(Fault("entry", "only the result of `evaluate` takes it."))
        outcome = evaluate(entry_alone(outcome.scenario, entry, hide_sites), with_drawing=True)
    if hide_sites:
        outcome = _without_sites(outcome, given)
    if isinstance(outcome, Result):
        study = _study([outcome.scenario], (), hide_sites)._replace(warnings=outcome.warnings)
        page = pages.run_report(study, _with_drawing(outcome))
    elif _is_comparison(outcome):
        study = _study([result.scenario for result in outcome], (), hide_sites)
        page = pages.comparison_report(study, [*map(_with_drawing, outcome)])
    elif isinstance(outcome, WorstPlace):
        page = worst_place_report(
            _study([outcome.result.scenario], (), False), outcome, _with_drawing
        )
    elif isinstance(outcome, Examination | ExaminedOptimum):
        examination = outcome if isinstance(outcome, Examination) else outcome.examination
        study = _study(given or [examination.scenario], (), False)
        study = study._replace(warnings=examination.warnings)
        page = examination_report(study, outcome, _with_drawing, *given)
    elif isinstance(outcome, Optimum):
        optimum = _single(outcome)
        study = _study(given or optimum.scenarios, list(optimum.values), hide_sites)
        if optimum.feasible:
            before, after = _before_and_after(optimum, given)
            warnings = [*study.warnings, *(text for result in after for text in result.warnings)]
            if not optimum.converged:
                warnings += [_UNCONVERGED]
            study = study._replace(warnings=[*dict.fromkeys(warnings)])
            after = [without_sites(result) if hide_sites else result for result in after]
            page = pages.optimum_report(study, optimum, before, after)
        else:
            page = pages.infeasible_report(study, optimum)
    elif isinstance(outcome, TradeOff):
        if not given:
            raise InputError(Fault("scenario", "missing: a trade-off's report lists its inputs."))
        study = _study(given, [*outcome.optima.values, outcome.key], hide_sites)
        page = pages.trade_off_report(study, outcome)
    elif _is_sweep(outcome):
        page = _sweep_report(outcome, given, hide_sites)
    else:
        raise _refused(outcome, "a result, an optimum, a trade-off or a sweep")
    write_text(Path(path), page)


def _sweep_report(dataset: "xr.Dataset", given: Sequence[Scenario], is_hidden: bool) -> str:
    from jaxint.api.stored_sweeps import scenario_in, worst_scenario
    from jaxint.views.report.sweeps import sweep_report

    scenario = scenario_in(dataset, *given)
    study = _study(given or [scenario], (), is_hidden)._replace(scenarios=[scenario])
    warnings = [*study.warnings, *dataset.attrs.get("warnings", "").splitlines()]
    result = None
    if (worst := worst_scenario(dataset, scenario)) is not None:
        result = evaluate(worst, with_drawing=True)
        result = without_sites(result) if is_hidden else result
    return sweep_report(study._replace(warnings=[*dict.fromkeys(warnings)]), dataset, result)


def _without_sites(outcome: Any, given: Sequence[Scenario]) -> Any:
    if isinstance(outcome, Result):
        return without_sites(outcome)
    if _is_comparison(outcome):
        return [*map(without_sites, outcome)]
    if isinstance(outcome, WorstPlace | Examination | ExaminedOptimum):
        raise InputError(Fault("hide_sites", "the worst place on Earth has no sites to hide."))
    if isinstance(outcome, Optimum):
        for scenario in _single(outcome).scenarios:
            check_hideable(scenario, outcome.values)
    elif isinstance(outcome, TradeOff):
        if not given:
            raise InputError(Fault("scenario", "missing: hide_sites needs it for a trade-off."))
        for scenario in given:
            check_hideable(scenario, [*outcome.optima.values, outcome.key])
    elif _is_sweep(outcome):
        from jaxint.api.stored_sweeps import scenario_in
        from jaxint.files.sweeps.datasets import ENTRY, has_entries, scenario_columns

        scenario, columns = scenario_in(outcome, *given), scenario_columns(outcome)
        keys = [name for name in columns if is_key(scenario, name)]
        check_hideable(scenario, keys)
        if has_entries(outcome) and isinstance(scenario, ListScenario):
            shown = dict(zip(scenario.entry_names(), shown_entry_names(scenario), strict=True))
            names = [shown.get(name, name) for name in outcome[ENTRY].values.tolist()]
            outcome = outcome.assign_coords({ENTRY: names})
        return outcome.drop_vars(set(columns) - set(keys))
    return outcome


def _optimised(outcome: Any, scenario: Any) -> list[Scenario]:
    if scenario is None:
        return []
    given = list(scenario) if isinstance(scenario, list | tuple) else [scenario]
    if not (isinstance(outcome, Optimum | TradeOff) or _is_sweep(outcome)):
        raise InputError(Fault("scenario", "only an optimum, a trade-off or a sweep takes it."))
    count = len(outcome.scenarios) if isinstance(outcome, Optimum) else 1
    is_whole = isinstance(outcome, TradeOff) or len(given) == count
    if not (is_whole and all(isinstance(one, Scenario) for one in given)):
        study = "sweep" if _is_sweep(outcome) else "optimise"
        raise InputError(Fault("scenario", f"expected the same that `{study}` was given."))
    return given


def _single(optimum: Optimum) -> Optimum:
    if np.ndim(optimum.feasible) or not optimum.scenarios:
        raise InputError(Fault("outcome", "it is a batch of optima. Pick one with jax.tree.map."))
    return jax.device_get(optimum)


def _before_and_after(optimum: Optimum, given: Sequence[Scenario]) -> tuple[Any, list[Result]]:
    after = [evaluate(scenario, with_drawing=True) for scenario in optimum.scenarios]
    before = [evaluate(scenario, with_drawing=True) for scenario in given]
    return before or [None] * len(after), after


def _with_drawing(result: Result) -> Result:
    if result.drawing.levels_db.size:
        return result
    drawn = evaluate(result.scenario, with_drawing=True)
    return dataclasses.replace(result, drawing=drawn.drawing, other_curves=drawn.other_curves)


def _study(
    scenarios: Sequence[Scenario], moved_keys: Sequence[str], is_hidden: bool
) -> pages.Study:
    inputs = [origin_of(scenario).inputs or Inputs({}, Path()) for scenario in scenarios]
    warnings = [text for scenario in scenarios for text in warnings_of(scenario)]
    for moved in (found for one in scenarios for found in one.reference_warnings(moved_keys)):
        # A command has said it already, of these keys and those of its --set together.
        if not any(text.endswith(moved.cause) for text in warnings):
            warnings.append(str(moved))
    return pages.Study(scenarios, inputs, [*dict.fromkeys(warnings)], is_hidden)


def _is_comparison(outcome: Any) -> TypeGuard[Sequence[Result]]:
    is_list = isinstance(outcome, list | tuple) and len(outcome) > 0
    return is_list and all(isinstance(result, Result) for result in outcome)


def _is_sweep(outcome: Any) -> TypeGuard["xr.Dataset"]:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(outcome, xarray.Dataset) and "possible" in outcome


def _refused(outcome: Any, expected: str) -> InputError:
    fix = " Call jaxint.evaluate on it first." if isinstance(outcome, Scenario) else ""
    return InputError(Fault("outcome", f"expected {expected}, not {type(outcome).__name__}.{fix}"))
