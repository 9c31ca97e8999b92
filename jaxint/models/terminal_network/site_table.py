"""A row for each site of a network and each of its victims: who causes the interference."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxint.backend.programs import call_compiled
from jaxint.models.lists import ListScenario
from jaxint.models.terminal_network.network import Network
from jaxint.parameters.rebuilding import without_names
from jaxint.radio.regions import Region, SiteList

_BY_VICTIM = ("off_axis_deg", "victim_gain_dbi", "level_db")


def site_table(network: Network, figures: Callable[[Any], Any]) -> dict[str, np.ndarray]:
    """The rows run through the sites, one victim after another.

    `figures` gives the columns that all victims share, and those of each, for every point.
    A network with no listed site has a row for each of the points that stand for its surfaces.
    """
    padded = without_names(network.padded())
    shared, by_victim = call_compiled(figures, padded)
    has_sites = bool(network.site_count())
    starts = np.cumsum([0, *(region.point_count() for region in padded.regions)])
    shown = {
        index: region
        for index, region in enumerate(network.regions)
        if isinstance(region, SiteList) or not has_sites
    }
    points = np.concatenate([starts[i] + np.arange(r.point_count()) for i, r in shown.items()])
    victims = network.entry_names() if isinstance(network, ListScenario) else []
    victims = [
        name + (f" ({at})" if victims.count(name) > 1 else "") for at, name in enumerate(victims)
    ]

    def per_site(values: np.ndarray) -> np.ndarray:
        return np.tile(values, len(victims) or 1)

    def per_victim(values: np.ndarray) -> np.ndarray:
        return (values[: len(victims)] if victims else values)[..., points].ravel()

    numbers = {key: per_site(shared[key][points]) for key in ("lat_deg", "lon_deg")}
    numbers["time_share_percent"] = per_site(100 * shared["share"][points])
    numbers |= {key: per_victim(by_victim[key]) for key in _BY_VICTIM if key in by_victim}
    if "level_db" in numbers:
        # A site that never transmits, or that the victim cannot see, has no level.
        numbers["level_db"][np.isneginf(numbers["level_db"])] = np.nan
    for index in range(len(network.limits) if "exceedance_percent" in by_victim else 0):
        percent = per_victim(by_victim["exceedance_percent"][..., index, :])
        numbers[f"limits.{index}.exceedance_percent"] = percent
        numbers[f"limits.{index}.contribution_percent"] = (
            per_victim(by_victim["contribution_percent"][..., index, :])
            if "contribution_percent" in by_victim
            else percent * per_site(shared["share"][points])
        )
    numbers["backoff_db"] = per_site(shared["backoff_db"][points])

    leading = {"victim": np.repeat(np.array(victims, object), len(points))} if victims else {}
    leading["site" if has_sites else "point"] = per_site(np.arange(len(points)))
    if len(network.regions) > 1 or network.regions[0].name:
        names = [[r.name or f"regions.{i}"] * r.point_count() for i, r in shown.items()]
        leading["region"] = per_site(np.concatenate(names, dtype=object))
    for key in ("name", "colour") if network.beams else ():
        if all(texts := [getattr(beam, key) for beam in network.beams]):
            by_point = np.array(texts, object)[shared["beam"][points]]
            leading["beam" if key == "name" else key] = per_site(by_point)
    labels = _labels(list(shown.values()), {*leading, *numbers})
    return leading | {heading: per_site(texts) for heading, texts in labels.items()} | numbers


def _labels(regions: list[Region], taken: set[str]) -> dict[str, np.ndarray]:
    """Blank for a region that lacks a column. A heading that is `taken` is marked as a label's."""
    by_region = [
        region.label_columns() if isinstance(region, SiteList) else {} for region in regions
    ]
    headings = sorted(dict.fromkeys(h for found in by_region for h in found), key="name".__ne__)
    columns = {}
    for heading in headings:
        texts = [
            text
            for region, found in zip(regions, by_region, strict=True)
            for text in found.get(heading, ("",) * region.point_count())
        ]
        free = heading
        while free in taken or free in columns:
            free += " (label)"
        columns[free] = np.array(texts, object)
    return columns
