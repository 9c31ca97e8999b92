"""Pictures of an optimum and of a trade-off."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from jaxint.models.scenario import Scenario
from jaxint.studies.conclusions import trade_off_words
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result
from jaxint.views.labels import MARKS, add_footnote
from jaxint.views.optimum_tables import levels_of
from jaxint.views.optimum_words import objective_of, quantity_of, superlative
from jaxint.views.plots import curves_figure, with_title


def optimum_figure(
    before: Sequence[Result | None], after: Sequence[Result], *, is_hidden: bool = False
) -> Figure:
    """A row for each scenario."""
    pairs = list(zip(after, before, strict=True))
    return curves_figure(pairs, is_optimum=True, is_hidden=is_hidden)


def trade_off_figure(found: TradeOff, scenarios: Sequence[Scenario] = ()) -> Figure:
    """With the `scenarios` that were optimised, it gives units and what the levels measure."""
    figure, order = Figure(figsize=(7, 5), layout="constrained"), np.argsort(found.values)
    axes, values, is_feasible = figure.subplots(), found.values[order], found.optima.feasible[order]
    axes.plot(values, np.ma.masked_where(~is_feasible, found.optima.objective[order]), "o-")
    words, at_foot = np.array(trade_off_words(found))[order], axes.get_xaxis_transform()
    for word, label in (("missed", "Limits cannot be met"), ("unresolved", "Limits unresolved")):
        if (unmet := values[words == word]).size:
            marker, colour = MARKS[word]
            axes.plot(
                unmet,
                0 * unmet,
                marker,
                color=colour,
                transform=at_foot,
                clip_on=False,
                label=label,
            )
            axes.legend()
    varied, objective = quantity_of(scenarios, found.key), objective_of(found.optima, scenarios)
    title = f"The {superlative(found.optima)} {objective.name} that meets every limit"
    axes.set(xlabel=varied.label(), ylabel=objective.label())
    axes.set_title(f"{title},\nagainst the {varied.name}", wrap=True)
    axes.grid(alpha=0.3)
    add_footnote(axes, levels_of(scenarios))
    return with_title(figure, scenarios[0].title if scenarios else None)
