"""One satellite of each system at the zenith: the link budget, and the level at each angle."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.ngso_sharing.scenario import NgsoSharing
from jaxint.parameters.records import given
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz

ANGLES_DEG = np.geomspace(0.05, 90, 300)


def overhead_terms(scenario: NgsoSharing) -> dict[str, np.ndarray]:
    """For one station. `levels_db` run along `ANGLES_DEG`."""
    return call_compiled(_terms, scenario.for_compiling())


def _terms(scenario: NgsoSharing) -> dict[str, Array]:
    view, is_down = scenario.view(), scenario.direction == "down"
    rules, up = view.constellation, view.ground.up
    radius_km = (rules if is_down else scenario.wanted).lowest_radius_km()
    range_km, _ = view.ground.range_to_sphere_km(up, radius_km)
    states = jnp.arange(len(rules.state_chances()))
    path_db = jnp.max(view.path_db(up.times(range_km), states))
    angle_deg = 0 * range_km + (
        0 if rules.avoidance_angle_deg is None else rules.avoidance_angle_deg
    )
    gains_dbi = view.pattern.gain_dbi(jnp.append(angle_deg, ANGLES_DEG.astype(range_km.dtype)))
    kelvin = given(scenario.station.noise_temperature_k) if is_down else 1.0
    return {
        "range_km": range_km,
        "angle_deg": angle_deg,
        "power_db": rules.usual_dbw_hz() + path_db + is_down * 20 * jnp.log10(range_km),
        "loss_db": free_space_loss_db(range_km, view.frequency_ghz),
        "gain_dbi": gains_dbi[0],
        "noise_db": noise_dbw_hz(0 * range_km + kelvin),
        "levels_db": view.usual_db() + path_db + gains_dbi[1:],
    }


def link_budget(scenario: NgsoSharing) -> LinkBudget:
    terms = {key: float(x) for key, x in overhead_terms(scenario).items() if not np.ndim(x)}
    loss = BudgetLine("-", "Path loss", "dB", terms["loss_db"], "92.45 + 20 log f + 20 log d")
    lines = [
        BudgetLine("note", "Frequency, f", "GHz", float(scenario.frequency_ghz)),
        BudgetLine("note", "Range, d", "km", terms["range_km"]),
        BudgetLine("note", "Angle between the two satellites", "°", terms["angle_deg"]),
    ]
    if scenario.direction == "down":
        lines += [
            BudgetLine("start", "E.i.r.p. density toward the site", "dB(W/Hz)", terms["power_db"]),
            loss,
            BudgetLine("+", "Gain of the tracking dish", "dBi", terms["gain_dbi"], "at that angle"),
            BudgetLine("=", "Interference density, I₀", "dB(W/Hz)"),
            BudgetLine("-", "Noise density, N₀", "dB(W/Hz)", terms["noise_db"], "10 log kT"),
        ]
    else:
        lines += [
            BudgetLine("start", "Power density into the dish", "dB(W/Hz)", terms["power_db"]),
            BudgetLine("+", "Gain of that dish", "dBi", terms["gain_dbi"], "at that angle"),
            loss,
            BudgetLine(
                "+", "G/T of the satellite", "dB/K", float(scenario.wanted.g_over_t_db_k or 0)
            ),
            BudgetLine("-", "Boltzmann's constant", "dB(W/Hz/K)", terms["noise_db"]),
        ]
    case = "One satellite of each system overhead, as near each other as the interferer allows."
    return LinkBudget(case, [*lines, BudgetLine("=", "I/N", "dB")], "")
