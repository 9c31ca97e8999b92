"""How the curve stands against each printed point of a limit that is a table."""

from typing import Any

import numpy as np

from jaxint.models.description import Description
from jaxint.models.scenario import Criterion, Curve, Scenario
from jaxint.studies.concrete import ConcreteCurve, for_entries


def table_points(concrete: ConcreteCurve, description: Description[Any]) -> dict[str, np.ndarray]:
    """By key: rows of level, percent allowed, percent exceeded and margin, at the worst entry."""
    scenario, tables = description.scenario, {}
    for key, limit in zip(scenario.limit_keys(), concrete.limit_points(), strict=False):
        if listed := list(description.listed_points(key)):
            levels_db, percent = (np.asarray(column)[:, listed] for column in limit)
            margins_db = levels_db - concrete.level_exceeded(percent)
            tables[key] = np.stack([levels_db, percent, concrete.exceedance(levels_db), margins_db])
    if scenario.criterion_keys():
        by_key = concrete.program_for(_of_criteria, 0)(np.zeros((1, 0)))
        tables |= {key: np.stack(columns) for key, columns in by_key.items()}
    return {
        key: table[:, table[-1].argmin(axis=0), np.arange(table.shape[-1])].astype(float)
        for key, table in tables.items()
    }


def _of_criteria(scenario: Scenario, curve: Curve, _: Any) -> dict[str, Criterion]:
    return for_entries(type(scenario).criterion_points, scenario, curve)
