"""Which uncertainty matters: each input's share of each margin's variance, as bars."""

import numpy as np
from matplotlib.axes import Axes

from jaxint.studies.results import Result
from jaxint.views.labels import add_legend, plain
from jaxint.views.sheets import limit_labels, sigma_text

# Green and red are kept for verdicts.
_COLOURS = ("tab:blue", "tab:orange", "tab:purple", "tab:brown", "tab:cyan", "tab:pink", "tab:gray")
_MOST_INPUTS = 12


def draw_variance_shares(axes: Axes, result: Result) -> None:
    assert result.uncertainty is not None
    pairs = zip(limit_labels(result), result.uncertainty.variance_shares, strict=True)
    limits = [(name, shares) for name, shares in pairs if shares is not None]
    keys = sorted(
        limits[0][1].total_percent,
        key=lambda key: -max(shares.total_percent[key] for _, shares in limits),
    )
    shown, height = keys[:_MOST_INPUTS], 0.6 / len(limits)
    for at, (name, (sigma_db, first_order, total)) in enumerate(limits):
        places, colour = np.arange(len(shown)) + (at + 0.5) * height, _COLOURS[at % len(_COLOURS)]
        label = f"{plain(name)}: the margin's standard deviation is {sigma_text(sigma_db)} dB"
        bars = axes.barh(places, [total[key] for key in shown], height, color=colour, alpha=0.35)
        axes.barh(places, [first_order[key] for key in shown], height, color=colour, label=label)
        axes.bar_label(bars, fmt="%.0f", padding=2, fontsize=8)
    # Keys are too long to stand beside the axis.
    for place, key in enumerate(shown):
        axes.text(1, place - 0.03, plain(key), va="bottom", fontsize=9)
    axes.set(xlim=(0, 108), ylim=(len(shown) - 0.2, -0.4), yticks=[])
    axes.set_xlabel("Share of the margin's variance (%)")
    some = f": the {len(shown)} largest of {len(keys)}" if len(shown) < len(keys) else ""
    axes.set_title(f"Which uncertainty matters{some}", fontsize=11)
    axes.grid(axis="x", alpha=0.3)
    add_legend(axes, ["Dark: the input alone (first order). Pale: with its interactions (total)."])
