"""How the curve stands against each printed point of a limit that is a table."""

from typing import Any

import numpy as np

from jaxint.models.curves import Criterion, Curve, LimitPoint
from jaxint.models.description import Description
from jaxint.models.scenario import Scenario
from jaxint.studies.concrete import ConcreteCurve
from jaxint.studies.judging import Judgement, judged, worst_of
from jaxint.studies.traced import for_entries


def table_points(concrete: ConcreteCurve, description: Description[Any]) -> dict[str, Judgement]:
    """By key, with each point at its worst entry."""
    scenario, tables, is_misapplied = description.scenario, {}, concrete.is_misapplied()
    for at, (key, limit) in enumerate(
        zip(scenario.limit_keys(), concrete.limit_points(), strict=False)
    ):
        if is_misapplied is not None and is_misapplied[:, at].any():
            continue
        if listed := list(description.listed_points(key)):
            points = [LimitPoint._make(np.asarray(x)[:, [row]] for x in limit) for row in listed]
            tables[key] = judged(concrete, points)
    if scenario.criterion_keys():
        found, low, high = (
            (curves or concrete).program_for(_of_criteria, 0)(np.zeros((1, 0)))
            for curves in (concrete, concrete.bound(1.0), concrete.bound(-1.0))
        )
        for key, columns in found.items():
            tables[key] = Judgement._make([*columns, low[key].margin_db, high[key].margin_db])
    return {key: worst_of(table) for key, table in tables.items()}


def _of_criteria(scenario: Scenario, curve: Curve, _: Any) -> dict[str, Criterion]:
    return for_entries(type(scenario).criterion_points, scenario, curve)
