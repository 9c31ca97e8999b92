"""How `vsat-uplink` is shown: its figures, its method and its map of who contributes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxint.models.budgets import LinkBudget
from jaxint.models.description import CONFIDENCE_BAND, CONFIDENCE_FIGURES, Band, FigureSpec
from jaxint.models.evaluated import Evaluated
from jaxint.models.panels import Map
from jaxint.models.terminal_network.cells import has_cells
from jaxint.models.terminal_network.describing import EIRP, UplinkDescription
from jaxint.models.terminal_network.spot_beams import colour_numbers
from jaxint.models.terminal_network.worst_sites import worst_site_columns
from jaxint.models.vsat_uplink.budget import link_budget
from jaxint.models.vsat_uplink.contributions import contributions_map, strongest_beam_text
from jaxint.models.vsat_uplink.realisations import has_density
from jaxint.models.vsat_uplink.scenario import VsatUplink
from jaxint.parameters.rebuilding import with_fields

_METHODS = {
    "analytic": "The time above a level is the Rice probability of the pointing error, averaged "
    "over places and classes (Vidal and Fortes, 2016).",
    "monte-carlo": "Places, classes and pointing errors are drawn at random, in the manner of "
    "ITU-R S.2029.",
}
_POISSON_FIGURES = (
    FigureSpec(
        f"poisson_{name}_percent",
        f"The {quantile} of the Poisson realisations",
        "%",
        axis="level",
        heading=heading,
    )
    for name, quantile, heading in (
        ("low", "5th percentile", "Realisations:\n5th percentile"),
        ("median", "median", "\nmedian"),
        ("high", "95th percentile", "\n95th"),
    )
)
_COORDINATION_FIGURES = (
    FigureSpec("orbital_separation_deg", "Orbital separation", "°", heading="Separation\n(°)"),
    FigureSpec("coordination_arc_deg", "Coordination arc of the band (0 if it has none)", "°"),
    FigureSpec(
        "delta_t_over_t_percent", "ΔT/T, the uplink's part alone", "%", heading="Uplink\nΔT/T (%)"
    ),
    FigureSpec("delta_t_over_t_trigger_percent", "ΔT/T that triggers coordination", "%"),
    FigureSpec(
        "coordination_required",
        "Coordination is required, by the arc or, in a band with none, by the uplink's ΔT/T",
        heading="Must\ncoordinate",
        is_flag=True,
    ),
    FigureSpec(
        "coordination_on_request",
        "The neighbour is outside the arc, but the uplink's ΔT/T lets it ask for coordination",
        is_flag=True,
    ),
    FigureSpec("cn_db", "Uplink C/N of the victim's carrier", "dB"),
    FigureSpec("cir_db", "Uplink C/I against one carrier", "dB", heading="C/I, one\ncarrier\n(dB)"),
    FigureSpec("bandwidth_factor_db", "Bandwidth factor within that C/I", "dB"),
    FigureSpec("filled_band_cir_db", "Uplink C/I if such carriers fill the band", "dB"),
    FigureSpec("required_cir_db", "Required C/I", "dB"),
    FigureSpec(
        "cir_margin_db", "Margin of C/I against one carrier", "dB", heading="Its\nmargin\n(dB)"
    ),
    FigureSpec(
        "filled_band_cir_margin_db",
        "Margin of C/I if such carriers fill the band",
        "dB",
        heading="Margin,\nband\nfull (dB)",
    ),
)


class VsatUplinkDescription(UplinkDescription[VsatUplink]):
    scenario_type = VsatUplink
    figures = (EIRP, *_COORDINATION_FIGURES, *CONFIDENCE_FIGURES, *_POISSON_FIGURES)
    bands = (
        Band(
            "poisson_low_percent",
            "poisson_high_percent",
            "Poisson realisations, 5th to 95th percentile",
        ),
        CONFIDENCE_BAND,
    )

    @classmethod
    def assumptions_of(cls, keys: Mapping[str, Any]) -> Iterator[str]:
        if keys.get("beams"):
            yield "with the beams' transmitters adding up independently"
        else:
            yield "with one terminal transmitting at a time"

    def method(self) -> Iterator[str]:
        yield _METHODS[self.scenario.method]
        yield from self._sum_sentences()
        yield from super().method()
        if self.scenario.victim.has_noise():
            yield (
                "ΔT/T is the highest I/N of any site and class, with no pointing error and after "
                "back-offs. It is the uplink's part of the ΔT/T of Appendix 8 to the Radio "
                "Regulations, which triggers coordination above 6 %."
            )
        if self.scenario.victim.carrier_eirp_dbw is not None:
            yield (
                "C/I is that of the same worst case, for two digital carriers with one centre "
                "frequency, in the manner of the Rules of Procedure, Part B, Section B3."
            )

    def _sum_sentences(self) -> Iterator[str]:
        scenario = self.scenario
        if scenario.beams:
            yield (
                "Each transmitter of each beam sends from one terminal at a time, independently of "
                "the others. The powers of all beams of one colour add up, and the worst colour is "
                "judged. ΔT/T and C/I have all its transmitters on, each at its beam's worst."
            )
        else:
            yield "One terminal transmits at a time."
        if any(region.rain is not None for region in scenario.regions):
            yield (
                "A region's rain fades the paths to both satellites alike, by ITU-R P.618-14 from "
                "5 % to 0.001 % of the year, less what power control makes up."
            )
        else:
            yield "The sky is clear."
        if any(one.power_control_sigma_db is not None for one in scenario.terminals):
            yield "The error of power control is normal in dB, up to six standard deviations."
        if has_cells(scenario):
            yield (
                "The estimate has each terminal at its disclosed grid point, as in Report ITU-R "
                "S.2362-0. The margin's ends have each at the worst and the best place in its cell."
            )

    def scope(self, is_hidden: bool) -> Iterator[str]:
        yield f"by the method “{self.scenario.method}”"
        if beams := self.scenario.beams:
            count, colours = (
                sum(beam.transmitters for beam in beams),
                max(colour_numbers(beams)) + 1,
            )
            senders = f"{_counted(count, 'transmitter')} in {_counted(len(beams), 'beam')}"
            worst = f", in the worst of {colours} colours" if colours > 1 else ""
            yield f"with {senders} adding up independently{worst}"
        else:
            yield from self.assumptions_of({})
        if any(region.rain is not None for region in self.scenario.regions):
            yield "with rain" + (" that is independent for each transmitter" if beams else "")
        if has_cells(self.scenario):
            yield "for terminals anywhere in the disclosed cells"
        yield self.places_clause()

    def remedy(self, verdict: Any) -> str:
        if has_cells(self.scenario):
            return "It depends on where in their cells the sites are. A finer grid would settle it."
        return super().remedy(verdict)

    def level_label(self) -> str:
        is_noise = self.scenario.relative_to == "noise"
        return "I/N (dB)" if is_noise else "Interference over the reference (dB)"

    def remarks(self, result: Evaluated) -> Iterator[str]:
        yield from self._cell_remarks(result)
        if len(self.scenario.beams) > 1 and not result.is_hidden:
            yield strongest_beam_text(*result.worst_entry())
        by_neighbour = [entry.figures for entry in result.entries] or [result.figures]
        if "cir_db" in by_neighbour[0]:
            has_margin = "cir_margin_db" in by_neighbour[0]
            name, words = ("cir_margin_db", "margin of C/I") if has_margin else ("cir_db", "C/I")
            one_db, filled_db = (
                min(figures[case] for figures in by_neighbour)
                for case in (name, f"filled_band_{name}")
            )
            yield (
                f"The {'least ' if result.entries else ''}{words} is {one_db:+.2f} dB "
                f"against one carrier, and {filled_db:+.2f} dB with the band filled, as "
                "MF-TDMA fills it."
            )
        if "coordination_required" in by_neighbour[0]:
            required, asked = (
                int(sum(figures[f"coordination_{case}"] for figures in by_neighbour))
                for case in ("required", "on_request")
            )
            yield _coordination_text(required, asked, len(result.entries))

    def _cell_remarks(self, result: Evaluated) -> Iterator[str]:
        if has_cells(self.scenario) and result.verdicts:
            bound_db = min(verdict.margin_low_db for verdict in result.verdicts)
            estimate_db = min(verdict.margin_db for verdict in result.verdicts)
            if np.isfinite([bound_db, estimate_db]).all():
                yield (
                    f"The least margin is {estimate_db:+.2f} dB with every site at its grid point, "
                    f"and {bound_db:+.2f} dB with every site at the worst place in its cell."
                )
            if (
                self.scenario.victim.has_noise()
                or self.scenario.victim.carrier_eirp_dbw is not None
            ):
                yield "ΔT/T and C/I are estimates, from the grid points."

    def link_budget(self, result: Evaluated) -> LinkBudget:
        return link_budget(result.worst_entry()[0])

    def worst_sites(self, result: Evaluated, count: int) -> dict[str, Any]:
        """By their level with no pointing error, at the worst victim and its tightest limit."""
        if not self.scenario.site_count():
            return {}
        network = result.worst_entry()[0]
        # A site's own time over a limit tells little of a sum.
        network = with_fields(network, limits=()) if network.is_summed() else network
        table = network.site_table()
        # A site that never transmits has NaN, which sorts last.
        rows = np.argsort(-table["level_db"], kind="stable")[:count]
        rows = rows[np.isfinite(table["level_db"][rows])]
        columns = worst_site_columns(network, table, rows)
        quantity = "I/N" if network.relative_to == "noise" else "Over the reference"
        columns[f"{quantity}, well\npointed (dB)"] = table["level_db"][rows]
        worst = result.worst()
        tightest = min(worst.verdicts, key=lambda verdict: verdict.margin_db, default=None)
        if tightest and network.limits:
            heading = f"Its own time over\n{tightest.level_db:g} dB (%)"
            columns[heading] = table[f"{tightest.key}.exceedance_percent"][rows]
        return columns if len(rows) else {}

    def unused_keys(self) -> Iterator[str]:
        yield from super().unused_keys()
        yield "monte_carlo" if self.scenario.method == "analytic" else "resolution"
        if self.scenario.is_summed() or not has_density(self.scenario):
            yield "poisson"

    def panel(self, result: Evaluated) -> Map:
        if result.entries:
            worst, words = result.worst_entry()
            panel = contributions_map(VsatUplinkDescription(worst), result)
            panel = panel._replace(title=f"{panel.title},\nat {words}")
        else:
            panel = contributions_map(self, result)
        return panel if panel.named else self.with_worst_sites(panel, result)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count > 1)}"


def _coordination_text(required: int, asked: int, count: int) -> str:
    """Whatever the limits say. `count` is 0 for one neighbour that is no list."""
    request = "outside the arc, but may ask for it, since ΔT/T is over 6 % (No. 9.41)"
    if count:
        more = f" Another {asked} {'is' if asked == 1 else 'are'} {request}." if asked else ""
        return f"Coordination is required with {required} of {count} neighbours.{more}"
    if required:
        return "Coordination with this neighbour is required."
    if asked:
        return f"Coordination is not required: the neighbour is {request}."
    return "Neither the arc nor the uplink's ΔT/T requires coordination."
