"""`evaluate`: from a scenario to its result."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxint.backend.loops import padded_length
from jaxint.backend.tracing import is_traced, untraced
from jaxint.models.curves import Curve, LimitPoint
from jaxint.models.description import LEVEL_AXIS
from jaxint.models.lists import ListScenario
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.validity import faults_in
from jaxint.studies.concrete import ConcreteCurve
from jaxint.studies.judging import Judgement, as_infinite, judged, shown_span_db, tightest, worst_of
from jaxint.studies.limit_tables import table_points
from jaxint.studies.results import UNCERTAINTY_BAND, Chances, Drawing, Entry, Result, warnings_of
from jaxint.studies.traced import for_entries
from jaxint.studies.uncertainty.concrete import ConcreteDraws
from jaxint.studies.verdicts import MASK_ROUNDING_DB, MaskVerdict, verdicts_of, worst_index

MOST_CHOSEN_LEVELS = 16
_DRAWN_LEVELS = 200
# On a logarithmic axis, a curve looks flat above this part of its ceiling.
_FLAT_SHARE = 0.7


def evaluate(scenario: Scenario, *, with_drawing: bool = False) -> Result:
    """Work out all that `jaxint run` prints: the curve, the verdicts, the figures and the warnings.

    If the scenario has an `uncertainty`, the verdicts are those that hold with its confidence.
    It needs concrete values. Under `jit`, `vmap` or `grad`, use `exceedance` and `margins`.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.
        with_drawing: Also find the curve at enough levels to plot. Otherwise `plot` and `report`
            do that when they are called.

    Returns:
        The result, in NumPy arrays and plain numbers.

    Raises:
        InputError: If the scenario is traced, has a value that is not allowed, or gives no finite
            result.

    Examples:
        >>> import jaxint
        >>> jaxint.evaluate(jaxint.example("rain-cir-italy")).to_frame().columns[:3].tolist()
        ['key', 'level_db', 'percent']
    """
    if not isinstance(scenario, Scenario) or is_traced(scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    with untraced():
        if faults := faults_in(scenario):
            raise InputError(*faults)
    # Its program takes the longest to compile, so it starts first.
    draws = None if scenario.uncertainty is None else ConcreteDraws(scenario)
    concrete, keys = ConcreteCurve(scenario), scenario.limit_keys()
    description, given_db = describe(scenario), scenario.report.levels_db
    shown_count = MOST_CHOSEN_LEVELS if given_db is None else len(given_db)
    figures_along = _figures_along(concrete, shown_count + _DRAWN_LEVELS * with_drawing)
    figures_at_limits = _figures_at_limits(concrete, len(keys))

    found = Judgement._make(map(_finite, judged(concrete)))
    headroom_db = {key: rows.min() for key, rows in concrete.outline["headroom_db"].items()}
    has_interval = bool((found.margin_low_db < found.margin_high_db).any())
    nominal_db, more = found.margin_db, {}
    if draws is not None:
        held = draws.confident()
        found, headroom_db = Judgement._make(map(_finite, held.found)), held.headroom_db
        more["nominal_margin_db"] = as_infinite(nominal_db)
        more["chance_met_percent"] = held.chance_met_percent
    by_entry = [
        verdicts_of(keys, Judgement(*rows), **{name: x[at] for name, x in more.items()})
        for at, rows in enumerate(zip(*found, strict=True))
    ]
    # In a list, levels that only frame a table need no sum over every site.
    roughly = functools.partial(concrete.level_exceeded, is_exact=not concrete.is_list)
    spans_db = _finite(shown_span_db(scenario, concrete.outline["ceiling_percent"], roughly))
    levels_db = round_levels(spans_db.min(), spans_db.max()) if given_db is None else given_db
    levels_db, worst = np.asarray(levels_db, float), worst_index(by_entry)
    # Each limit is drawn against the curve of the entry that is worst for it.
    owners = [worst_index([[own[at]] for own in by_entry]) for at in range(len(keys))]
    shown = [*dict.fromkeys([worst, *owners])]
    on_curve = [at for at, key in enumerate(keys) if description.is_on_curve(key)]
    limits_db = found.level_db[np.array(owners, int)[on_curve], on_curve]
    drawn_db = np.zeros(0)
    if with_drawing:
        # A band reaches about as far beyond the curve as the uncertainty moves a margin.
        moved_db = np.abs(nominal_db - found.margin_db)[worst]
        reach_db = moved_db[~np.isinf(as_infinite(moved_db))].max(initial=0)
        drawn_db = _drawn_levels_db(concrete, shown, spans_db, limits_db, reach_db)
    all_db, cut = np.append(levels_db, drawn_db)[None], [len(levels_db)]
    exceeded, drawn = np.split(_finite(concrete.exceedance(all_db)), cut, axis=1)
    single = jax.tree.map(_finite, concrete.outline["summary"] | figures_at_limits(found.level_db))
    for name in single:
        description.figure(name)
    figures, drawn_figures, entries = {}, {}, []
    if concrete.is_list:
        assert isinstance(scenario, ListScenario)
        entries = [
            Entry(name, by_entry[at], {key: values[at] for key, values in single.items()})
            for at, name in enumerate(scenario.entry_names())
        ]
    else:
        figures = {name: values[0, ...] for name, values in single.items()}
        for name, values in jax.tree.map(_finite, figures_along(all_db)).items():
            figures[name] = values
            if description.figure(name).axis == LEVEL_AXIS:
                figures[name], drawn_figures[name] = np.split(values[: all_db.size], cut)
    lines = {
        key: LimitPoint._make(_finite(np.asarray(column)[owner]) for column in point)
        for key, point, owner in zip(keys, concrete.limit_points(), owners, strict=False)
        if np.shape(point.percent)[1] > 1
    }
    others = {at: drawn[at] for at in shown[1:]}
    chances, tables = None, {}
    if draws is None:
        tables = table_points(concrete, description)
    else:
        chances = Chances(
            float(draws.table.confidence_percent),
            draws.table.draws,
            int(held.impossible_draws),
            float(held.chance_all_met_percent),
            draws.shares(owners),
            has_interval,
        )
        if with_drawing:
            drawn_figures |= zip(UNCERTAINTY_BAND, draws.band(drawn_db, worst), strict=True)
    least_db = {key: float(left_db) for key, left_db in headroom_db.items()}
    result = Result(
        scenario,
        levels_db,
        exceeded.max(axis=0),
        verdicts_of(keys, worst_of(found), **{name: x.min(axis=0) for name, x in more.items()}),
        figures,
        Drawing(drawn_db, drawn[worst], drawn_figures, lines),
        entries,
        warnings_of(scenario),
        {
            key: verdicts_of([key] * len(points.level_db), Judgement._make(map(_finite, points)))
            for key, points in tables.items()
        },
        [MaskVerdict(key, db, db >= -MASK_ROUNDING_DB) for key, db in least_db.items()],
        other_curves=others,
        uncertainty=chances,
    )
    return _with_alternatives(result)


def _with_alternatives(result: Result) -> Result:
    """They are stricter, so they are worked out only where they could turn the verdict."""
    if not result.verdicts or result.verdict == "missed":
        return result
    margins_db = {
        words: as_infinite(_finite(estimated_margins_db(stricter)))
        for words, stricter in result.scenario.alternatives().items()
    }
    return dataclasses.replace(result, alternatives=margins_db)


def estimated_margins_db(scenario: Scenario) -> np.ndarray:
    """As `margins`, on concrete values and shaped (entries, limits)."""
    if scenario.uncertainty is None:
        return tightest(ConcreteCurve(scenario, has_bounds=False))[2]
    return ConcreteDraws(scenario).margins_db()


def _drawn_levels_db(
    concrete: ConcreteCurve,
    shown: list[int],
    spans_db: np.ndarray,
    limits_db: np.ndarray,
    reach_db: float,
) -> np.ndarray:
    """Over the limits and the falling part of the `shown` entries' curves, and `reach_db` more."""
    flat_percent = _FLAT_SHARE * concrete.outline["ceiling_percent"][:, None]
    starts_db = np.maximum(concrete.level_exceeded(flat_percent, False)[:, 0], spans_db[:, 0])
    ends_db = np.hstack([starts_db[shown] - reach_db, spans_db[shown, 1] + reach_db, limits_db])
    width_db = max(np.ptp(ends_db), 0.1)
    return np.linspace(ends_db.min() - width_db / 10, ends_db.max() + width_db / 30, _DRAWN_LEVELS)


def _figures_along(concrete: ConcreteCurve, count: int) -> Callable[[np.ndarray], dict[str, Any]]:
    """Starts to compile the model's `figures`, for at most `count` levels."""
    if concrete.is_list:
        return lambda _: {}
    program = concrete.program_for(_figures, padded_length(count, least=MOST_CHOSEN_LEVELS))
    return lambda levels_db: {name: rows[0, ...] for name, rows in program(levels_db).items()}


def _figures_at_limits(
    concrete: ConcreteCurve, count: int
) -> Callable[[np.ndarray], dict[str, Any]]:
    """Likewise for its `at_limits`, which come back shaped (entries, limits)."""
    if not count:
        return lambda _: {}
    program = concrete.program_for(_at_limits, padded_length(count, least=4))
    return lambda levels_db: {name: rows[:, :count] for name, rows in program(levels_db).items()}


def _figures(scenario: Scenario, curve: Curve, levels_db: Array) -> dict[str, Any]:
    return scenario.figures(curve, levels_db)


def _at_limits(scenario: Scenario, curve: Curve, levels_db: Array) -> dict[str, Any]:
    return for_entries(type(scenario).at_limits, scenario, curve, levels_db)


def _finite(values: Any) -> np.ndarray:
    plain = np.asarray(values, dtype=float)
    if not np.isfinite(plain).all():
        cause = "the scenario gives no finite result. Look for a value of extreme size."
        raise InputError(Fault("", cause))
    return plain


def round_levels(low_db: float, high_db: float) -> np.ndarray:
    """Multiples of 1, 2 or 5 times a power of ten that enclose the span."""
    least_step_db = max(high_db - low_db, 1e-3) / (MOST_CHOSEN_LEVELS - 3)
    steps_db = 10 ** np.floor(np.log10(least_step_db)) * np.array([1, 2, 5, 10])
    step_db = steps_db[steps_db >= least_step_db][0]
    multiples = np.arange(np.ceil(low_db / step_db) - 1, np.floor(high_db / step_db) + 2)
    return np.round(step_db * multiples, 10) + 0.0
