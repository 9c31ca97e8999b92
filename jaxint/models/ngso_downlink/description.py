"""How `ngso-downlink` is shown: its figures, its method and the sky over its station."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxint.models.budgets import LinkBudget
from jaxint.models.description import FigureSpec
from jaxint.models.evaluated import Evaluated
from jaxint.models.ngso_downlink.budget import link_budget
from jaxint.models.ngso_downlink.scenario import NgsoDownlink
from jaxint.models.panels import SkyPlot
from jaxint.models.sky.describing import (
    EVENT_FIGURES,
    HIGHEST_LEVEL,
    RUN_FIGURES,
    ConstellationDescription,
    orbits_method,
    sky_plot,
)
from jaxint.models.sky.systems import systems_of
from jaxint.radio import article_22
from jaxint.radio.horizon import place_text

_METHODS = {
    "exact": "The satellites' density is integrated over the visible sky in which one satellite "
    "exceeds the level. Their powers are not added.",
    "S.1257": "The time in which one satellite exceeds the level is by the closed form of ITU-R "
    "S.1257-3, in Nguyen's four steps. The satellites' powers are not added.",
}
_WALKER_KEYS = ("planes", "phasing", "walker", "node_deg", "anomaly_deg")


class NgsoDownlinkDescription(ConstellationDescription[NgsoDownlink]):
    scenario_type = NgsoDownlink
    figures = (
        FigureSpec("azimuth_deg", "Azimuth of the boresight", "°"),
        FigureSpec("elevation_deg", "Elevation of the boresight", "°", heading="Elevation\n(°)"),
        HIGHEST_LEVEL,
        FigureSpec("threshold_dbw_hz", "Threshold", "dB(W/Hz)", axis="limit"),
        FigureSpec("gain_dbi", "Gain", "dBi", axis="limit"),
        FigureSpec(
            "cone_deg", "Cone's half angle", "°", axis="limit", heading="Cone's half\nangle (°)"
        ),
        *EVENT_FIGURES,
        *RUN_FIGURES,
    )

    def method(self) -> Iterator[str]:
        scenario = self.scenario
        if scenario.method in _METHODS:
            yield _METHODS[scenario.method]
        else:
            yield from orbits_method(scenario)
        if scenario.path_loss_db is not None:
            yield "The path loss is fixed."
        elif not all(rules.masks() for rules in systems_of(scenario).values()):
            yield "Paths are in free space (ITU-R P.525)."
        if scenario.epfd_limit is not None:
            yield f"The limit is that of the Radio Regulations' Table {scenario.epfd_limit}."
        if scenario.quantity == "epfd":
            yield "This is a study aid. It is not the Bureau's examination under ITU-R S.1503."

    def scope(self, is_hidden: bool) -> Iterator[str]:
        scenario, station = self.scenario, self.scenario.entries()
        yield from super().scope(is_hidden)
        if scenario.method in _METHODS:
            yield f"by the method “{scenario.method}”, which only bounds the sum of the satellites"
        if station.count():
            yield f"for these {station.count()} stations alone"
        elif is_hidden:
            yield "for this station alone"
        else:
            yield f"for the station at {place_text(station.lat_deg, station.lon_deg, 2)} alone"
        sizes_m = getattr(station.antenna, "diameter_m", None)
        if is_hidden or sizes_m is None or np.ptp(sizes_m):
            yield f"with the {'dishes' if station.count() else 'dish'} given"
        else:
            yield f"with a {np.max(sizes_m):g} m dish"

    def remedy(self, verdict: Any) -> str:
        scenario, name = self.scenario, str(self.scenario.epfd_limit)
        if verdict.key == "epfd_limit" and np.any(scenario.misapplied_limits()["epfd_limit"]):
            dish = f"{article_22.reference_pattern(name)} dish of {article_22.dish_m(name):g} m"
            return f"Table {name} is stated for its own {dish}. Give the station that one."
        if scenario.method in _METHODS:
            return 'This method does not add satellites. The method "long-run" would settle it.'
        return super().remedy(verdict)

    def remarks(self, result: Evaluated) -> Iterator[str]:
        points = result.table_verdicts.get("epfd_limit", ())
        if points and points[-1].level_db < points[-2].level_db and not result.is_hidden:
            yield (
                "Beyond 57.5° of latitude, this dish's limit for all of the time is lower than "
                f"the table's (No. 22.5C.4): here it is {points[-1].level_db:.5g} dB(W/m²)."
            )

    def optimum_remarks(self) -> Iterator[str]:
        if self.scenario.quantity == "epfd":
            yield (
                "This optimum holds only at the listed places and for their dish, and may miss "
                "the limit elsewhere. `optimise --everywhere` covers every place and dish."
            )

    def level_label(self) -> str:
        if self.scenario.quantity == "I/N":
            return "I/N (dB)"
        return f"epfd (dB(W/m²) in {float(self.scenario.reference_bandwidth_khz):g} kHz)"

    def limit_name(self, key: str) -> str:
        return f"Table {self.scenario.epfd_limit}"

    def listed_points(self, key: str) -> list[int]:
        name = self.scenario.epfd_limit
        return article_22.table_rows(name) if key == "epfd_limit" and name is not None else []

    def link_budget(self, result: Evaluated) -> LinkBudget | None:
        return None if len(systems_of(self.scenario)) > 1 else link_budget(result.worst_entry()[0])

    def unused_keys(self) -> Iterator[str]:
        scenario = self.scenario
        yield from super().unused_keys()
        is_epfd = scenario.quantity == "epfd"
        yield "station.noise_temperature_k" if is_epfd else "reference_bandwidth_khz"
        if scenario.method not in _METHODS:
            yield from ("patch", "resolution")
            return
        yield from ("constellation.exclusion_angle_deg", "constellation.most_transmitting")
        for shell in ("constellation", "constellation.shells.*"):
            yield from (f"{shell}.{key}" for key in _WALKER_KEYS)
        if scenario.method == "exact":
            yield "patch"
        else:
            yield from ("resolution.spokes", "constellation.least_elevation_deg")

    def panel(self, result: Evaluated) -> SkyPlot:
        plot = sky_plot(*result.worst_entry(), self.level_label())
        if len(systems_of(self.scenario)) == 1:
            return plot
        return plot._replace(title=f"{plot.title} (the first system)")
