"""Each entry's least margin, along the axis on which a model places its entries."""

import numpy as np
from matplotlib.axes import Axes

from jaxint.models.panels import EntryAxis
from jaxint.studies.results import Result
from jaxint.views.labels import MARKS, MISSED_COLOUR, plain

_MOST_NAMED = 14
_NAMES = {"met": "Every limit met", "unresolved": "A limit unresolved", "missed": "A limit missed"}


def entry_axis_of(result: Result, is_hidden: bool) -> EntryAxis | None:
    """None unless there are entries with margins to draw, which are no hidden sites."""
    if len(result.entries) < 2 or not np.isfinite(_margins_db(result)).any():
        return None
    description, listed_key = result.description, getattr(result.scenario, "listed_key", "")
    are_sites = description.reveals_place(f"{listed_key}.names")
    return None if is_hidden and are_sites else description.entry_axis()


def draw_entries(axes: Axes, along: EntryAxis, result: Result, before: Result | None) -> None:
    places, margins_db = np.asarray(along.values), _margins_db(result)
    least_db = margins_db
    if before is not None:
        old_db = _margins_db(before)
        least_db = np.fmin(old_db, margins_db)
        axes.vlines(places, old_db, margins_db, color="0.6", linewidth=1)
        axes.plot(places, old_db, "o", color="0.4", mfc="white", label="Before")
    words = np.array([entry.verdict for entry in result.entries])
    for word, name in _NAMES.items():
        (style, colour), is_shown, label = MARKS[word], words == word, name
        if is_shown.any():
            label = label if before is None else f"At the optimum: {label.lower()}"
            axes.plot(
                places[is_shown], margins_db[is_shown], style, color=colour, ms=8, label=label
            )
    for value, label in along.marks:
        axes.axvline(value, color="0.3", linestyle=":", label=plain(label))
    tops_db = margins_db if before is None else np.fmax(_margins_db(before), margins_db)
    for at in np.argsort(least_db)[: min(_MOST_NAMED, np.isfinite(least_db).sum())]:
        name, place = plain(result.entries[at].name[:20]), (places[at], tops_db[at])
        axes.annotate(
            name, place, (0, 7), textcoords="offset points", rotation=90, ha="center", fontsize=8
        )
    axes.axhline(0, color="k", linewidth=1)
    low_db, high_db = axes.get_ylim()
    low_db, high_db = min(low_db, -0.1 * (high_db - low_db)), high_db + 0.2 * (high_db - low_db)
    axes.axhspan(low_db, 0, color=MISSED_COLOUR, alpha=0.08, linewidth=0)
    axes.set(xlabel=along.label, ylabel="Least margin (dB)", ylim=(low_db, high_db))
    axes.set_title(f"Each {result.description.entry_noun()}'s least margin", fontsize=11)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, fontsize=9, frameon=False)


def _margins_db(result: Result) -> np.ndarray:
    """NaN for an entry that has no limit, or meets each at any level."""
    return np.array(
        [
            min((v.margin_db for v in entry.verdicts if v.margin_db < np.inf), default=np.nan)
            for entry in result.entries
        ]
    )
