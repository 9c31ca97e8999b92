"""How `fixed-link` is shown: its figures, its method and the interference that the hop meets."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import LinkBudget
from jaxint.models.description import FigureSpec
from jaxint.models.evaluated import Evaluated
from jaxint.models.fixed_link.budget import link_budget
from jaxint.models.fixed_link.scenario import FixedLink
from jaxint.models.panels import Chart, Line
from jaxint.models.sky.describing import RUN_FIGURES, ConstellationDescription, orbits_method
from jaxint.parameters.paths import value_at

_LIMIT_NAMES = {
    "criteria.outage_percent": "Outage ≤ {:g} %",
    "criteria.outage_increase_percent": "Outage increase ≤ {:g} %",
    "criteria.margin_loss_at_reliability_db": "Loss at the reliability ≤ {:g} dB",
    "criteria.margin_loss_at_existing_margin_db": "Loss at the margin ≤ {:g} dB",
    "analogue.noise_pw0p": "Baseband noise ≤ {:g} pW0p",
}
_OF_THE_PLACE = (
    "length_km",
    "geoclimatic_factor",
    "gradient_percent",
    "coastal_fraction",
    "dn1",
    "dn75",
    "roughness_m",
    "mean_temperature_c",
)


class FixedLinkDescription(ConstellationDescription[FixedLink]):
    scenario_type = FixedLink
    figures = (
        FigureSpec(
            "noise_only_exceedance_percent",
            "Without interference",
            "%",
            axis="level",
            heading="Without\ninterference",
            is_drawn=True,
        ),
        FigureSpec("outage_percent", "Outage", "% of time", heading="Outage\n(% of time)"),
        FigureSpec("noise_only_outage_percent", "Outage without interference", "% of time"),
        FigureSpec("outage_increase_percent", "Increase of the outage", "%"),
        FigureSpec("margin_loss_at_reliability_db", "Margin lost at the given reliability", "dB"),
        FigureSpec("margin_loss_at_existing_margin_db", "Margin lost at the existing margin", "dB"),
        FigureSpec(
            "fdp_percent", "Fractional degradation in performance (FDP)", "%", heading="FDP\n(%)"
        ),
        FigureSpec("occurrence_percent", "Multipath occurrence factor", "%"),
        FigureSpec("baseband_noise_pw0p", "Baseband noise at the limit's percent", "pW0p"),
        *RUN_FIGURES,
    )
    main_figure = "fdp_percent"

    def method(self) -> Iterator[str]:
        law = self.scenario.link.fading.replace(" quick", ", by its quick method")
        yield f"Multipath fading follows {'TIA' if law.startswith('TSB') else 'ITU-R'} {law}."
        yield (
            "Interference raises the noise floor, independently of the fade. The four criteria are "
            "Marshall and Comparetto's, and the FDP is that of ITU-R F.1108-4."
        )
        if self.scenario.constellation is not None:
            yield from orbits_method(self.scenario)

    @classmethod
    def method_name(cls, keys: Mapping[str, Any]) -> str | None:
        return keys.get("method") if "constellation" in keys else None

    def scope(self, is_hidden: bool) -> Iterator[str]:
        yield from super().scope(is_hidden)
        if self.scenario.constellation is None:
            yield "for the interference given"
        count = self.scenario.link.count()
        yield f"for these {count:,} links alone" if count else "for this link alone"

    def level_label(self) -> str:
        return "Fade plus noise rise (dB)"

    def limit_name(self, key: str) -> str:
        return _LIMIT_NAMES[key].format(value_at(self.scenario, key))

    def link_budget(self, result: Evaluated) -> LinkBudget | None:
        return link_budget(result.worst_entry()[0])

    def unused_keys(self) -> Iterator[str]:
        scenario = self.scenario
        yield from super().unused_keys()
        yield from (f"link.{fault.place}" for fault in scenario.link.unused_key_warnings())
        if scenario.constellation is None:
            yield "method"
        if scenario.interference is not None:
            yield from ("link.feeder_loss_db", "link.antenna", "link.bandwidth_mhz")
        if scenario.analogue is None:
            yield "link.received_dbw"

    def reveals_place(self, key: str) -> bool:
        """A hop's length finds it in a register, and its climate on ITU's maps."""
        return key.removeprefix("link.") in _OF_THE_PLACE or super().reveals_place(key)

    def panel(self, result: Evaluated) -> Chart:
        scenario, name = result.worst_entry()
        title = "The interference" + (f" at {name}" if name else "")
        chart = Chart(title, "I/N (dB)", "Time exceeded (%)", [], y_scale="log")
        curve = call_compiled(FixedLink.curve_without_gradient, scenario)
        order = np.argsort(-curve.rises_db)
        order = order[(curve.chances[order] > 0) & (curve.rises_db[order] > 0)]
        if not order.size:
            return chart
        ratios_db = 10 * np.log10(np.expm1(curve.rises_db[order].astype(float) * np.log(10) / 10))
        percent, mean_db = 100 * np.cumsum(curve.chances[order]), 10 * np.log10(curve.mean_ratio)
        steps = np.append(ratios_db[0], ratios_db), np.append(percent[0] / 3, percent)
        return chart._replace(
            lines=[Line(*steps, style="steps")],
            x_marks=[(mean_db, f"Mean, {mean_db:.1f} dB")],
            x_range=(max(ratios_db[-1], ratios_db[0] - 60) - 2, None),
        )
