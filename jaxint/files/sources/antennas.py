"""Antennas from files, and the satellites whose beams they place."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jaxint.files.archives import is_archive
from jaxint.files.limits import MOST_PATTERN_BYTES
from jaxint.files.patterns.cuts import CUTS, Cut
from jaxint.files.patterns.grasp import grasp_pattern, is_grasp
from jaxint.files.patterns.gxt import Diagram, gxt_diagram, is_gxt
from jaxint.files.patterns.msi import is_msi, msi_pattern
from jaxint.files.patterns.nsma import adf_pattern, is_adf
from jaxint.files.patterns.radio_mobile import ant_pattern, is_ant
from jaxint.files.patterns.tabulated import PATTERN_COLUMNS, table_pattern
from jaxint.files.sources.source import Asked, Source
from jaxint.files.tables.table import Table
from jaxint.files.text import decoded, read_bytes
from jaxint.parameters.errors import InputError, join_keys, warn
from jaxint.parameters.rules import Choice, Number, Whole

_SAME_PLACE_DEG = 0.5


def antenna_source(asked: Asked) -> Source:
    """The file says which `pattern` it is."""

    def read() -> Table | dict[str, Any]:
        text = _text_of(asked)
        if diagram := _diagram_in(text, asked):
            # SciPy and Shapely are imported only for scenarios that need them.
            from jaxint.files.patterns.contours import gain_grid

            if diagram.is_transmitting:
                warn(
                    str(asked.path()), "it is a transmitting beam, and is used as a receiving one."
                )
            if diagram.is_cross_polar:
                warn(str(asked.path()), "it is marked cross-polar, and is used as co-polar.")
            return gain_grid(diagram, asked.path())
        if pattern := _pattern_in(text, asked):
            return dict(zip(PATTERN_COLUMNS, pattern, strict=True))
        _ignore_cut(asked)
        return table_pattern(asked.path(), asked.keys)

    source = asked.from_table(PATTERN_COLUMNS, read, "cut", "diagram")
    if "pattern" in asked.keys and Choice(("table",)).convert(asked.keys["pattern"]) != "table":
        return source
    named = {"pattern": "contours" if "relative_gains_db" in source.values else "table"}
    own_keys, filled = (*source.own_keys, "pattern"), (*source.filled, "pattern")
    return replace(source, values=source.values | named, own_keys=own_keys, filled=filled)


def satellite_source(asked: Asked) -> Source:
    """Contours give their satellite's longitude and beam centre, where those are left out."""
    antenna, place = asked.keys.get("antenna"), join_keys(asked.place, "antenna")
    if not (isinstance(antenna, Mapping) and "file" in antenna):
        return Source(asked.kind)
    antenna_asked = asked._replace(keys=antenna, place=place)
    names = ("longitude_deg", "beam_lon_deg", "beam_lat_deg")
    try:
        diagram = _diagram_in(_text_of(antenna_asked), antenna_asked)
    except InputError:
        # The antenna reports it.
        return Source(asked.kind, filled=tuple(name for name in names if name not in asked.keys))
    if diagram is None:
        return Source(asked.kind)
    drawn = dict(
        zip(names, (diagram.longitude_deg, *diagram.boresights[0].points_deg[0]), strict=True)
    )
    for name, value in drawn.items():
        given = Number().convert(asked.keys.get(name, value))
        if isinstance(given, float) and abs((given - value + 180) % 360 - 180) > _SAME_PLACE_DEG:
            cause = f"the contours were drawn for {value:g}. The beam moves, and keeps its shape."
            warn(join_keys(asked.place, name), cause)
    values = {name: value for name, value in drawn.items() if name not in asked.keys}
    return Source(asked.kind, filled=tuple(values), values=values)


def _text_of(asked: Asked) -> str:
    data = read_bytes(asked.path(), MOST_PATTERN_BYTES)
    return "" if is_archive(data) else decoded(data, asked.path(), asked.keys.get("encoding")).text


def _diagram_in(text: str, asked: Asked) -> Diagram | None:
    if not is_gxt(text):
        return None
    return gxt_diagram(text, asked.path(), asked.value("diagram", Whole(1, 10**6), None))


def _pattern_in(text: str, asked: Asked) -> Cut | None:
    """None for a table, which has no mark to be known by."""
    path = asked.path()
    if is_adf(text):
        reader = adf_pattern
    elif is_msi(text):
        reader = msi_pattern
    elif is_ant(text, path):
        reader = ant_pattern
    elif is_grasp(text):
        _ignore_cut(asked)
        return grasp_pattern(text, path)
    else:
        return None
    cut = asked.value("cut", Choice(CUTS), "both")
    return reader(text, path, cut, has_peak="peak_gain_dbi" in asked.keys)


def _ignore_cut(asked: Asked) -> None:
    if asked.keys.get("cut", "both") != "both":
        cause = "only .msi, .adf and .ant files name their planes; every cut of this one is used."
        warn(join_keys(asked.place, "cut"), cause)
