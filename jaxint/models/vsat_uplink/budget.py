"""The link budget of the site and the class that give the most interference."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.terminal_network.network import REFERENCES
from jaxint.models.terminal_network.paths import population_of, stage_of
from jaxint.models.terminal_network.references import reference_dbw_hz
from jaxint.models.terminal_network.spot_beams import (
    colour_numbers,
    highest_by_beam_db,
    sums_by_colour_db,
)
from jaxint.models.terminal_network.terminals import Terminal
from jaxint.models.terminal_network.worst_sites import class_name, point_name
from jaxint.models.vsat_uplink.scenario import VsatUplink
from jaxint.numerics.decibels import sum_db
from jaxint.parameters.rebuilding import without_names
from jaxint.radio.horizon import place_text
from jaxint.radio.link import BOLTZMANN_J_K, free_space_loss_db


def link_budget(scenario: VsatUplink) -> LinkBudget:
    """For one victim."""
    terms = call_compiled(_terms_of_worst, without_names(scenario))
    case = (
        f"The site that gives the most interference, with a terminal of "
        f"{class_name(scenario, int(terms['class']))} that has no pointing error."
    )
    if scenario.beams:
        case += " Every other transmitter that adds to it is on, at the worst of its own beam."
    place = place_text(terms["lat_deg"], terms["lon_deg"])
    name = point_name(scenario, int(terms["point"]))
    if scenario.beams and "beam “" not in name:
        name += f", in the beam “{scenario.beams[int(terms['beam'])].name}”"
    budget = LinkBudget(case, list(_lines(scenario, terms)), f"It is {name}, at {place}.")
    if scenario.relative_to != "noise":
        return budget
    percent = 100 * 10 ** (budget.summed()[-1].value / 10)
    share = BudgetLine("note", "ΔT/T, the uplink's part alone", "%", percent, "100 × 10^(I/N / 10)")
    return budget._replace(lines=[*budget.lines, share])


def _lines(scenario: VsatUplink, terms: dict[str, Any]) -> Iterator[BudgetLine]:
    density = "dB(W/Hz)"
    terminal = scenario.terminals[int(terms["class"])]
    pattern = f"by the pattern {terminal.antenna.pattern}, at the off-axis angle"
    yield BudgetLine("note", "Frequency, f", "GHz", float(scenario.frequency_ghz))
    yield BudgetLine("note", "Off-axis angle to the victim", "°", terms["angle_deg"], "", True)
    yield BudgetLine("note", "Range to the victim, d", "km", terms["range_km"], "", True)
    yield BudgetLine(
        "start",
        "E.i.r.p. density on the axis",
        density,
        terms["eirp_dbw_hz"],
        _power_working(terminal),
    )
    yield BudgetLine(
        "-",
        "Back-off",
        "dB",
        terms["backoff_db"],
        f"network + class + {'beam + ' * bool(scenario.beams)}region + site",
    )
    yield BudgetLine("-", "Terminal's peak gain", "dBi", terms["peak_dbi"])
    yield BudgetLine("=", "Power density into the antenna", density)
    yield BudgetLine(
        "+", "Terminal's gain toward the victim", "dBi", terms["gain_dbi"], pattern, True
    )
    yield BudgetLine("=", "E.i.r.p. density toward the victim", density, reveals_place=True)
    loss = "92.45 + 20 log f + 20 log d"
    yield BudgetLine("-", "Free-space loss", "dB", terms["loss_db"], loss, True)
    below = f"{terms['victim_peak_dbi'] - terms['victim_dbi']:.2f} dB under its peak"
    yield BudgetLine("+", "Victim's gain toward the site", "dBi", terms["victim_dbi"], below, True)
    if "relayed_db" in terms:
        working = f"10 log(1 + 10^(x/10)), where that path is x = {terms['relayed_db']:.2f} dB up"
        label = "Rise from the path through the network's own satellite"
        yield BudgetLine("+", label, "dB", terms["rise_db"], working, True)
    if scenario.beams:
        working = "10 log of the sum of all their powers, over this one's"
        yield BudgetLine(
            "+", "Rise from the other transmitters", "dB", terms["others_db"], working, True
        )
    yield BudgetLine("=", "Interference density at the victim, I₀", density)
    if scenario.relative_to == "noise":
        kelvin = 10 ** (float(terms["zero_dbw_hz"]) / 10) / BOLTZMANN_J_K
        working = f"−228.60 + 10 log({kelvin:.5g} K)"
        yield BudgetLine("-", "Noise density, N₀", density, terms["zero_dbw_hz"], working)
        yield BudgetLine("=", "I/N", "dB")
    else:
        parts = (terms[key] for key in ("reference_dbw_hz", "centre_loss_db", "victim_peak_dbi"))
        working = "e.i.r.p. {:.2f} − loss {:.2f} + peak gain {:.2f}".format(*parts)
        label = f"The same from {REFERENCES[scenario.relative_to]}"
        yield BudgetLine("-", label, density, terms["zero_dbw_hz"], working)
        yield BudgetLine("=", "Interference over the reference", "dB")


def _power_working(terminal: Terminal) -> str:
    if (key := terminal.power_key()) is None:
        return f"the most that the mask {terminal.mask} allows"
    if key == "eirp_dbw_hz":
        return ""
    assert terminal.bandwidth_mhz is not None
    gain = " + peak gain" if key == "power_dbw" else ""
    return f"{getattr(terminal, key):g} dBW{gain} − 10 log({1e6 * terminal.bandwidth_mhz:.0f} Hz)"


def _terms_of_worst(scenario: VsatUplink) -> dict[str, Array]:
    population, stage = population_of(scenario), stage_of(scenario)
    ground, beam, frequency_ghz = population.ground(), stage.victim_beam, scenario.frequency_ghz
    paths, range_km = stage.paths_from(ground), beam.satellite_km.minus(ground.position_km).length()
    by_class = []
    for terminal in scenario.terminals:
        emitter = terminal.emitter(frequency_ghz)
        by_class.append(
            {
                "eirp_dbw_hz": emitter.eirp_dbw_hz[None],
                "peak_dbi": emitter.peak_dbi()[None],
                "backoff_db": scenario.backoff_db + emitter.backoff_db + population.backoff_db,
                "gain_dbi": emitter.pattern.gain_dbi(paths.separation_deg),
            }
        )
    terms = jax.tree.map(lambda *rows: jnp.stack(rows), *by_class)
    uplink_db = terms["gain_dbi"] + paths.uplink_db
    levels_db = terms["eirp_dbw_hz"] - terms["backoff_db"] - terms["peak_dbi"] + uplink_db
    if paths.downlink_db is not None:
        terms["relayed_db"] = paths.downlink_db + terms["peak_dbi"] - uplink_db
        terms["rise_db"] = sum_db(terms["relayed_db"], jnp.zeros_like(uplink_db))
        levels_db += terms["rise_db"]
    reference = reference_dbw_hz(scenario)
    centre_loss_db = free_space_loss_db(beam.centre_range_km, frequency_ghz)
    terms |= {
        "class": np.arange(len(by_class))[:, None],
        "point": np.arange(len(range_km)),
        "lat_deg": population.points.lat_deg,
        "lon_deg": population.points.lon_deg,
        "angle_deg": paths.separation_deg,
        "range_km": range_km,
        "loss_db": free_space_loss_db(range_km, frequency_ghz),
        "victim_dbi": beam.gain_dbi(ground.position_km),
        "victim_peak_dbi": beam.peak_dbi,
        "reference_dbw_hz": reference,
        "centre_loss_db": centre_loss_db,
        "zero_dbw_hz": reference - centre_loss_db + beam.peak_dbi,
    }
    is_heard = stage.is_heard_from(ground) | (paths.downlink_db is not None)
    levels_db = jnp.where((population.share * population.mix > 0) & is_heard, levels_db, -jnp.inf)
    if beams := scenario.beams:
        by_beam_db = highest_by_beam_db(beams, population.beam, levels_db.max(axis=0))
        sums_db = sums_by_colour_db(beams, by_beam_db)
        is_of_worst = jnp.array(colour_numbers(beams))[population.beam] == sums_db.argmax()
        levels_db = jnp.where(is_of_worst, levels_db, -jnp.inf)
        terms |= {"beam": population.beam, "others_db": sums_db.max() - levels_db.max()}
    worst = jnp.argmax(levels_db)
    return {key: jnp.broadcast_to(x, levels_db.shape).ravel()[worst] for key, x in terms.items()}
