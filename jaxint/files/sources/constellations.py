"""Satellites from a file of elements, their e.i.r.p. from a table, and their filings."""

import re
from typing import Any

import numpy as np

from jaxint.files.sites import POINT_COLUMNS
from jaxint.files.sources.source import Asked, Source, name_unread
from jaxint.files.tables.headings import PREFIXED, plain, strength
from jaxint.files.tables.table import Column, Table
from jaxint.numerics.distributions import adds_to_one
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.parameters.rules import Number, Whole
from jaxint.radio.orbits.eirp_tables import ANGLE_KEYS
from jaxint.radio.orbits.ephemeris import DAY_S, DURATION

PROBABILITY = Column(
    "probability",
    "prob(abili(ty|ties|te|dade?))?|p|pdf|fraction|wahrscheinlichkeit",
    "probability_column",
    "fraction",
)
_RUN_KEYS = ("file", "start", "most_age_days", "ut1_minus_utc_s")
_MOST_STATES = 1000
_NADIR = Column(
    "angle",
    "(nadir|off(axis|boresight|nadir))?angles?|nadir",
    "angle_column",
    "deg",
    alternative="elevations_deg",
)
_ELEVATION = Column(
    "elevation",
    "(el|elev|eleva(tion|cion|cao)s?|arrival|grazing)(angles?)?|angles?of(arrival|elevation)|aoa",
    "elevation_column",
    "deg",
    is_required=False,
    may_have_prefix=True,
)
_AT_THE_SATELLITE = re.compile("nadir|boresight|axis|scan")
_EIRP_COLUMNS = {
    "nadir_angles_deg": _NADIR,
    "elevations_deg": _ELEVATION,
    "eirps_dbw_hz": Column("e.i.r.p.", "(eirps?|pire)(density)?", "eirp_column", "dbwhz"),
    "latitudes_deg": POINT_COLUMNS["lat_deg"].optional(),
    "probability": PROBABILITY.optional(),
}


def constellation_source(asked: Asked) -> Source:
    from jaxint.files.orbits.elements import utc_time
    from jaxint.files.orbits.propagation import OrbitRun, ephemeris_of

    def read() -> dict[str, Any]:
        start = utc_time(asked.keys["start"]) if "start" in asked.keys else None
        if "start" in asked.keys and start is None:
            cause = f"{asked.keys['start']!r:.40} is no time like 2026-04-27T12:00:00Z."
            raise InputError(Fault(f"{asked.place}.start", cause))
        run = OrbitRun(
            start,
            asked.beside("orbits").value("duration_s", Whole(**DURATION), DAY_S),
            asked.value("most_age_days", Number(above=0), 30.0),
            asked.value("ut1_minus_utc_s", Number(at_least=-1, at_most=1), 0.0),
        )
        return {"ephemeris": ephemeris_of(asked.path(), run)}

    return asked.filled_by(read, _RUN_KEYS)


def mask_source(asked: Asked) -> Source:
    from jaxint.files.filings.masks import read_mask

    return asked.filled_by(
        lambda: read_mask(asked.path(), asked.keys.get("mask_id"), _frequency_ghz(asked)),
        ("file", "mask_id"),
        "latitudes_deg",
        "pfd_dbw_m2",
    )


def operating_parameters_source(asked: Asked) -> Source:
    from jaxint.files.filings.operating_parameters import read_operating_parameters

    def read() -> dict[str, Any]:
        wanted = asked.keys.get("param_id")
        return read_operating_parameters(asked.path(), wanted, _frequency_ghz(asked))

    return asked.filled_by(read, ("file", "param_id"))


def _frequency_ghz(asked: Asked) -> float | None:
    """The scenario's, which picks among a filing's bands. A bad one is reported at its key."""
    try:
        return asked.beside("").value("frequency_ghz", Number(above=0), None)
    except InputError:
        return None


def eirp_source(asked: Asked) -> Source:
    def read() -> dict[str, Any]:
        table = asked.read(_EIRP_COLUMNS)
        return _eirp_grid(table, _settle_angle(table, asked))

    return asked.from_table(_EIRP_COLUMNS, read)


def _settle_angle(table: Table, asked: Asked) -> str:
    """The key of the table's angles: those from the nadir, or elevations on the ground."""
    nadir, elevation = (table.headings.get(key, "") for key in ANGLE_KEYS)
    is_at_satellite = bool(_AT_THE_SATELLITE.search(plain(nadir or elevation)))
    is_elevation = (not nadir or strength(nadir, _ELEVATION)) and not is_at_satellite
    key = "elevations_deg" if is_elevation or _ELEVATION.key in asked.keys else "nadir_angles_deg"
    column = key if key in table.values else next(k for k in ANGLE_KEYS if k in table.values)
    table.values[key], heading = table.values[column], table.headings[column]
    others = [other for other in (nadir, elevation) if other not in ("", heading)]
    name_unread(table, [*others, *table.unused])
    is_told = is_at_satellite or _NADIR.key in asked.keys
    if key == "nadir_angles_deg" and not is_told and strength(heading, _NADIR) == PREFIXED:
        cause = f'"{heading}" is taken as the angle from the nadir.'
        warn(str(table.path), f"{cause} Settle that with angle_column or elevation_column.")
    return key


def _eirp_grid(table: Table, angle_key: str) -> dict[str, Any]:
    """Each cell's distribution is split at every cell's quantiles, so all share their states."""
    keys = [key for key in ("latitudes_deg", angle_key) if key in table.values]
    axes, places = zip(
        *(np.unique(table.values[k], return_inverse=True) for k in keys), strict=True
    )
    shape, eirps_dbw_hz = tuple(np.size(axis) for axis in axes), table.values["eirps_dbw_hz"]
    cell = np.ravel(np.ravel_multi_index(places, shape))
    if len(np.unique(cell)) < np.prod(shape):
        raise InputError(Fault(str(table.path), "every latitude must have the same angles."))
    chances = table.values.get("probability", np.ones(len(cell)))
    order = np.lexsort((eirps_dbw_hz, cell))
    cells = np.split(order, np.cumsum(np.bincount(cell))[:-1])
    for rows in cells:
        for fault in adds_to_one("", chances[rows])[0].faults():
            cause = f"the probabilities at this angle: {fault.cause}"
            cause = cause if "probability" in table.values else "this angle is listed twice."
            raise InputError(Fault(table.place_of(int(rows.max())), cause))
    ends = [np.cumsum(chances[rows]) / chances[rows].sum() for rows in cells]
    cuts = np.unique(np.concatenate([[0], *ends]).round(12))
    if len(cuts) > _MOST_STATES:
        cause = (
            f"its probabilities make {len(cuts)} states; {_MOST_STATES} is the most. Round them."
        )
        raise InputError(Fault(str(table.path), cause))
    middles = (cuts[1:] + cuts[:-1]) / 2
    picked = [rows[np.searchsorted(end, middles)] for rows, end in zip(cells, ends, strict=True)]
    grid, values = (
        eirps_dbw_hz[np.transpose(picked)].reshape(-1, *shape),
        dict(zip(keys, axes, strict=True)),
    )
    if "probability" in table.values:
        return values | {"probability": np.diff(cuts), "eirps_dbw_hz": grid}
    return values | {"eirps_dbw_hz": grid[0]}
