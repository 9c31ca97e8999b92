"""Optima, trade-offs and sensitivities, for a terminal."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from jaxint.models.scenario import Scenario
from jaxint.studies.optimisation.solve import BINDS_WITHIN_DB, Optimum
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result
from jaxint.views.sheets import Sheet, level_lines
from jaxint.views.terminal import print_table, print_verdicts

_MOST_VALUES_LISTED = 12
_LEAST_SLOPE = 1e-9


def print_optimum(optimum: Optimum, results: Sequence[Result], names: Sequence[str]) -> None:
    print_table(*optimum_sheet(optimum))
    if sum(map(np.size, optimum.values.values())) > 1:
        print(f"\nObjective: {optimum.objective:.5g}")
    for result, name in zip(results, names, strict=True):
        print(f"\n{name}:\n")
        print_verdicts(result)
    print("", *outcome_lines(optimum, names), sep="\n")


def optimum_sheet(optimum: Optimum) -> Sheet:
    return Sheet(["Key", "Optimum"], [*map(_key_row, optimum.values.items())], is_text=True)


def outcome_lines(optimum: Optimum, names: Sequence[str]) -> list[str]:
    limits = zip(_limit_names(optimum.scenarios, names), optimum.binds, strict=True)
    binding = [name for name, binds in limits if binds]
    binding += [name for name, left_db in _masks(optimum, names) if left_db < BINDS_WITHIN_DB]
    outcome = "Converged" if optimum.converged else "Did NOT converge"
    return [
        f"Binding: {'; '.join(binding) or 'no limit'}.",
        f"{outcome} in {optimum.steps} steps. Every limit is verified at full resolution.",
    ]


def infeasible_text(optimum: Optimum, names: Sequence[str]) -> str:
    limits = zip(_limit_names(optimum.scenarios, names), optimum.margins_db, strict=True)
    lines = ["No values within the bounds were found that meet every limit. At the closest,"]
    lines += [f"  {key} = {text}" for key, text in map(_key_row, optimum.values.items())]
    for name, margin_db in [*limits, *_masks(optimum, names)]:
        if margin_db < 0:
            by = f"is missed by {-margin_db:.3g} dB" if np.isfinite(margin_db) else "has no value"
            lines.append(f"  {name} {by}")
    return "\n".join([*lines, *levels_of(optimum.scenarios)])


def levels_of(scenarios: Sequence[Scenario]) -> list[str]:
    """What the levels of scenarios that are judged together measure, each line once."""
    return [*dict.fromkeys(line for scenario in scenarios for line in level_lines(scenario))]


def trade_off_sheet(found: TradeOff) -> Sheet:
    optima = found.optima
    rows = [
        [
            f"{value:.6g}",
            f"{optima.objective[row]:.5g}" if optima.feasible[row] else "",
            ", ".join(found.limit_keys[index] for index in np.flatnonzero(optima.binds[row])),
            ("converged" if optima.converged[row] else "NOT converged")
            if optima.feasible[row]
            else "INFEASIBLE",
        ]
        for row, value in enumerate(found.values)
    ]
    return Sheet([found.key, objective_name(optima), "Binding", "Outcome"], rows)


def objective_name(optima: Optimum) -> str:
    """For a batch of optima."""
    is_mean = any(np.ndim(values) > 1 for values in optima.values.values())
    return "Mean " * is_mean + " + ".join(optima.values)


def print_sensitivities(scenario: Scenario, slopes: Mapping[str, np.ndarray]) -> None:
    print("\ndB of margin gained for one unit more of each key (keys with no effect left out):\n")
    print_table(
        [
            "Key",
            *(each.replace(", ", ",\n") for each in _limit_points(scenario)),
            *scenario.model_limit_keys(),
        ],
        (
            [key, *(f"{slope:+.4g}" if abs(slope) > _LEAST_SLOPE else "0" for slope in own)]
            for key, own in slopes.items()
            if np.abs(own).max() > _LEAST_SLOPE
        ),
        is_text=True,
    )


def _key_row(item: tuple[str, Any]) -> list[str]:
    key, values = item
    if np.size(values) <= _MOST_VALUES_LISTED:
        return [key, ", ".join(f"{each:.6g}" for each in np.ravel(values))]
    return [key, f"{values.size} values, from {values.min():.4g} to {values.max():.4g}"]


def _limit_names(scenarios: Sequence[Scenario], names: Sequence[str]) -> list[str]:
    return [
        f"{name}: " * (len(names) > 1) + key + f" ({point})" * bool(point)
        for scenario, name in zip(scenarios, names, strict=True)
        for key, point in zip_longest(scenario.limit_keys(), _limit_points(scenario), fillvalue="")
    ]


def _limit_points(scenario: Scenario) -> list[str]:
    return [f"{each.level_db:g} dB, {each.percent:g} %" for each in scenario.limits]


def _masks(optimum: Optimum, names: Sequence[str]) -> list[tuple[str, float]]:
    return [
        (f"{name}: " * (len(names) > 1) + key, float(left_db))
        for own, name in zip(optimum.headroom_db, names, strict=True)
        for key, left_db in own.items()
    ]
