"""How `ngso-sharing` is shown: its figures, its method, and the level against the angle."""

from collections.abc import Iterator

from jaxint.models.budgets import LinkBudget
from jaxint.models.description import FigureSpec
from jaxint.models.evaluated import Evaluated
from jaxint.models.ngso_sharing.budget import ANGLES_DEG, link_budget, overhead_terms
from jaxint.models.ngso_sharing.scenario import SPLITTING_DB, NgsoSharing
from jaxint.models.panels import Chart, Line
from jaxint.models.sky.describing import (
    EVENT_FIGURES,
    HIGHEST_LEVEL,
    NO_SATELLITE,
    RUN_FIGURES,
    ConstellationDescription,
    orbits_method,
    tracking_method,
    tracking_scope,
)
from jaxint.radio.horizon import place_text

_POWER_KEYS = ("eirp_dbw_hz", "eirp_table", "power_dbw_hz", "antenna")


class NgsoSharingDescription(ConstellationDescription[NgsoSharing]):
    scenario_type = NgsoSharing
    figures = (
        FigureSpec(
            "band_split_percent",
            "Time above ΔT/T = 6 %, in which the band is split",
            "%",
            heading="Band split\n(% of time)",
        ),
        NO_SATELLITE,
        HIGHEST_LEVEL,
        FigureSpec("avoided_percent", "Interferer's satellites inside the avoidance angle", "%"),
        FigureSpec(
            "service_lost_percent",
            "Interferer's service that avoidance costs",
            "%",
            heading="Service\nlost (%)",
        ),
        *EVENT_FIGURES,
        *RUN_FIGURES,
    )

    def method(self) -> Iterator[str]:
        yield from orbits_method(self.scenario)
        yield from tracking_method(self.scenario)
        if self.scenario.direction == "up":
            yield "The interferer's station has a dish for each satellite that it uses."
        yield "Paths are in free space (ITU-R P.525)."

    def scope(self, is_hidden: bool) -> Iterator[str]:
        station = self.scenario.station
        yield from super().scope(is_hidden)
        yield from tracking_scope(self.scenario)
        if station.count():
            yield f"for these {station.count()} sites alone"
        elif is_hidden:
            yield "for this site alone"
        else:
            yield f"for the site at {place_text(station.lat_deg, station.lon_deg, 2)} alone"

    def level_label(self) -> str:
        return "I/N (dB)"

    def unused_keys(self) -> Iterator[str]:
        yield from super().unused_keys()
        if self.scenario.direction == "down":
            yield from ("station.power_dbw_hz", "wanted.g_over_t_db_k")
        else:
            yield "station.noise_temperature_k"
            yield from (f"constellation.{key}" for key in _POWER_KEYS)

    def link_budget(self, result: Evaluated) -> LinkBudget:
        return link_budget(result.worst_entry()[0])

    def panel(self, result: Evaluated) -> Chart:
        terms = overhead_terms(result.worst_entry()[0])
        return Chart(
            "One satellite of each system, overhead",
            "Angle between the two (°)",
            self.level_label(),
            [Line(ANGLES_DEG, terms["levels_db"], "I/N from that one")],
            x_marks=[(float(terms["angle_deg"]), "Avoidance angle")][: int(terms["angle_deg"] > 0)],
            y_marks=[(SPLITTING_DB, "ΔT/T = 6 %")],
            x_scale="log",
        )
