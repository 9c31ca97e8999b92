from json import dumps
from pathlib import Path


def sites(
    file: Path,
    /,
    *,
    json: bool = False,
    lat_column: str | None = None,
    lon_column: str | None = None,
    weight_column: str | None = None,
    height_column: str | None = None,
) -> None:
    """Show how a site list is read.

    Parameters
    ----------
    file
        The list, as CSV.
    json
        Print every site as JSON.
    lat_column
        The latitudes' column: its heading, or its number from 1.
    lon_column
        Likewise for longitudes.
    weight_column
        Likewise for each site's relative share of the time.
    height_column
        Likewise for heights in metres.
    """
    from jaxint.files.sites import read_sites
    from jaxint.views.terminal import print_sites

    chosen = {
        "lat": lat_column,
        "lon": lon_column,
        "weight": weight_column,
        "height": height_column,
    }
    keys = {
        f"{name}_column": int(text) if text.isdecimal() else text
        for name, text in chosen.items()
        if text
    }
    table = read_sites(file, keys)
    if json:
        columns = {name: values.tolist() for name, values in table.values.items()}
        columns.setdefault("weight", [1.0] * len(table.rows))
        print(dumps(columns, allow_nan=False))
    else:
        print_sites(table)
