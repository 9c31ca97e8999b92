"""Text on a plot."""

import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from jaxint.views.sheets import printable

MET_COLOUR, MISSED_COLOUR, UNRESOLVED_COLOUR = "#1a7f37", "#c62828", "#c77700"
# For each verdict, its marker and its colour.
MARKS = {
    "met": ("o", MET_COLOUR),
    "missed": ("X", MISSED_COLOUR),
    "unresolved": ("D", UNRESOLVED_COLOUR),
}


def add_legend(axes: Axes, lines: Sequence[str] = ()) -> None:
    """Under the plot, where it hides nothing, and with `lines` as a footnote to it."""
    place = offset_copy(axes.transAxes, axes.get_figure(root=True), y=-32, units="points")
    legend = axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=place, fontsize=8, frameon=False
    )
    add_footnote(axes, lines, legend)


def add_footnote(axes: Axes, lines: Sequence[str], under: Artist | None = None) -> None:
    if lines:
        axes.annotate(
            plain("\n".join(textwrap.fill(line, 80) for line in lines)),
            (0.5, 0),
            (0, -6),
            xycoords=under or axes.xaxis.label,
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8,
        )


def plain(text: str) -> str:
    """Users' text as a label: Matplotlib would read $ as mathematics, and hide a leading _."""
    text = printable(text).replace("$", r"\$")
    return text.replace("_", "\N{ZERO WIDTH SPACE}_", text.startswith("_"))
