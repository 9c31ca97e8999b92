"""The Report's results besides the curve."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.location_grid.comparison import Comparison
from jaxint.models.scenario import PLAUSIBLE_LEVEL, Report
from jaxint.parameters.records import Scalar, Vector, numbers
from jaxint.radio import plausible

_CONFIDENCE_PERCENT = (10.0, 50.0, 90.0, 99.0)
_BACKOFFS_DB = (0.0, 0.1, 0.2, 0.3, 0.5, 1.0)
_INTERFERENCE_BELOW_TOP_DB = np.arange(30, -1, -3)


class GridReport(Report):
    """What the result of a `LocationGrid` reports."""

    confidence_percent: Vector | None = numbers(
        None,
        above=0,
        below=100,
        unit="%",
        plausible=plausible.CONFIDENCE,
        meaning="The quantiles at which the normalised error is reported.",
    )
    interference_levels_db: Vector | None = numbers(
        None,
        unit="dB",
        plausible=PLAUSIBLE_LEVEL,
        meaning="The levels at which the actual and the gridded curves are reported.",
    )
    backoffs_db: Vector | None = numbers(
        None,
        unit="dB",
        plausible=plausible.BACKOFF,
        meaning="The back-offs at which the time overestimated is reported.",
    )


@jax.jit
def figures_of(
    drawn: Comparison, report: GridReport, backoff_db: Scalar, levels_db: Array
) -> dict[str, Array]:
    def reported(given: Any, default: Any) -> Array:
        return jnp.asarray(default if given is None else given, levels_db.dtype)

    confidence_percent = reported(report.confidence_percent, _CONFIDENCE_PERCENT)
    backoffs_db = reported(report.backoffs_db, _BACKOFFS_DB)
    top_db = jnp.ceil(jnp.maximum(drawn.actual.levels_db, drawn.gridded.levels_db).max())
    over_db = reported(report.interference_levels_db, top_db - _INTERFERENCE_BELOW_TOP_DB)
    shortfall = drawn.ratio._replace(levels_db=-drawn.ratio.levels_db - backoff_db)
    low, high = drawn.ratio.interval(levels_db)
    return {
        "confidence_low_percent": low,
        "confidence_high_percent": high,
        "confidence_percent": confidence_percent,
        "normalised_error": jnp.percentile(drawn.normalised_error(), confidence_percent),
        "interference_levels_db": over_db,
        "actual_exceedance_percent": drawn.actual.exceedance(over_db),
        "gridded_exceedance_percent": drawn.gridded.exceedance(over_db),
        "backoffs_db": backoffs_db,
        "overestimate_percent": shortfall.exceedance(-backoffs_db),
    }
