"""Each input's share of a margin's variance: Sobol's indices, from two samples and their blends."""

from typing import NamedTuple

import numpy as np

from jaxint.models.scenario import Scenario
from jaxint.studies.uncertainty.draws import Draws, first_draws, joined, table_of
from jaxint.studies.uncertainty.quantiles import is_unbounded

# A margin that scatters less than this has only its rounding to share out.
_LEAST_SIGMA_DB = 1e-4


class VarianceShares(NamedTuple):
    """Which uncertainty matters to one limit. For a list, it is at that limit's worst entry.

    Attributes:
        sigma_db: The standard deviation of the margin over the draws, in dB.
        first_order_percent: By each input's key, the share of the variance that it causes alone.
            On average, knowing that input would remove this much.
        total_percent: Likewise, with all that it causes together with other inputs. This much
            would be left if every other input were known.
    """

    sigma_db: float
    first_order_percent: dict[str, float]
    total_percent: dict[str, float]


def further_draws(scenario: Scenario) -> Draws:
    """A fresh sample; then for each input, the scenario's own with only that input fresh."""
    table = table_of(scenario)
    count, inputs = min(table.variance_draws, table.draws), len(table.inputs)
    samples = (first_draws(scenario, count, row) for row in [True, *np.eye(inputs, dtype=bool)])
    return joined(*samples) if inputs > 1 else first_draws(scenario, 0)


def variance_shares(
    keys: list[str], own_db: np.ndarray, further_db: np.ndarray
) -> VarianceShares | None:
    """From one limit's margins. None if they do not scatter, or mostly have no bound.

    The first-order estimator is Saltelli's (2010), and the total one is Jansen's (1999).
    """
    bounded_db = own_db[~is_unbounded(own_db)]
    if 2 * len(bounded_db) < len(own_db) or (sigma_db := float(bounded_db.std())) < _LEAST_SIGMA_DB:
        return None
    if len(keys) == 1:
        return VarianceShares(sigma_db, {keys[0]: 100.0}, {keys[0]: 100.0})
    further_db = further_db.reshape(len(keys) + 1, -1)
    rows_db = np.vstack([own_db[: further_db.shape[1]], further_db]).astype(float)
    rows_db = rows_db[:, ~is_unbounded(rows_db).any(axis=0)]
    if rows_db.shape[1] < 2 or not (variance := rows_db[:2].var()):
        return None
    own_db, fresh_db, *blends_db = rows_db - rows_db[:2].mean()
    changes_db = np.array(blends_db) - own_db
    total = (100 * (changes_db**2).mean(axis=1) / (2 * variance)).clip(0, 100)
    first = (100 * (fresh_db * changes_db).mean(axis=1) / variance).clip(0, total)
    return VarianceShares(
        sigma_db, *(dict(zip(keys, x.tolist(), strict=True)) for x in (first, total))
    )
