"""How each draw stands against the limits, and what all of them come to."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import common_float
from jaxint.models.lists import for_each_entry
from jaxint.models.scenario import Scenario
from jaxint.parameters.validity import is_valid
from jaxint.studies.judging import Judgement, judged
from jaxint.studies.traced import traced_curves
from jaxint.studies.uncertainty.quantiles import (
    Quantile,
    as_misses,
    headroom_with_confidence_db,
    judged_with_confidence,
)
from jaxint.studies.verdicts import MASK_ROUNDING_DB


class DrawOutcome(NamedTuple):
    """Of one draw; or of many, along a first axis."""

    found: Judgement
    headroom_db: dict[str, Any]
    is_possible: Any


class Confident(NamedTuple):
    """What holds with the confidence. Arrays for the limits are shaped (entries, limits)."""

    found: Judgement
    headroom_db: dict[str, Any]
    chance_met_percent: Any
    chance_all_met_percent: Any
    impossible_draws: Any


def draw_outcome(
    scenario: Scenario, widening: Any = 1.0, index: Array | None = None
) -> DrawOutcome:
    """Of a scenario that is certain. `widening` and `index` are as for `traced_curves`."""
    found = judged(traced_curves(scenario, index)._replace(widening=widening))
    is_possible = is_valid(scenario) & jnp.isfinite(jnp.stack(found)).all()
    return DrawOutcome(found, least_headroom_db(scenario), is_possible)


def least_headroom_db(scenario: Scenario) -> dict[str, Array]:
    by_entry = for_each_entry(scenario, type(scenario).headroom_db)
    return {key: jnp.asarray(db, common_float(scenario)).min() for key, db in by_entry.items()}


def confident(by_draw: DrawOutcome, quantile: Quantile) -> Confident:
    found, headroom_db, is_possible = by_draw
    is_met = as_misses(found.margin_low_db, is_possible) >= 0
    are_all_met = is_met.all(axis=(1, 2)) & is_possible
    for left_db in headroom_db.values():
        are_all_met &= left_db >= -MASK_ROUNDING_DB
    dtype = found.margin_db.dtype
    return Confident(
        judged_with_confidence(found, is_possible, quantile),
        {key: headroom_with_confidence_db(db, quantile) for key, db in headroom_db.items()},
        100 * is_met.mean(axis=0, dtype=dtype),
        100 * are_all_met.mean(dtype=dtype),
        (~is_possible).sum(dtype=np.int32),
    )
