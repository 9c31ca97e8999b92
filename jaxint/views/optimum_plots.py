"""Pictures of an optimum and of a trade-off."""

from collections.abc import Sequence

import jax
import numpy as np
from jax import Array
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxint.models.scenario import Scenario
from jaxint.models.uplink.design import Uplink
from jaxint.numerics.precision import in_common_float
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result
from jaxint.views.maps import HEAT, dot_size, finish_map, near_victim, points_and_shares
from jaxint.views.optimum_tables import levels_of, objective_name
from jaxint.views.plots import add_footnote, draw_curve, draw_model_panel


def optimum_figure(before: Sequence[Result], after: Sequence[Result]) -> Figure:
    """A row for each scenario."""
    figure = Figure(figsize=(12, 5.2 * len(after)), layout="constrained")
    rows = figure.subplots(len(after), 2, squeeze=False)
    for (curve_axes, map_axes), old, new in zip(rows, before, after, strict=True):
        draw_curve(curve_axes, new, before=old)
        draw_optimum_panel(map_axes, new)
    return figure


def draw_optimum_panel(axes: Axes, result: Result) -> None:
    """Back-offs get the map where they differ from place to place."""
    if isinstance(result.scenario, Uplink) and np.ptp(_backoffs_db(result.scenario)) > 1e-6:
        _draw_backoffs(axes, result.scenario)
    else:
        draw_model_panel(axes, result)


def _draw_backoffs(axes: Axes, scenario: Uplink) -> None:
    points, backoffs_db = jax.device_get((points_and_shares(scenario)[0], _backoffs_db(scenario)))
    lon_deg, order = near_victim(scenario, points.lon_deg), np.argsort(backoffs_db)
    dots = axes.scatter(
        lon_deg[order],
        points.lat_deg[order],
        c=backoffs_db[order],
        s=dot_size(len(order)),
        cmap=HEAT,
        linewidths=0,
        rasterized=True,
    )
    axes.figure.colorbar(dots, ax=axes, shrink=0.85, label="Back-off (dB)")
    axes.set_title("All back-offs together, at the optimum", fontsize=11)
    finish_map(axes, scenario, points.lat_deg, lon_deg)


@jax.jit
def _backoffs_db(scenario: Uplink) -> Array:
    return in_common_float(scenario).mean_backoff_db()


def trade_off_figure(found: TradeOff, scenarios: Sequence[Scenario] = ()) -> Figure:
    """With the `scenarios` that were optimised, it says what their levels measure."""
    figure, order = Figure(figsize=(7, 5), layout="constrained"), np.argsort(found.values)
    axes, values, is_feasible = figure.subplots(), found.values[order], found.optima.feasible[order]
    axes.plot(values, np.ma.masked_where(~is_feasible, found.optima.objective[order]), "o-")
    if not is_feasible.all():
        missed, at_foot = values[~is_feasible], axes.get_xaxis_transform()
        label = "Limits cannot be met"
        axes.plot(missed, 0 * missed, "rX", transform=at_foot, clip_on=False, label=label)
        axes.legend()
    axes.set(
        xlabel=found.key, ylabel=objective_name(found.optima), title="The optimum at each value"
    )
    axes.grid(alpha=0.3)
    add_footnote(axes, levels_of(scenarios))
    return figure
