"""The sites that interfere most, and the words that name a site, a class or a place."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxint.models.panels import Map, Places
from jaxint.models.terminal_network.design import Uplink
from jaxint.radio.regions import SiteList

NAMED_ON_A_MAP = 5
_LATITUDE, _LONGITUDE = "Latitude\n(° N)", "Longitude\n(° E)"


def site_names(network: Uplink) -> list[str]:
    """For each listed site its name, or else its first label, or else its number."""
    names: list[str] = []
    for region in network.regions:
        if isinstance(region, SiteList):
            labels = next(iter(region.label_columns().values()), ("",) * region.point_count())
            names += labels
    return [name or f"site {index}" for index, name in enumerate(names)]


def worst_site_columns(
    network: Uplink, table: dict[str, np.ndarray], rows: Sequence[int] | np.ndarray
) -> dict[str, Any]:
    """Those `rows` of its `site_table`, for one victim, under headings for a reader."""
    names = site_names(network)
    return {
        "Site": [names[row] for row in rows],
        **({"Beam": table["beam"][rows]} if network.beams else {}),
        _LATITUDE: table["lat_deg"][rows],
        _LONGITUDE: (table["lon_deg"][rows] + 180) % 360 - 180,
        "Off-axis\nangle (°)": table["off_axis_deg"][rows],
        "Victim's\ngain (dBi)": table["victim_gain_dbi"][rows],
        "Back-off\n(dB)": table["backoff_db"][rows],
    }


def with_site_names(panel: Map, columns: dict[str, Any], label: str) -> Map:
    if not columns:
        return panel
    places = map(Places, columns[_LATITUDE], columns[_LONGITUDE], columns["Site"])
    return panel._replace(named=list(places), named_label=label)


def class_name(network: Uplink, index: int) -> str:
    name = network.terminals[index].name
    return f"class {index}" if name is None else f"the class “{name}”"


def point_name(network: Uplink, point: int) -> str:
    """From its place among the points of all regions."""
    if (is_site := network.is_site())[point]:
        return site_names(network)[int(is_site[:point].sum())]
    ends = np.cumsum([region.point_count() for region in network.regions])
    index = int(np.searchsorted(ends, point, side="right"))
    return f"a point of {region_name(network, index) or f'region {index}'}"


def region_name(network: Uplink, index: int) -> str:
    """Its own, or else that of its beam; or nothing."""
    region = network.regions[index]
    return region.name or (f"the beam “{region.beam}”" if isinstance(region.beam, str) else "")
