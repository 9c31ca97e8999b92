"""How the curve stands against each printed point of a limit that is a table."""

from typing import Any

import numpy as np

from jaxint.models.description import Description
from jaxint.studies.concrete import ConcreteCurve


def table_points(concrete: ConcreteCurve, description: Description[Any]) -> dict[str, np.ndarray]:
    """By key: rows of level, percent allowed, percent exceeded and margin, at the worst entry."""
    found = {}
    keys = description.scenario.limit_keys()
    for key, limit in zip(keys, concrete.limit_points(), strict=False):
        if len(listed := list(description.listed_points(key))):
            levels_db, percent = (np.asarray(column)[:, listed] for column in limit)
            margins_db = levels_db - concrete.level_exceeded(percent)
            points = np.stack([levels_db, percent, concrete.exceedance(levels_db), margins_db])
            worst = margins_db.argmin(axis=0)
            found[key] = points[:, worst, np.arange(len(listed))].astype(float)
    return found
