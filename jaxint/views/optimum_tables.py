"""Optima, trade-offs and sensitivities, for a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import InputError, listed
from jaxint.studies.conclusions import (
    confidence_sentences,
    outcome_text,
    remedies,
    scope_sentences,
    trade_off_words,
    uncertainty_cost_db,
)
from jaxint.studies.evaluating import evaluate
from jaxint.studies.judging import as_infinite
from jaxint.studies.optimisation.optimum import Optimum
from jaxint.studies.optimisation.problem import BINDS_WITHIN_DB
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.optimisation.variables import variables_of
from jaxint.studies.results import Result
from jaxint.studies.verdicts import Verdict
from jaxint.views.constellations import offset_names
from jaxint.views.optimum_words import Quantity, objective_of, quantity_of, superlative
from jaxint.views.sheets import UNRESOLVED, Sheet, level_lines, printable
from jaxint.views.terminal import print_lines, print_table, print_verdicts

_MOST_VALUES_LISTED, _MOST_OFFSETS_LISTED = 12, 100
_LEAST_SLOPE = 1e-9


class _Row(NamedTuple):
    name: str
    unit: str
    start: Any
    value: Any


def print_optimum(
    optimum: Optimum, results: Sequence[Result], names: Sequence[str], start_margin_db: float
) -> None:
    """`start_margin_db` is the worst margin of the scenarios as they were given."""
    print_table(*optimum_sheet(optimum))
    for result, name in zip(results, names, strict=True):
        print_lines("", f"{name}:", "")
        print_verdicts(result)
    print_lines("", *outcome_lines(optimum, results, names, start_margin_db))


def optimum_sheet(optimum: Optimum, is_hidden: bool = False) -> Sheet:
    rows = list(_value_rows(optimum, is_hidden))
    if len(rows) > 1 or optimum.start.is_function:
        name, unit = objective_of(optimum, optimum.scenarios)
        rows.append(
            _Row(Quantity(name, "").label(), unit, optimum.start.objective, optimum.objective)
        )
    cells = [
        [
            name,
            unit,
            f"{start:.5g}",
            f"{value:.6g}",
            f"{value - start:+.5g}" if value != start else "0",
        ]
        for name, unit, start, value in rows
    ]
    return Sheet(["Key", "Unit", "Start", "Optimum", "Change"], cells, is_text=True)


def outcome_lines(
    optimum: Optimum,
    results: Sequence[Result],
    names: Sequence[str],
    start_margin_db: float | None = None,
) -> list[str]:
    """What was gained, what stops it, and what a looser limit would be worth."""
    objective, limits = (
        objective_of(optimum, optimum.scenarios),
        _limit_names(optimum.scenarios, names),
    )
    where = [_binding_entries(one, at) for one in results for at in range(len(one.verdicts))]
    binding = [
        name + words
        for name, words, binds in zip_longest(limits, where, optimum.binds, fillvalue="")
        if binds
    ]
    binding += [name for name, left_db in _masks(optimum, names) if left_db < BINDS_WITHIN_DB]
    none = "no limit" + ("; only the bounds hold it back" if optimum.converged else "")
    lines = [
        gain_line(optimum, objective, start_margin_db),
        f"Binding: {'; '.join(binding) or none}.",
    ]
    lines += [
        f"One more dB of {name} would {'raise' if slope > 0 else 'lower'} the {objective.name} "
        f"by {objective.difference(abs(slope), 3)} (its Lagrange multiplier)."
        for name, slope in zip(limits, map(float, optimum.multipliers), strict=True)
        if optimum.converged and abs(slope) > _LEAST_SLOPE
    ]
    if (cost_db := uncertainty_cost_db(optimum.margins_db, results)) is not None:
        lines.append(
            f"The uncertainty costs {cost_db:z.2f} dB: the least margin is that much wider at the "
            "nominal values."
        )
    outcome = "Converged" if optimum.converged else "Did NOT converge"
    has_intervals = any(one.has_interval() for result in results for one in result.verdicts)
    kept = ", with its interval in hand" if has_intervals else ""
    ways = {"on fresh draws" if result.uncertainty else "at full resolution" for result in results}
    verified = (
        f"Every limit is verified {' or '.join(sorted(ways))}{kept}, on the terms stated above."
    )
    if not all(result.met for result in results):
        verified = "Evaluated again, the optimum is NOT shown to meet every limit."
    stricter = (
        f"It does NOT hold when {words}."
        for result in results
        for words, margins_db in result.alternatives.items()
        if margins_db.min() < 0
    )
    return [
        *lines,
        " ".join([f"{outcome} in {optimum.steps} steps.", verified, *dict.fromkeys(stricter)]),
        *dict.fromkeys(line for result in results for line in result.description.optimum_remarks()),
    ]


def _binding_entries(result: Result, limit: int) -> str:
    """Those of a list at which a limit is tightest, after " at "; or nothing."""
    margins_db = [entry.verdicts[limit].margin_low_db for entry in result.entries]
    pairs = zip(result.entries, margins_db, strict=True)
    names = [entry.name for entry, db in pairs if db <= min(margins_db) + 4 * BINDS_WITHIN_DB]
    return f" at {listed(names)}" if names else ""


def gain_line(optimum: Optimum, objective: Quantity, start_margin_db: float | None) -> str:
    value, change = float(optimum.objective), float(optimum.objective - optimum.start.objective)
    found = "" if optimum.converged else " found"
    line = f"The {superlative(optimum)} {objective.name}{found} is "
    line += f"{objective.amount(value)}, "
    if change:
        way = "more" if change > 0 else "less"
        line += f"{objective.difference(abs(change))} {way} than at the start"
    else:
        line += "as at the start"
    # An objective that had to give way left nothing unused: a mask or an interval needed it.
    is_gain = (change > 0) == optimum.start.is_maximised
    if start_margin_db is None or np.isinf(as_infinite(start_margin_db)):
        return f"{line}."
    if start_margin_db < 0:
        line += f", where a limit was missed by {-start_margin_db:.3g} dB"
    elif change and is_gain:
        line += f", where {start_margin_db:.3g} dB of margin went unused"
    return f"{line}."


def infeasible_text(optimum: Optimum, names: Sequence[str], is_hidden: bool = False) -> str:
    lines = ["No values within the bounds were found that meet every limit. At the closest,"]
    lines += [
        f"  {row.name} = {Quantity('', row.unit).amount(row.value, 6)}"
        for row in _value_rows(optimum, is_hidden)
    ]
    try:
        results = [evaluate(scenario) for scenario in optimum.scenarios]
    except InputError:
        results = []
    verdicts = [verdict for result in results for verdict in result.verdicts]
    limits = zip_longest(_limit_names(optimum.scenarios, names), optimum.margins_db, verdicts)
    lines += [
        f"  {name} {_lack(margin_db, verdict)}"
        for name, margin_db, verdict in [*limits, *((*m, None) for m in _masks(optimum, names))]
        if margin_db < 0
    ]
    lines += dict.fromkeys(line for result in results for line in remedies(result))
    return printable("\n".join([*lines, *levels_of(optimum.scenarios)]))


def _lack(kept_db: float, verdict: Verdict | None) -> str:
    """`kept_db` is the margin less what an optimum keeps in hand, so it alone proves no miss."""
    if verdict is None:
        is_known = np.isfinite(as_infinite(kept_db))
        return f"is missed by {-kept_db:.3g} dB" if is_known else "has no value"
    return f"is {outcome_text(verdict)}" + (
        ", too little to keep its interval in hand" if verdict.met else ""
    )


def levels_of(scenarios: Sequence[Scenario]) -> list[str]:
    """What the levels of scenarios that are judged together measure, and their scope."""
    lines = dict.fromkeys(line for scenario in scenarios for line in level_lines(scenario))
    return [*lines, *scopes_of(scenarios)]


def scopes_of(scenarios: Sequence[Scenario]) -> list[str]:
    """They name no place or dish, since the study may have moved either."""
    scopes = (describe(scenario).scope(is_hidden=True) for scenario in scenarios)
    lines = [line for scenario in scenarios for line in confidence_sentences(scenario)]
    return [*dict.fromkeys([*lines, *(line for one in scopes for line in scope_sentences(one))])]


def trade_off_sheet(found: TradeOff, scenarios: Sequence[Scenario] = ()) -> Sheet:
    """The `scenarios` that were optimised give the units."""
    optima = found.optima
    limits = [name for scenario in scenarios for name in _named_keys(scenario)] or found.limit_keys
    rows = [
        [
            f"{value:.6g}",
            f"{optima.objective[row]:.5g}" if optima.feasible[row] else "",
            ", ".join(limits[index] for index in np.flatnonzero(optima.binds[row])),
            ("converged" if optima.converged[row] else "NOT converged")
            if optima.feasible[row]
            else (UNRESOLVED if word == "unresolved" else "INFEASIBLE"),
        ]
        for row, (value, word) in enumerate(zip(found.values, trade_off_words(found), strict=True))
    ]
    labels = [quantity_of(scenarios, found.key).label(), objective_of(optima, scenarios).label()]
    return Sheet([*labels, "Binding", "Outcome"], rows)


def print_sensitivities(scenario: Scenario, slopes: Mapping[str, np.ndarray]) -> None:
    print("\ndB of margin gained for one unit more of each key (keys with no effect left out):\n")
    halves = getattr(slopes, "half_intervals", {})
    print_table(
        [
            "Key",
            *(point.replace(", ", ",\n") for point in _limit_points(scenario)),
            *scenario.model_limit_keys(),
            *scenario.criterion_keys(),
        ],
        (
            [key, *map(_slope_text, by_limit, halves.get(key, 0 * by_limit))]
            for key, by_limit in slopes.items()
            if np.abs(by_limit).max() > _LEAST_SLOPE
        ),
        is_text=True,
    )


def _slope_text(slope: float, half_interval: float) -> str:
    """With its 95 % interval, unless that is under a hundredth of it."""
    if abs(slope) <= _LEAST_SLOPE:
        return "0"
    is_noisy = half_interval > abs(slope) / 100
    return f"{slope:+.3g} ± {half_interval:.2g}" if is_noisy else f"{slope:+.4g}"


def _value_rows(optimum: Optimum, is_hidden: bool) -> Iterator[_Row]:
    """A row for each value, or for the least and the most of a long list."""
    description = describe(optimum.scenario)

    def owner(key: str) -> str:
        name = "" if is_hidden else description.key_name(key)
        return f": {name}" if name else ""

    for variable in variables_of(optimum.scenarios, list(optimum.values)):
        key, unit = variable.key, quantity_of(optimum.scenarios, variable.key).unit
        starts, values = np.ravel(optimum.start.values[key]), np.ravel(optimum.values[key])
        offsets = [name for path in variable.paths for name in offset_names(optimum.scenario, path)]
        names = offsets or [
            ".".join([path, *map(str, index)])
            for path, shape in zip(variable.paths, variable.shapes, strict=True)
            for index in np.ndindex(shape)
        ]
        if len(values) > (_MOST_OFFSETS_LISTED if offsets else _MOST_VALUES_LISTED):
            most = f"{key}, most of {len(values)}{owner(names[values.argmax()])}"
            yield _Row(f"{key}, least of {len(values)}", unit, starts.min(), values.min())
            yield _Row(most, unit, starts.max(), values.max())
            continue
        for name, start, value in zip(
            [key] if variable.is_shared else names, starts, values, strict=True
        ):
            yield _Row(name + owner(name), unit, start, value)


def _limit_names(scenarios: Sequence[Scenario], names: Sequence[str]) -> list[str]:
    return [
        (f"{name}: " if len(names) > 1 else "") + key + (f" ({point})" if point else "")
        for scenario, name in zip(scenarios, names, strict=True)
        for key, point in zip_longest(_named_keys(scenario), _limit_points(scenario), fillvalue="")
    ]


def _named_keys(scenario: Scenario) -> list[str]:
    """A limit that has a name goes by it."""
    names = [limit.name and f"“{limit.name}”" for limit in scenario.limits]
    return [name or key for key, name in zip_longest(scenario.limit_keys(), names)]


def _limit_points(scenario: Scenario) -> list[str]:
    def text(values: Any) -> str:
        return " to ".join(f"{end:g}" for end in np.unique([np.min(values), np.max(values)]))

    return [f"{text(limit.level_db)} dB, {text(limit.percent)} %" for limit in scenario.limits]


def _masks(optimum: Optimum, names: Sequence[str]) -> list[tuple[str, float]]:
    return [
        ((f"{name}: " if len(names) > 1 else "") + key, float(left_db))
        for by_mask, name in zip(optimum.headroom_db, names, strict=True)
        for key, left_db in by_mask.items()
    ]
