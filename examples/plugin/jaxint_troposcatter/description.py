"""How `troposcatter` is shown: its figures, its method, and the margins against the distance."""

from collections.abc import Iterator

import jax
import numpy as np
from jax import Array

import jaxint
from jaxint.plugins import Chart, Description, FigureSpec, Line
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
            x_marks=[(distance_km, "")],
            y_marks=[(0, "")],
        )
