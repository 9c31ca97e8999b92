"""A fixed link's distributions of power and of flux density, from tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxint.files.sources.constellations import PROBABILITY
from jaxint.files.sources.source import Asked, Source, integrate_density
from jaxint.files.tables.table import Column, Table
from jaxint.numerics.distributions import adds_to_one
from jaxint.parameters.errors import Fault, InputError, join_keys, warn
from jaxint.parameters.rules import Number

_AZIMUTH = Column("azimuth", "az|azimuth?s?|acimut|azimute|bearing", "azimuth_column", "deg")
_POWER_COLUMNS = {
    "levels_dbw": Column(
        "level",
        "levels?|power|interference|i|nivel|niveau|pegel|potencia",
        "level_column",
        "dbw",
        may_be_density=True,
    ),
    "probability": PROBABILITY,
    "azimuths_deg": _AZIMUTH.optional(),
}
_FLUX_COLUMNS = {
    "pfd_dbw_m2": Column(
        "flux density", "pfd|flux(density)?", "pfd_column", "dbwm2", may_be_density=True
    ),
    "azimuths_deg": _AZIMUTH,
    "elevations_deg": Column(
        "elevation", "el|elev|eleva(tions?|cion|cao)", "elevation_column", "deg"
    ),
    "probability": PROBABILITY,
}
_BANDWIDTHS = Number(above=0, is_list=True, may_be_single=True)
_MOST_CELLS = 20_000_000


def power_source(asked: Asked) -> Source:
    def read() -> Table | dict[str, Any]:
        table = asked.read_whole(_POWER_COLUMNS)
        if table.bandwidths_hz:
            given = asked.beside("link").value("bandwidth_mhz", _BANDWIDTHS, None)
            # One distribution serves every link, so they must share their bandwidth.
            bandwidth_hz = None if given is None or np.ptp(given) else 1e6 * np.max(given)
            integrate_density(table, "levels_dbw", bandwidth_hz, "link.bandwidth_mhz for all links")
        return _by_azimuth(checked_distribution(table))

    return asked.from_table(_POWER_COLUMNS, read)


def flux_source(asked: Asked) -> Source:
    """A bandwidth in the heading is the reference bandwidth, unless the scenario gives one."""
    key = "reference_bandwidth_khz"

    def read() -> Table:
        table = checked_distribution(asked.read_whole(_FLUX_COLUMNS))
        if (stated_hz := table.bandwidths_hz.get("pfd_dbw_m2")) is None:
            return table
        if asked.keys.get(key) is None:
            return replace(table, values=table.values | {key: np.array(stated_hz / 1e3)})
        given_hz = 1e3 * asked.value(key, Number(above=0), None)
        if not np.isclose(given_hz, stated_hz):
            cause = f'"{table.headings["pfd_dbw_m2"]}" states another, and is converted to this.'
            warn(join_keys(asked.place, key), cause)
        integrate_density(table, "pfd_dbw_m2", given_hz, key)
        return table

    return asked.from_table(_FLUX_COLUMNS, read)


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
