"""How `link-degradation` is shown: its figures, its method and each link's margins."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxint.models.budgets import LinkBudget
from jaxint.models.description import (
    CONFIDENCE_BAND,
    Description,
    FigureSpec,
)
from jaxint.models.evaluated import Evaluated, EvaluatedEntry
from jaxint.models.link_degradation.budget import budget_of
from jaxint.models.link_degradation.criteria import ADDED, I_OVER_N, RELATIVE, THROUGHPUT
from jaxint.models.link_degradation.scenario import LinkDegradation
from jaxint.models.panels import Chart, Line
from jaxint.models.sky.describing import (
    NO_SATELLITE,
    RUN_FIGURES,
    is_of_satellites,
    method_remedy,
    method_scope,
    orbits_method,
    tracking_method,
    tracking_scope,
)
from jaxint.models.sky.systems import moving_systems

_NAMES = {
    THROUGHPUT: "Throughput loss {:g} %",
    ADDED: "Unavailability + {:g} points",
    RELATIVE: "Unavailability up by {:g} %",
    I_OVER_N: "I/N {:g} dB, without ACM",
}


class LinkDegradationDescription(Description[LinkDegradation]):
    scenario_type = LinkDegradation
    bands = (CONFIDENCE_BAND,)
    main_figure = "throughput_loss_percent"
    figures = (
        FigureSpec("elevation_deg", "Elevation of the wanted satellite", "°"),
        FigureSpec("clear_sky_cn_db", "Clear-sky C/N", "dB", heading="C/N\n(dB)"),
        FigureSpec("clear_sky_margin_db", "Clear-sky C/(N+I) over the threshold", "dB"),
        FigureSpec("rain_fade_1_percent_db", "Rain fade for 1 % of the year", "dB"),
        FigureSpec("rain_fade_0_1_percent_db", "Rain fade for 0.1 % of the year", "dB"),
        FigureSpec(
            "rain_only_unavailability_percent",
            "Unavailability in rain alone",
            "%",
            heading="Out in\nrain (%)",
        ),
        FigureSpec("unavailability_percent", "Unavailability", "%"),
        FigureSpec(ADDED, "Unavailability added", "points", heading="Added\n(points)"),
        FigureSpec(THROUGHPUT, "Throughput loss", "%", heading="Through-\nput loss\n(%)"),
        FigureSpec("throughput_loss_error_percent", "Its sampling error at 95 %", "points"),
        FigureSpec(
            "rain_only_exceedance_percent",
            "In rain alone",
            "%",
            axis="level",
            heading="In rain alone\n(% of time)",
            is_drawn=True,
        ),
        NO_SATELLITE,
        *RUN_FIGURES,
    )

    def method(self) -> Iterator[str]:
        scenario = self.scenario
        yield (
            "The rain fade is that of ITU-R P.618-14 from 5 % down to 0.001 % of the year, and "
            "none for the other 95 %. Rain radiates at 275 K. Gases and clouds are left out."
        )
        fades = "fades with the carrier" if scenario.interference_fades else "does not fade"
        given = "The" if scenario.wanted is None else "At each elevation of the satellite, the"
        yield f"{given} interference is independent of the rain, and {fades}."
        curve = "equation 3 of ITU-R S.2131, from a secondary source"
        curve = curve if scenario.modcods is None else "that of the best mode that works"
        yield (
            f"With ACM, the spectral efficiency is {curve}. The throughput loss is the fall of its "
            "mean, with rain in both means."
        )
        if scenario.all_constellations():
            yield from orbits_method(scenario)
            yield "The dish has the shape of ITU-R S.1428-1, under the link's own peak gain."
        if scenario.wanted is not None:
            yield from tracking_method(scenario)
            yield (
                "C/N, rain and interference are combined for each elevation of the satellite, and "
                "then averaged. Figures of one elevation, such as the C/N, are for the median."
            )
        if scenario.epfd_limit is not None:
            yield (
                f"Table {scenario.epfd_limit} is judged with its own dish, at each link's place "
                "and frequency. That is not the Bureau's examination under ITU-R S.1503."
            )

    def scope(self, is_hidden: bool) -> Iterator[str]:
        if moving_systems(self.scenario):
            yield from method_scope(self.scenario)
        if self.scenario.wanted is not None:
            yield from tracking_scope(self.scenario)
        if self.scenario.interference is not None:
            yield "for the given distribution of interference"
        count = self.scenario.link.count()
        yield f"for these {count:,} links alone" if count else "for this link alone"

    @classmethod
    def method_name(cls, keys: Mapping[str, Any]) -> str | None:
        return (
            None
            if "interference" in keys and "wanted" not in keys
            else keys.get("method", "long-run")
        )

    def remedy(self, verdict: Any) -> str:
        return method_remedy(self.scenario, verdict.percent)

    def level_label(self) -> str:
        return "Fall of C/(N+I) (dB)"

    def limit_name(self, key: str) -> str:
        if key == "epfd_limit":
            return f"Table {self.scenario.epfd_limit}"
        name = key.removeprefix("criteria.")
        return _NAMES[name].format(float(self.scenario.criteria.in_force()[name]))

    def is_on_curve(self, key: str) -> bool:
        if self.scenario.wanted is not None:
            # The fall at which such a link is out moves with its satellite.
            return key.startswith("limits.")
        return key.removeprefix("criteria.") not in (THROUGHPUT, I_OVER_N, "epfd_limit")

    def unused_keys(self) -> Iterator[str]:
        if not self.scenario.all_constellations():
            yield "link.diameter_m"
        if not moving_systems(self.scenario):
            yield from ("method", "long_run", "orbits")
        yield "long_run" if self.scenario.method == "orbits" else "orbits"

    def reveals_place(self, key: str) -> bool:
        return not is_of_satellites(key) and super().reveals_place(key)

    def remarks(self, result: Evaluated) -> Iterator[str]:
        if (gain_db := _gain_over_epfd_db(result)) is not None:
            yield (
                f"The criteria allow {abs(gain_db):.2f} dB {'more' if gain_db >= 0 else 'less'} "
                f"power than Table {self.scenario.epfd_limit} does."
            )

    def link_budget(self, result: Evaluated) -> LinkBudget:
        return budget_of(*result.worst_entry())

    def panel(self, result: Evaluated) -> Chart | None:
        """For a list, every margin of every link, from the worst link to the best."""
        entries = sorted(result.entries, key=_least_margin_db)
        if not entries or not result.verdicts:
            return None
        ranks, lines = np.arange(1, len(entries) + 1), []
        for at, worst in enumerate(result.verdicts):
            verdicts = [entry.verdicts[at] for entry in entries]
            margins_db = [
                one.margin_db if np.isfinite(one.margin_db) else np.nan for one in verdicts
            ]
            name = result.limit_name(worst) or worst.key
            lines.append(Line(ranks, np.array(margins_db), name, "points"))
        words = [entry.verdict for entry in entries]
        title = f"{words.count('missed')} of {len(entries)} links miss a limit"
        if "unresolved" in words:
            title += f", and {words.count('unresolved')} more may"
        if (gain_db := _gain_over_epfd_db(result)) is not None:
            title += f"\nThe criteria gain {gain_db:+.1f} dB on the epfd limit"
        zero = (0.0, "A limit is missed below this")
        return Chart(title, "Links, from the worst", "Margin (dB)", lines, y_marks=[zero])


def _least_margin_db(entry: EvaluatedEntry) -> float:
    """An epfd limit is much the same for all links, so it counts only where there is no other."""
    others_db = [one.margin_db for one in entry.verdicts if one.key != "epfd_limit"]
    return min(others_db, default=entry.worst_margin_db())


def _gain_over_epfd_db(result: Evaluated) -> float | None:
    """The least margin to the criteria less that to the epfd limit, if both can bind."""
    margins_db = {one.key: one.margin_db for one in result.verdicts if np.isfinite(one.margin_db)}
    criteria_db = [margin for key, margin in margins_db.items() if key.startswith("criteria.")]
    if not criteria_db or "epfd_limit" not in margins_db:
        return None
    return min(criteria_db) - margins_db["epfd_limit"]
