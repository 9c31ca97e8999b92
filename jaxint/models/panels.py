"""What a model's own panel shows, as plain data. `views/` draws it."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from jax.typing import ArrayLike

# Takes two arrays of coordinates in degrees, and gives NaN where there is no value.
Field: TypeAlias = Callable[[np.ndarray, np.ndarray], ArrayLike]


class Line(NamedTuple):
    """A series of a `Chart`.

    Args:
        x: Its values across, shaped (points,).
        y: Its values up, shaped (points,). NaN leaves a gap.
        label: Its entry in the legend, if any.
        style: "line", "steps" or "points".
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["line", "steps", "points"] = "line"


class Chart(NamedTuple):
    """A panel of lines on two axes.

    Args:
        title: What it shows.
        x_label: The quantity across, with its unit.
        y_label: The quantity up, with its unit.
        lines: The series.
        x_marks: Pairs of a value across, which gets a dotted line, and its label.
        y_marks: The same for values up.
        x_scale: "linear" or "log".
        y_scale: "linear" or "log".
        x_range: The least and the most across; None fits that end to the lines.
    """

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    x_marks: Sequence[tuple[float, str]] = ()
    y_marks: Sequence[tuple[float, str]] = ()
    x_scale: Literal["linear", "log"] = "linear"
    y_scale: Literal["linear", "log"] = "linear"
    x_range: tuple[float | None, float | None] = (None, None)


class Places(NamedTuple):
    """Marks on a `Map`.

    Args:
        lat_deg: Their latitudes in degrees: one, or a flat array.
        lon_deg: Their longitudes in degrees.
        label: Their entry in the legend.
        style: "dots" or "cross".
    """

    lat_deg: ArrayLike
    lon_deg: ArrayLike
    label: str
    style: Literal["dots", "cross"] = "dots"


class Contours(NamedTuple):
    """Lines of equal level on a `Map`.

    Args:
        level_db: The level in dB, as a function of arrays of latitude and longitude in degrees.
        drawn_db: The levels that get a line, rising.
        label: Their entry in the legend.
    """

    level_db: Field
    drawn_db: Sequence[float]
    label: str


class Map(NamedTuple):
    """A panel of places on the Earth, each coloured by a value.

    Args:
        title: What it shows.
        lat_deg: The places' latitudes in degrees, shaped (places,).
        lon_deg: Their longitudes in degrees, shaped (places,).
        values: A value for each place.
        label: What the values are, with their unit.
        scale: "linear", "log", or "diverging" about 0 with red above. "margin" has red below 0.
        is_surface: Which places stand for a part of a surface, and so get a small dot.
        marks: Further places to mark.
        contours: Lines to draw over the map.
        centre_lon_deg: A longitude within 180° of which the map lies; by default the first place's.
        named: A few single places, such as the worst sites, whose labels are written on the map.
        named_label: What those are, for the legend.
    """

    title: str
    lat_deg: ArrayLike
    lon_deg: ArrayLike
    values: ArrayLike
    label: str
    scale: Literal["linear", "log", "diverging", "margin"] = "linear"
    is_surface: ArrayLike = False
    marks: Sequence[Places] = ()
    contours: Contours | None = None
    centre_lon_deg: float | None = None
    named: Sequence[Places] = ()
    named_label: str = ""


class Directions(NamedTuple):
    """Directions on a `SkyPlot`.

    Args:
        azimuth_deg: Degrees clockwise from north: one, or an array.
        elevation_deg: Degrees above the horizon, of the same shape.
        label: Their entry in the legend.
        values: For the plot's `shading`, a value in each direction; NaN where there is none.
    """

    azimuth_deg: ArrayLike
    elevation_deg: ArrayLike
    label: str = ""
    values: ArrayLike | None = None


class SkyPlot(NamedTuple):
    """A panel of the sky over a station, with north up and east to the right.

    Args:
        title: What it shows.
        shading: Directions with values, or a function of arrays of azimuth and elevation.
        label: What the values are, with their unit.
        tracks: Directions that are joined by a dashed line.
        marks: Directions that are ringed.
    """

    title: str
    shading: Directions | Field
    label: str
    tracks: Sequence[Directions] = ()
    marks: Sequence[Directions] = ()


class EntryAxis(NamedTuple):
    """Where the entries of a list stand along one axis, such as the geostationary arc.

    Args:
        label: The quantity, with its unit.
        values: Its value for each entry.
        marks: Pairs of a value, which gets a dotted line, and its label.
    """

    label: str
    values: ArrayLike
    marks: Sequence[tuple[float, str]] = ()


Panel: TypeAlias = Chart | Map | SkyPlot
