"""How `troposcatter` is shown: its figures, its method, and the margins against the distance."""

import math
from collections.abc import Iterator

import jax
import numpy as np
from jax import Array

import jaxint
from jaxint.plugins import BudgetLine, Chart, Description, FigureSpec, Line, LinkBudget
from jaxint.radio import noise_dbw_hz
from jaxint_troposcatter.scenario import Troposcatter


class TroposcatterDescription(Description[Troposcatter]):
    scenario_type = Troposcatter
    figures = (
        FigureSpec("median_loss_db", "Median basic transmission loss", "dB"),
        FigureSpec("scatter_angle_mrad", "Scatter angle", "mrad"),
    )

    def method(self) -> Iterator[str]:
        yield "The loss is that of tropospheric scatter, by equation 45 of ITU-R P.452-16."
        yield "Above 50 % of the time, the equation is mirrored about the median."

    def level_label(self) -> str:
        return "I/N (dB)"

    def link_budget(self, result: jaxint.Result) -> LinkBudget:
        scenario, density = self.scenario, "dB(W/Hz)"
        sent_dbi, received_dbi = (
            float(station.gain_dbi(scenario.frequency_ghz))
            for station in (scenario.transmitter, scenario.receiver)
        )
        percent = min((verdict.percent for verdict in result.verdicts), default=0.001)
        side = 1 if percent <= 50 else -1
        relief_db = side * 10.1 * math.log10(50 / min(percent, 100 - percent)) ** 0.7
        loss_db = float(result.figures["median_loss_db"])
        noise_db = float(noise_dbw_hz(scenario.noise_temperature_k))
        lines = [
            BudgetLine("start", "Power density", density, float(scenario.power_dbw_hz)),
            BudgetLine("+", "Transmitting gain", "dBi", sent_dbi),
            BudgetLine("-", "Median loss", "dB", loss_db, "P.452-16, equation 45"),
            BudgetLine("+", "Fall of the loss", "dB", relief_db, "10.1 (−log(p / 50))^0.7"),
            BudgetLine("+", "Receiving gain", "dBi", received_dbi),
            BudgetLine("-", "Noise density", density, noise_db, "−228.60 + 10 log T"),
            BudgetLine("=", "I/N", "dB"),
        ]
        return LinkBudget(f"The level that is exceeded for p = {percent:g} % of the time.", lines)

    def panel(self, result: jaxint.Result) -> Chart | None:
        if not result.verdicts:
            return None

        def margins_at(distance_km: Array) -> Array:
            return jaxint.margins(jaxint.replace(self.scenario, {"distance_km": distance_km}))

        distance_km = float(self.scenario.distance_km)
        distances_km = distance_km * np.linspace(0.5, 2, 61)
        margins_db = np.asarray(jax.jit(jax.vmap(margins_at))(distances_km))
        lines = [
            Line(distances_km, row_db, f"{verdict.level_db:g} dB for {verdict.percent:g} %")
            for verdict, row_db in zip(result.verdicts, margins_db.T, strict=True)
        ]
        return Chart(
            "The margins against the distance",
            "Distance (km)",
            "Margin (dB)",
            lines,
            x_marks=[(distance_km, "This scenario")],
            y_marks=[(0, "")],
        )
