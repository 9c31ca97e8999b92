"""The budget of a hop under its strongest interference: the fade margin that is left."""

import math

import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.fixed_link.interference import InterferenceBins
from jaxint.models.fixed_link.scenario import FixedLink
from jaxint.models.sky.budget import arriving_lines, strongest_satellite
from jaxint.numerics.vectors import angle_between_deg
from jaxint.parameters.records import given
from jaxint.radio.link import LIGHT_SPEED_M_GHZ


def link_budget(scenario: FixedLink) -> LinkBudget | None:
    """For one hop. There is none if it hears no satellite."""
    link = scenario.link
    if scenario.constellation is not None:
        budget = _from_satellites(scenario)
    else:
        budget = _from_power(scenario) if scenario.flux is None else _from_flux(scenario)
    if budget is None:
        return None
    lines = [
        *budget.lines,
        BudgetLine("=", "Interference at the receiver, I", "dBW"),
        BudgetLine("-", "Noise, N", "dBW", float(link.noise_dbw)),
        BudgetLine("=", "I/N", "dB"),
    ]
    rise_db = 10 * math.log10(1 + 10 ** (LinkBudget("", lines).summed()[-1].value / 10))
    lines += [
        BudgetLine("start", "Fade margin without interference", "dB", float(link.fade_margin_db)),
        BudgetLine("-", "Rise of the noise floor", "dB", rise_db, "10 log(1 + I/N), as a ratio"),
        BudgetLine("=", "Fade margin that is left", "dB"),
    ]
    return budget._replace(lines=lines)


def _from_satellites(scenario: FixedLink) -> LinkBudget | None:
    found, link = strongest_satellite(scenario), scenario.link
    if not found.is_heard:
        return None
    assert link.bandwidth_mhz is not None
    hertz = 1e6 * float(link.bandwidth_mhz)
    lines = [
        *arriving_lines(scenario, found),
        BudgetLine("+", "Bandwidth", "dB(Hz)", 10 * math.log10(hertz), f"10 log({hertz:.0f} Hz)"),
        BudgetLine("-", "Feeder loss", "dB", float(link.feeder_loss_db)),
    ]
    return LinkBudget(found.case(), lines, found.place())


def _from_power(scenario: FixedLink) -> LinkBudget:
    power = scenario.interference
    assert power is not None
    worst, case = _strongest(call_compiled(_power_bins, scenario.for_compiling()))
    lines = [
        BudgetLine("start", "Interfering power, as given", "dBW", float(power.levels_dbw[worst])),
        BudgetLine("+", "Offset", "dB", float(power.offset_db)),
    ]
    return LinkBudget(case, lines)


def _from_flux(scenario: FixedLink) -> LinkBudget:
    flux, link = scenario.flux, scenario.link
    assert flux is not None
    bins, frequency_ghz, angles_deg, gains_dbi = call_compiled(
        _flux_terms, scenario.for_compiling()
    )
    worst, case = _strongest(bins)
    area_db = 10 * math.log10((LIGHT_SPEED_M_GHZ / frequency_ghz) ** 2 / (4 * math.pi))
    angle = f"{angles_deg[worst]:.3f}° off its axis"
    lines = [
        BudgetLine("note", "Frequency, f", "GHz", float(frequency_ghz)),
        BudgetLine("start", "Pfd, as given", "dB(W/m²)", float(flux.pfd_dbw_m2[worst])),
        BudgetLine("+", "Offset", "dB", float(flux.offset_db)),
        BudgetLine("+", "Area of an isotropic antenna", "dB(m²)", area_db, "−21.46 − 20 log f"),
        BudgetLine("+", "Receiving gain toward the source", "dBi", gains_dbi[worst], angle),
        BudgetLine("-", "Feeder loss", "dB", float(link.feeder_loss_db)),
    ]
    if flux.reference_bandwidth_khz is not None:
        assert link.bandwidth_mhz is not None
        wide_khz, narrow_khz = 1e3 * float(link.bandwidth_mhz), float(flux.reference_bandwidth_khz)
        ratio_db = 10 * math.log10(wide_khz / narrow_khz)
        working = f"10 log({wide_khz:g} kHz / {narrow_khz:g} kHz)"
        lines.append(BudgetLine("+", "Bandwidth factor", "dB", ratio_db, working))
    return LinkBudget(case, lines)


def _strongest(bins: InterferenceBins) -> tuple[int, str]:
    worst = int(np.argmax(np.where(bins.chances > 0, bins.ratios, -1)))
    percent = 100 * bins.chances[worst]
    return worst, f"The strongest interference, which lasts for {percent:.4g} % of the time."


def _power_bins(scenario: FixedLink) -> InterferenceBins:
    assert scenario.interference is not None
    return scenario.interference.bins(scenario.link)


def _flux_terms(scenario: FixedLink) -> tuple[InterferenceBins, Array, Array, Array]:
    flux, link = scenario.flux, scenario.link
    assert flux is not None
    assert link.antenna is not None
    frequency_ghz = link.hop(scenario.frequency_ghz).frequency_ghz
    ground, axis = link.ground_and_axis()
    sources = ground.direction(given(flux.azimuths_deg), given(flux.elevations_deg))
    angles_deg = angle_between_deg(axis, sources)
    gains_dbi = link.antenna.pattern_at(frequency_ghz).gain_dbi(angles_deg)
    return flux.bins(link, frequency_ghz), frequency_ghz, angles_deg, gains_dbi
