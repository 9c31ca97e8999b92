from json import dumps
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from jaxint.parameters.errors import Fault, InputError, suggest


def sites(
    file: Path,
    /,
    *,
    json: bool = False,
    lat_column: str | None = None,
    lon_column: str | None = None,
    weight_column: str | None = None,
    height_column: str | None = None,
    settings: Annotated[list[str] | None, Parameter(name="--set")] = None,
) -> None:
    """Show how a site list is read.

    Parameters
    ----------
    file
        The list, as CSV, xlsx, GeoJSON, KML or KMZ.
    json
        Print every site as JSON.
    lat_column
        The latitudes' column: its heading, or its number from 1.
    lon_column
        Likewise for longitudes.
    weight_column
        Likewise for each site's relative share of the time.
    height_column
        Likewise for heights.
    settings
        KEY=VALUE for any other key of a table, such as sheet=2. May be repeated.
    """
    from jaxint.files.scenarios import apply_settings
    from jaxint.files.sites import SITE_COLUMNS, read_sites, site_beams
    from jaxint.files.tables.table import FILE_KEYS
    from jaxint.views.terminal import print_sites

    chosen = {
        "lat": lat_column,
        "lon": lon_column,
        "weight": weight_column,
        "height": height_column,
    }
    keys: dict[str, Any] = {
        f"{name}_column": int(text) if text.isdecimal() and len(text) < 10 else text
        for name, text in chosen.items()
        if text
    }
    apply_settings(keys, settings or [])
    known = [
        *FILE_KEYS[1:],
        "geometry",
        "beam_column",
        *(k for column in SITE_COLUMNS.values() for k in column.own_keys()),
    ]
    if faults := [Fault(k, f"unknown key. {suggest(k, known)}") for k in keys if k not in known]:
        raise InputError(*faults)
    table = read_sites(file, keys)
    beams = site_beams(table, keys)
    if json:
        columns = {name: values.tolist() for name, values in table.values.items()}
        columns.setdefault("weight", [1.0] * len(table.rows))
        print(dumps(columns | beams, allow_nan=False))
    else:
        print_sites(table)
        if beams:
            print(f"Beams, whose powers add up: {len(set(beams['beam'])):,}")
