"""The budget of one draw whose interference the grid underestimates."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.location_grid.scenario import LocationGrid
from jaxint.models.terminal_network.draws import DIMENSIONS, draw
from jaxint.models.terminal_network.paths import stage_of
from jaxint.models.terminal_network.worst_sites import class_name
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.uniforms import sobol_uniforms
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.radio.geometry import Ground
from jaxint.radio.horizon import place_text
from jaxint.radio.link import free_space_loss_db


def link_budget(scenario: LocationGrid, percent: float) -> LinkBudget:
    """Of the draw that only `percent` of all exceed.

    The very worst would be one whose estimate falls into a null of the dish, which tells little.
    """
    count = scenario.monte_carlo.samples
    rank = min(int(percent / 100 * count + 1e-9), count - 1)
    drawn, real, rounded = call_compiled(_terms_of_draw, scenario.for_compiling(), rank)
    lines = [
        BudgetLine("note", "Frequency, f", "GHz", float(scenario.frequency_ghz)),
        BudgetLine("note", "Pointing error", "°", drawn["error_deg"]),
    ]
    for terms, where in ((real, "real place"), (rounded, "grid point")):
        add, take = ("+", "-") if terms is real else ("-", "+")
        of_place = [
            ("start" if terms is real else add, "Terminal's gain toward the victim", "dBi",
             terms["gain_dbi"], f"{terms['angle_deg']:.4f}° off its axis"),
            (take, "Free-space loss", "dB",
             terms["loss_db"], f"92.45 + 20 log f + 20 log({terms['range_km']:.0f} km)"),
            (add, "Victim's gain", "dBi", terms["victim_dbi"], ""),
        ]  # fmt: skip
        if "rise_db" in terms:
            of_place.append((add, "Rise through the own satellite", "dB", terms["rise_db"], ""))
        lines += [
            BudgetLine._make([operation, f"{label}, at the {where}", *rest, True])
            for operation, label, *rest in of_place
        ]
    lines += [
        BudgetLine("-", "Back-off, which the estimate leaves out", "dB", drawn["backoff_db"]),
        BudgetLine("=", "Actual interference over the estimate", "dB"),
    ]
    case = (
        f"Of {count:,} draws, the one whose error only {percent:g} % exceed. "
        f"Its terminal is of {class_name(scenario, int(drawn['class']))}, whose power cancels."
    )
    places = (place_text(terms["lat_deg"], terms["lon_deg"]) for terms in (real, rounded))
    return LinkBudget(case, lines, "It stands at {}, and its grid point at {}.".format(*places))


def _terms_of_draw(scenario: LocationGrid, rank: Array) -> list[dict[str, Array]]:
    """Of the draw, of its real place and of its grid point."""
    worst = jnp.argsort(-scenario.simulate().levels_db)[rank]
    uniforms = sobol_uniforms(scenario._key(), DIMENSIONS + 2, scenario.monte_carlo.samples)
    drawn, stage = draw(scenario, uniforms[:DIMENSIONS, worst, None]), stage_of(scenario)
    zeros, frequency_ghz = jnp.zeros_like(drawn.backoff_db), scenario.frequency_ghz
    error_deg = angle_between_deg(drawn.boresight, Vector3(zeros + 1, zeros, zeros))
    patterns = [terminal.antenna.pattern_at(frequency_ghz) for terminal in scenario.terminals]

    def gain_dbi(angle_deg: Array) -> Array:
        by_class = jnp.stack([pattern.gain_dbi(angle_deg) for pattern in patterns])
        return by_class[drawn.terminal_class[0].astype(jnp.int32)]

    def terms_at(ground: Ground) -> dict[str, Array]:
        paths, beam = stage.paths_from(ground), stage.victim_beam
        turn = jnp.radians(paths.separation_deg)
        angle_deg = angle_between_deg(drawn.boresight, Vector3(jnp.cos(turn), jnp.sin(turn), zeros))
        range_km = beam.satellite_km.minus(ground.position_km).length()
        terms = dict(zip(("lat_deg", "lon_deg"), ground.lat_and_lon_deg(), strict=True)) | {
            "angle_deg": angle_deg,
            "gain_dbi": gain_dbi(angle_deg),
            "range_km": range_km,
            "loss_db": free_space_loss_db(range_km, frequency_ghz),
            "victim_dbi": beam.gain_dbi(ground.position_km),
        }
        if paths.downlink_db is not None:
            relayed_db = paths.downlink_db + gain_dbi(error_deg)
            terms["rise_db"] = sum_db(relayed_db - paths.uplink_db - terms["gain_dbi"], zeros)
        return terms

    rounded = scenario.grid.nearest(scenario.grid.plane(scenario.regions[0]), drawn.ground)
    of_draw = {
        "class": drawn.terminal_class,
        "error_deg": error_deg,
        "backoff_db": drawn.backoff_db,
    }
    return jax.tree.map(jnp.squeeze, [of_draw, terms_at(drawn.ground), terms_at(rounded)])
