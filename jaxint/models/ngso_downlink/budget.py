"""The link budget of the satellite that gives an earth station the most interference."""

import math

from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.ngso_downlink.scenario import NgsoDownlink
from jaxint.models.sky.budget import arriving_lines, strongest_satellite
from jaxint.parameters.records import given
from jaxint.radio.link import BOLTZMANN_J_K


def link_budget(scenario: NgsoDownlink) -> LinkBudget | None:
    """For one station. There is none if it hears no satellite."""
    found = strongest_satellite(scenario, on_axis=scenario.method == "S.1257")
    if not found.is_heard:
        return None
    is_epfd = scenario.quantity == "epfd"
    loss_db = None if scenario.path_loss_db is None else float(scenario.path_loss_db)
    lines = list(arriving_lines(scenario, found, as_flux=is_epfd, path_loss_db=loss_db))
    if is_epfd:
        khz = float(scenario.reference_bandwidth_khz)
        bandwidth_db, working = 10 * math.log10(1e3 * khz), f"10 log({1e3 * khz:.0f} Hz)"
        lines += [
            BudgetLine("-", "Receiving gain on the axis", "dBi", float(found.peak_dbi)),
            BudgetLine("+", "Reference bandwidth", "dB(Hz)", bandwidth_db, working),
            BudgetLine("=", f"Epfd in {khz:g} kHz", "dB(W/m²)"),
        ]
    else:
        kelvin = float(given(scenario.entries().noise_temperature_k))
        noise_db, working = (
            10 * math.log10(BOLTZMANN_J_K * kelvin),
            f"−228.60 + 10 log({kelvin:g} K)",
        )
        lines += [
            BudgetLine("=", "Interference density, I₀", "dB(W/Hz)"),
            BudgetLine("-", "Noise density, N₀", "dB(W/Hz)", noise_db, working),
            BudgetLine("=", "I/N", "dB"),
        ]
    return LinkBudget(found.case(), lines, found.place())
