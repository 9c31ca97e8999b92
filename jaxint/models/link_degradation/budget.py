"""One link's budget in a clear sky, down to the fall of C/(N+I) that puts it out."""

import numpy as np

from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.link_degradation.links import Link
from jaxint.models.link_degradation.scenario import LinkDegradation
from jaxint.radio.link import free_space_loss_db


def budget_of(scenario: LinkDegradation, name: str) -> LinkBudget:
    """Of a scenario that is no list. `name` is that of its link, if it has one."""
    link, found = scenario.link, call_compiled(_terms, scenario.for_compiling())
    terms = {key: float(value) for key, value in found.items()}
    internal_db, highest_db = terms["internal_db"], terms["highest_db"]
    lines = [
        BudgetLine("start", "E.i.r.p. of the carrier", "dBW", float(link.eirp_dbw)),
        BudgetLine("note", "Range to the satellite", "km", terms["range_km"], reveals_place=True),
        BudgetLine("-", "Free-space loss", "dB", terms["loss_db"], "ITU-R P.525", True),
        BudgetLine("+", "Peak gain of the dish", "dBi", float(link.peak_gain_dbi)),
        BudgetLine("=", "Received carrier", "dBW"),
        BudgetLine("-", "Noise", "dBW", terms["noise_dbw"], "10 log(k T B)"),
        BudgetLine("=", "Clear-sky C/N", "dB"),
        BudgetLine("-", "Loss to the internal C/I", "dB", internal_db, "10 log(1 + (C/N)/(C/I))"),
        BudgetLine("=", "Clear-sky C/(N+I)", "dB"),
        BudgetLine("-", "Least C/(N+I) at which it works", "dB", terms["least_db"]),
        BudgetLine("=", "Margin for rain and interference", "dB"),
    ]
    if highest_db > -300:
        loss_db = 10 * np.log10(1 + 10 ** ((highest_db - internal_db) / 10))
        lines += [
            BudgetLine("note", "Highest I/N", "dB", highest_db),
            BudgetLine("-", "Loss to that I/N", "dB", loss_db, "10 log(1 + I/(N + internal I))"),
            BudgetLine("=", "Margin left in a clear sky", "dB"),
        ]
    place = f"The station is at {float(link.lat_deg):g}° N, {float(link.lon_deg):g}° E"
    case = "The link in a clear sky, and then under its highest interference."
    if scenario.wanted is not None:
        case = f"{case[:-1]}, with its satellite at the median elevation."
    return LinkBudget(case, lines, place + (f" ({name})" if name else "") + ".")


def _terms(scenario: LinkDegradation) -> dict[str, object]:
    link: Link = scenario.link
    curve, _, range_km = scenario.typical(scenario.entry_curve(0))
    return {
        "range_km": range_km,
        "loss_db": free_space_loss_db(range_km, link.frequency_ghz),
        "noise_dbw": link.noise_dbw(),
        "internal_db": curve.floor_db(),
        "least_db": curve.cn_db - scenario.service(curve).outage_db,
        "highest_db": curve.interference.span_db()[1],
    }
