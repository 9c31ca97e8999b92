"""How `location-grid` is shown: its figures, its method and its map of the estimate's error."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxint.models.budgets import LinkBudget
from jaxint.models.description import CONFIDENCE_BAND, CONFIDENCE_FIGURES, FigureSpec
from jaxint.models.location_grid.budget import link_budget
from jaxint.models.location_grid.scenario import LocationGrid
from jaxint.models.panels import Map, Places
from jaxint.models.uplink.describing import EIRP, UplinkDescription
from jaxint.radio.regions import SiteList

if TYPE_CHECKING:
    from jaxint.studies.results import Result

_MOST_DOTS = 32_768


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

    def method(self) -> Iterator[str]:
        yield (
            "Each quasi-random draw's interference is set against that from its nearest grid "
            "point, as in Report ITU-R S.2362-0."
        )
        yield from super().method()

    def level_label(self) -> str:
        return "Actual over estimate (dB)"

    def link_budget(self, result: "Result") -> LinkBudget:
        return link_budget(self.scenario)

    def panel(self, result: "Result") -> Map:
        return self.error_map()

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
