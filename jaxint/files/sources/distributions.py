"""A fixed link's distributions of power and of flux density, from tables."""

from typing import Any

import numpy as np

from jaxint.files.sources.constellations import PROBABILITY
from jaxint.files.sources.source import Asked, Source
from jaxint.files.tables.table import Column, Table
from jaxint.numerics.distributions import adds_to_one
from jaxint.parameters.errors import Fault, InputError

_AZIMUTH = Column("azimuth", "az|azimuth?s?|acimut|azimute|bearing", "azimuth_column", "deg")
_POWER_COLUMNS = {
    "levels_dbw": Column(
        "level", "levels?|power|interference|i|nivel|niveau|pegel|potencia", "level_column", "dbw"
    ),
    "probability": PROBABILITY,
    "azimuths_deg": _AZIMUTH.optional(),
}
_FLUX_COLUMNS = {
    "pfd_dbw_m2": Column("flux density", "pfd|flux(density)?", "pfd_column", "dbwm2"),
    "azimuths_deg": _AZIMUTH,
    "elevations_deg": Column(
        "elevation", "el|elev|eleva(tions?|cion|cao)", "elevation_column", "deg"
    ),
    "probability": PROBABILITY,
}
_MOST_CELLS = 20_000_000


def power_source(asked: Asked) -> Source:
    return asked.from_table(
        _POWER_COLUMNS, lambda: _by_azimuth(checked_distribution(asked.read(_POWER_COLUMNS)))
    )


def flux_source(asked: Asked) -> Source:
    return asked.from_table(_FLUX_COLUMNS, lambda: checked_distribution(asked.read(_FLUX_COLUMNS)))


def checked_distribution(table: Table) -> Table:
    """Here, so that a fault names the file and its row."""
    chances, groups = table.values["probability"], [("", np.arange(len(table.rows)))]
    if "levels_dbw" in table.values and "azimuths_deg" in table.values:
        azimuths_deg, group = np.unique(table.values["azimuths_deg"], return_inverse=True)
        rows = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
        groups = [
            (f" at azimuth {a:g}°", group_rows)
            for a, group_rows in zip(azimuths_deg, rows, strict=True)
        ]
    faults = [
        Fault(
            table.place_of(next(iter(group_rows[chances[group_rows] < 0]), None)),
            f"the probabilities{at}: {fault.cause}",
        )
        for at, group_rows in groups
        for fault in adds_to_one("", chances[group_rows])[0].faults()
    ]
    if faults:
        raise InputError(*faults)
    return table


def _by_azimuth(table: Table) -> Table | dict[str, Any]:
    if "azimuths_deg" not in table.values:
        return table
    azimuths_deg, row = np.unique(table.values["azimuths_deg"] % 360, return_inverse=True)
    levels_dbw, column = np.unique(table.values["levels_dbw"], return_inverse=True)
    if len(azimuths_deg) * len(levels_dbw) > _MOST_CELLS:
        cause = f"{len(azimuths_deg)} azimuths by {len(levels_dbw)} levels: round them to fewer."
        raise InputError(Fault(str(table.path), cause))
    chances = np.zeros((len(azimuths_deg), len(levels_dbw)))
    np.add.at(chances, (row, column), table.values["probability"])
    # 0° and 360° may both be listed; their distributions are then averaged.
    chances /= chances.sum(axis=1, keepdims=True)
    return {"levels_dbw": levels_dbw, "azimuths_deg": azimuths_deg, "probability": chances}
