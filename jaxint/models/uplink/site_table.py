"""A row for each site of a network and each of its victims: who causes the interference."""

from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.lists import ListScenario, for_each_entry
from jaxint.models.uplink.paths import population_of, stage_of
from jaxint.parameters.rebuilding import without_names
from jaxint.radio.regions import Region, SiteList

if TYPE_CHECKING:
    from jaxint.models.uplink.design import Uplink

_BY_VICTIM = ("off_axis_deg", "victim_gain_dbi", "level_db")


def site_table(network: "Uplink") -> dict[str, np.ndarray]:
    """The rows run through the sites, one victim after another.

    A network with no listed site has a row for each of the points that stand for its surfaces.
    """
    padded = without_names(network.padded())
    shared, by_victim = call_compiled(_figures, padded)
    has_sites = bool(network.site_count())
    starts = np.cumsum([0, *(region.point_count() for region in padded.regions)])
    shown = {
        index: region
        for index, region in enumerate(network.regions)
        if isinstance(region, SiteList) or not has_sites
    }
    points = np.concatenate([starts[i] + np.arange(r.point_count()) for i, r in shown.items()])
    victims = network.entry_names() if isinstance(network, ListScenario) else []
    victims = [name + f" ({at})" * (victims.count(name) > 1) for at, name in enumerate(victims)]

    def per_site(values: np.ndarray) -> np.ndarray:
        return np.tile(values, len(victims) or 1)

    def per_victim(values: np.ndarray) -> np.ndarray:
        return (values[: len(victims)] if victims else values)[..., points].ravel()

    numbers = {key: per_site(shared[key][points]) for key in ("lat_deg", "lon_deg")}
    numbers["time_share_percent"] = per_site(100 * shared["share"][points])
    numbers |= {key: per_victim(by_victim[key]) for key in _BY_VICTIM if key in by_victim}
    if "level_db" in numbers:
        # A site that never transmits has no level.
        numbers["level_db"][np.isneginf(numbers["level_db"])] = np.nan
    for index in range(len(network.limits) if "exceedance_percent" in by_victim else 0):
        percent = per_victim(by_victim["exceedance_percent"][..., index, :])
        numbers[f"limits.{index}.exceedance_percent"] = percent
        numbers[f"limits.{index}.contribution_percent"] = percent * per_site(
            shared["share"][points]
        )
    numbers["backoff_db"] = per_site(shared["backoff_db"][points])

    leading = {"victim": np.repeat(np.array(victims, object), len(points))} if victims else {}
    leading["site" if has_sites else "point"] = per_site(np.arange(len(points)))
    if len(network.regions) > 1 or network.regions[0].name:
        names = [[r.name or f"regions.{i}"] * r.point_count() for i, r in shown.items()]
        leading["region"] = per_site(np.concatenate(names, dtype=object))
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


def _figures(network: "Uplink") -> tuple[dict[str, Array], dict[str, Array]]:
    """Those that all victims share, and those of each."""
    population = population_of(network)

    def of_victim(single: "Uplink") -> dict[str, Array]:
        stage, ground = stage_of(single), population.ground()
        levels_db = jnp.array([limit.level_db for limit in single.limits], population.share.dtype)
        return {
            "off_axis_deg": stage.separation_deg(ground),
            "victim_gain_dbi": stage.victim_beam.gain_dbi(ground.position_km),
            **single._site_levels(levels_db),
        }

    shared = {
        "lat_deg": population.points.lat_deg,
        "lon_deg": population.points.lon_deg,
        "share": population.share,
        "backoff_db": network.mean_backoff_db(),
    }
    return shared, for_each_entry(network, of_victim)
