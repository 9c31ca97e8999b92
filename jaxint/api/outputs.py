"""`plot` and `report`, for whatever a study returns."""

import dataclasses
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from matplotlib.figure import Figure

from jaxint.files.inputs import Inputs
from jaxint.files.text import write_text
from jaxint.models.origins import origin_of
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.optimisation.solve import Optimum
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result, evaluate, warnings_of
from jaxint.studies.worst_place import WorstPlace
from jaxint.views.optimum_plots import optimum_figure, trade_off_figure
from jaxint.views.plots import picture_format, result_figure, save_figure
from jaxint.views.report import pages
from jaxint.views.worst_place import worst_place_figure

if TYPE_CHECKING:
    import xarray as xr

_UNCONVERGED = "the search did not converge. The limits are met, but better values may exist."


def plot(
    outcome: "Result | Optimum | TradeOff | WorstPlace | xr.Dataset",
    path: str | os.PathLike[str] | None = None,
    *,
    scenario: Scenario | Sequence[Scenario] | None = None,
) -> Figure:
    """Draw a result, an optimum, a trade-off or a sweep, as the commands' `--plot` does.

    Args:
        outcome: What `evaluate`, `optimise`, `trade_off`, `sweep` or `worst_place` returned. A
            sweep may have one or two varied keys.
        path: A .png, .svg or .pdf file to write the picture to.
        scenario: For an optimum or a trade-off, the scenario or scenarios that were optimised.
            An optimum's plot then shows the curve before, too.

    Returns:
        A Matplotlib figure. It does not belong to pyplot, so it needs no display and no closing.

    Raises:
        InputError: If `outcome` cannot be drawn, or `path` is not the name of a picture.
    """
    if path is not None:
        picture_format(Path(path))
    given = _optimised(outcome, scenario)
    if isinstance(outcome, Result):
        figure = result_figure(_with_drawing(outcome))
    elif isinstance(outcome, Optimum):
        figure = optimum_figure(*_before_and_after(_single(outcome), given))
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
    outcome: Result | Optimum | TradeOff,
    path: str | os.PathLike[str],
    *,
    scenario: Scenario | Sequence[Scenario] | None = None,
) -> None:
    """Write one self-contained HTML page, as the commands' `--report` does.

    The page has the verdict, the plots, the inputs, the method, the warnings and the versions.

    Args:
        outcome: What `evaluate`, `optimise` or `trade_off` returned.
        path: The .html file to write.
        scenario: For an optimum or a trade-off, the scenario or scenarios that were optimised. A
            trade-off needs it. An optimum's report then has the curve before, the files that
            were read, and the warnings that reading them drew.

    Raises:
        InputError: If `outcome` has no report, or `path` is not the name of an .html file.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(Fault(str(path), "expected the name of an .html file."))
    given = _optimised(outcome, scenario)
    if isinstance(outcome, Result):
        study = _study([outcome.scenario])._replace(cautions=outcome.warnings)
        page = pages.run_report(study, _with_drawing(outcome))
    elif isinstance(outcome, Optimum):
        optimum = _single(outcome)
        study = _study(given or optimum.scenarios, list(optimum.values))
        if optimum.feasible:
            before, after = _before_and_after(optimum, given)
            cautions = [*study.cautions, *(text for result in after for text in result.warnings)]
            cautions += [_UNCONVERGED] * (not optimum.converged)
            study = study._replace(cautions=[*dict.fromkeys(cautions)])
            page = pages.optimum_report(study, optimum, before, after)
        else:
            page = pages.infeasible_report(study, optimum)
    elif isinstance(outcome, TradeOff):
        if not given:
            raise InputError(Fault("scenario", "missing: a trade-off's report lists its inputs."))
        page = pages.trade_off_report(_study(given, [*outcome.optima.values, outcome.key]), outcome)
    else:
        raise _refused(outcome, "a result, an optimum or a trade-off")
    write_text(Path(path), page)


def _optimised(outcome: Any, scenario: Any) -> list[Scenario]:
    if scenario is None:
        return []
    given = list(scenario) if isinstance(scenario, list | tuple) else [scenario]
    if not isinstance(outcome, Optimum | TradeOff):
        raise InputError(Fault("scenario", "only an optimum or a trade-off takes it."))
    is_whole = not isinstance(outcome, Optimum) or len(given) == len(outcome.scenarios)
    if not (is_whole and all(isinstance(one, Scenario) for one in given)):
        raise InputError(Fault("scenario", "expected the same that `optimise` was given."))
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
    return dataclasses.replace(result, drawing=evaluate(result.scenario, with_drawing=True).drawing)


def _study(scenarios: Sequence[Scenario], moved_keys: Sequence[str] = ()) -> pages.Study:
    inputs = [origin_of(scenario.report).inputs or Inputs({}, Path()) for scenario in scenarios]
    cautions = dict.fromkeys(
        text
        for scenario in scenarios
        for text in (*warnings_of(scenario), *map(str, scenario.reference_cautions(moved_keys)))
    )
    return pages.Study(scenarios, inputs, list(cautions))


def _is_sweep(outcome: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(outcome, xarray.Dataset) and "possible" in outcome


def _refused(outcome: Any, expected: str) -> InputError:
    fix = " Call jaxint.evaluate on it first." * isinstance(outcome, Scenario)
    return InputError(Fault("outcome", f"expected {expected}, not {type(outcome).__name__}.{fix}"))
