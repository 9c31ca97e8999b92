"""How `location-grid` is shown: its figures, its method and its map of the estimate's error."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxint.models.budgets import LinkBudget
from jaxint.models.description import CONFIDENCE_BAND, CONFIDENCE_FIGURES, FigureSpec
from jaxint.models.evaluated import Evaluated
from jaxint.models.location_grid.budget import link_budget
from jaxint.models.location_grid.disclosure import disclosed_keys
from jaxint.models.location_grid.scenario import LocationGrid
from jaxint.models.panels import Map, Places
from jaxint.models.terminal_network.describing import EIRP, UplinkDescription
from jaxint.models.terminal_network.worst_sites import worst_site_columns
from jaxint.radio.regions import SiteList

_MOST_DOTS = 32_768
_SAME_PLACE_RAD = 2e-6


class LocationGridDescription(UplinkDescription[LocationGrid]):
    scenario_type = LocationGrid
    figures = (
        EIRP,
        *CONFIDENCE_FIGURES,
        FigureSpec("confidence_percent", "Confidence", "%", axis="confidence_percent"),
        FigureSpec(
            "normalised_error",
            "Actual less estimate, over the reference",
            axis="confidence_percent",
            heading="Actual less estimate,\nover the reference",
        ),
        FigureSpec("backoffs_db", "Back-off", "dB", axis="backoffs_db"),
        FigureSpec("overestimate_percent", "Overestimated", "% of time", axis="backoffs_db"),
        FigureSpec(
            "interference_levels_db",
            "Interference over the reference",
            "dB",
            axis="interference_levels_db",
            heading="Over the\nreference (dB)",
        ),
        FigureSpec(
            "actual_exceedance_percent",
            "Actual exceeds",
            "% of time",
            axis="interference_levels_db",
        ),
        FigureSpec(
            "gridded_exceedance_percent",
            "Estimate exceeds",
            "% of time",
            axis="interference_levels_db",
        ),
    )
    bands = (CONFIDENCE_BAND,)
    assumptions = ("with one terminal transmitting at a time",)

    def method(self) -> Iterator[str]:
        yield (
            "Each quasi-random draw's interference is set against that from its nearest grid "
            "point, as in Report ITU-R S.2362-0."
        )
        yield "A draw is one terminal's transmission, in clear sky and with no other beam added."
        yield from super().method()

    def scope(self, is_hidden: bool) -> Iterator[str]:
        yield f"from {self.scenario.monte_carlo.samples:,} quasi-random draws"
        yield from super().scope(is_hidden)
        yield self.places_clause()

    def level_label(self) -> str:
        return "Actual over estimate (dB)"

    def link_budget(self, result: Evaluated) -> LinkBudget:
        tightest = min(result.verdicts, key=lambda verdict: verdict.margin_db, default=None)
        return link_budget(self.scenario, 1.0 if tightest is None else tightest.percent)

    def worst_sites(self, result: Evaluated, count: int) -> dict[str, Any]:
        """By how far the median of their draws is underestimated."""
        if not self.scenario.site_count():
            return {}
        from scipy.ndimage import median
        from scipy.spatial import KDTree

        table, drawn = self.scenario.site_table(), jax.device_get(self.scenario.compare())
        sites = KDTree(_directions(table["lat_deg"], table["lon_deg"]))
        gaps, nearest = sites.query(_directions(drawn.lat_deg, drawn.lon_deg))
        is_at_site = gaps < _SAME_PLACE_RAD
        if not len(used := np.unique(nearest[is_at_site])):
            return {}
        medians_db = np.array(median(drawn.ratio.levels_db[is_at_site], nearest[is_at_site], used))
        worst = np.argsort(-medians_db)[:count]
        columns = worst_site_columns(self.scenario, table, used[worst])
        return columns | {"Actual over estimate,\nmedian (dB)": medians_db[worst]}

    def panel(self, result: Evaluated) -> Map:
        return self.with_worst_sites(self.error_map(), result)

    def error_map(self) -> Map:
        drawn = jax.tree.map(lambda leaf: np.asarray(leaf)[:_MOST_DOTS], self.scenario.compare())
        points = self.disclosure()
        errors = Map(
            "Where the estimate is too low (red) or too high (blue)",
            drawn.lat_deg,
            drawn.lon_deg,
            drawn.ratio.levels_db,
            self.level_label(),
            scale="diverging",
            marks=[Places(points.lat_deg, points.lon_deg, "Grid points in use")],
        )
        return self.under_beam(errors)

    def disclosure(self) -> SiteList:
        return self.scenario.disclosure()

    def disclosed_keys(self, points: SiteList) -> dict[str, Any]:
        return disclosed_keys(self.scenario, self.scenario.grid, points)


def _directions(lat_deg: Any, lon_deg: Any) -> np.ndarray:
    lat, lon = np.radians(np.array([lat_deg, lon_deg], float))
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
