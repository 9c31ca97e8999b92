"""Text on a plot."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes

MET_COLOUR, MISSED_COLOUR, UNRESOLVED_COLOUR = "#1a7f37", "#c62828", "#c77700"
# For each verdict, its marker and its colour.
MARKS = {
    "met": ("o", MET_COLOUR),
    "missed": ("X", MISSED_COLOUR),
    "unresolved": ("D", UNRESOLVED_COLOUR),
}


def add_footnote(axes: Axes, lines: Sequence[str]) -> None:
    if lines:
        text = "\n".join(textwrap.fill(line, 90) for line in lines)
        axes.annotate(
            text,
            (0.5, 0),
            (0, -6),
            xycoords=axes.xaxis.label,
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8,
        )


def plain(text: str) -> str:
    """Users' text as a label: Matplotlib would read $ as mathematics, and hide a leading _."""
    return text.replace("$", r"\$").replace("_", "\N{ZERO WIDTH SPACE}_", text.startswith("_"))
