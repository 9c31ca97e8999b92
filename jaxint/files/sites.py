"""Lists of sites."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxint.files.tables import Column, Table, read_table
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.records import field_faults
from jaxint.radio.regions import SiteList

_DEGREES = "(dd|decimal)?(deg|degree|degrees)?"
SITE_COLUMNS = {
    "lat_deg": Column("latitude", f"lat(itude)?{_DEGREES}n?", "lat_column"),
    "lon_deg": Column("longitude", f"(lon|lng|long|longitude){_DEGREES}e?", "lon_column"),
    "weight": Column("weight", "weights?", "weight_column", is_required=False),
    "height_m": Column("height", "(height|altitude)m", "height_column", is_required=False),
}


def read_sites(path: Path, keys: Mapping[str, object]) -> Table:
    """A checked table whose columns are named as the fields of `SiteList`."""
    table = read_table(path, SITE_COLUMNS, keys)
    faults = [
        Fault(table.place_of(fault.entry), f"{SITE_COLUMNS[fault.place].meaning} {fault.cause}")
        for fault in field_faults(SiteList, table.values)
    ]
    if (
        faults
        and np.abs(table.values["lon_deg"]).max() <= 90 < np.abs(table.values["lat_deg"]).max()
    ):
        pair = f'"{table.headings["lat_deg"]}" and "{table.headings["lon_deg"]}"'
        hint = f"Are the columns {pair} swapped? Name them with lat_column and lon_column."
        faults[0] = replace(faults[0], cause=f"{faults[0].cause} {hint}")
    if not faults and not np.any(table.values.get("weight", 1)):
        faults.append(Fault(str(path), "every weight is 0."))
    if faults:
        raise InputError(*faults)
    return table
