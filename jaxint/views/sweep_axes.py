"""A sweep's keys and labels along the axes of a plot."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import LogLocator, NullFormatter

from jaxint.files.sweeps.datasets import LIMIT, scenario_columns
from jaxint.views.labels import MISSED_COLOUR, plain
from jaxint.views.optimum_words import quantity_of
from jaxint.views.sweep_tables import column_label

MOST_TICKS = 30
_LEAST_PERCENT = 1e-7


def is_numeric(dataset: xr.Dataset, dimension: str) -> bool:
    return dimension in dataset.coords and dataset[dimension].dtype.kind in "fi"


def is_logarithmic(values: np.ndarray) -> bool:
    """Whether sorted values rise by one factor, and far enough for that to show."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 3 * values[0]:
        return False
    steps = np.diff(np.log(values))
    return bool(steps.max() < 1.5 * steps.min() and np.diff(values)[-1] > 1.5 * np.diff(values)[0])


def use_logarithm(axis: Axis, values: np.ndarray) -> None:
    assert isinstance(axis.axes, Axes)
    (axis.axes.set_xscale if isinstance(axis, XAxis) else axis.axes.set_yscale)("log")
    if values.max() < 300 * values.min():
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _first_column(dataset: xr.Dataset, dimension: str) -> str:
    return next(n for n in scenario_columns(dataset) if dataset[n].dims == (dimension,))


def names_along(dataset: xr.Dataset, dimension: str, entries: np.ndarray) -> list[str]:
    """A key's own values; for rows, their first label, or else their numbers from 1."""
    column = _first_column(dataset, dimension)
    values = dataset[column].values[entries]
    if values.dtype.kind in "UO":
        return [plain(str(value)[:30]) for value in values]
    return [f"{value:.6g}" for value in (values if column == dimension else entries + 1)]


def axis_label(dataset: xr.Dataset, dimension: str) -> str:
    column = _first_column(dataset, dimension)
    is_named = column == dimension or dataset[column].dtype.kind in "UO"
    return plain(column_label(dataset, column)) if is_named else "Row of the table"


def in_words(dimension: str) -> str:
    return f"the {quantity_of((), dimension).name}"


def spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def places_along(axis: Axis, dataset: xr.Dataset, dimension: str) -> np.ndarray:
    """Where the entries stand along a plot's axis, which is labelled and scaled to suit."""
    axis.set_label_text(axis_label(dataset, dimension))
    if is_numeric(dataset, dimension):
        if is_logarithmic(values := dataset[dimension].values):
            use_logarithm(axis, values)
        return values
    ticks = spread(dataset.sizes[dimension], MOST_TICKS)
    turn = 90 if isinstance(axis, XAxis) and len(ticks) > 5 else 0
    axis.set_ticks(ticks, names_along(dataset, dimension, ticks), rotation=turn, fontsize=8)
    return np.arange(dataset.sizes[dimension])


def shade_misses(axes: Axes) -> None:
    """For a plot of margins, once they are drawn."""
    axes.axhline(0, color="k", linewidth=1)
    low_db, high_db = axes.get_ylim()
    axes.axhspan(low_db, 0, color=MISSED_COLOUR, alpha=0.08, linewidth=0, label="Limit missed")
    axes.set_ylim(low_db, high_db)
    axes.grid(alpha=0.3)


def floor_percent(dataset: xr.Dataset) -> float:
    """The lower edge of a plot of its curves."""
    seen = np.append(dataset["exceedance_percent"], dataset["limit_percent"])
    return float(max(seen[seen > 0].min(initial=1) / 2, _LEAST_PERCENT))


def limits_on_curve(dataset: xr.Dataset) -> np.ndarray:
    """Their positions."""
    off_curve = dataset.attrs.get("limits_off_curve", "").splitlines()
    return np.arange(dataset.sizes[LIMIT])[~np.isin(dataset["limit_key"].values, off_curve)]


def level_label(dataset: xr.Dataset) -> str:
    """A result of the first release names its level only in a sentence."""
    return dataset.attrs.get("level_label") or f"{dataset.attrs['level']} (dB)"
