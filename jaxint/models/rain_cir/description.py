"""How `rain-cir` is shown: its figures, its method, and the C/I against the separation."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.budgets import LinkBudget
from jaxint.models.curves import level_on
from jaxint.models.description import Description, FigureSpec
from jaxint.models.evaluated import Evaluated
from jaxint.models.panels import Chart, Line
from jaxint.models.rain_cir.budget import link_budget
from jaxint.models.rain_cir.scenario import RainCir
from jaxint.models.rain_cir.stations import RAIN_KEYS
from jaxint.parameters.paths import field_name
from jaxint.parameters.rebuilding import with_fields

_METHODS = {
    "lognormal": "The two fades are jointly lognormal (Panagopoulos), from a lognormal rain rate "
    "and the specific attenuation of ITU-R P.838-3.",
    "P.1815": "The two fades follow ITU-R P.1815-1, on the attenuation of ITU-R P.618-14 and "
    "P.838-3.",
}
# Two points straddle the step in the paper's correlation.
_SEPARATIONS_KM = np.sort(np.append(np.geomspace(0.5, 500, 80), [49.99, 50]))


class RainCirDescription(Description[RainCir]):
    scenario_type = RainCir
    assumptions = ("against one interferer", "counting only the time that the link fades but is up")
    figures = (
        FigureSpec("cir_db", "C/I is under", "dB", axis="level"),
        FigureSpec("fade_margin_db", "Fade margin of the wanted link", "dB"),
        FigureSpec("ceiling_percent", "Time that counts", "%"),
        FigureSpec("separation_km", "Separation", "km"),
        FigureSpec(
            "elevations_deg", "Elevations of the wanted and the interfering path", "°", axis="path"
        ),
        FigureSpec("correlation", "Correlation of the fades' logarithms"),
    )

    def method(self) -> Iterator[str]:
        yield _METHODS[self.scenario.method]
        yield "Time counts while the wanted link fades but is up. Percents are of the year."
        stations = (self.scenario.wanted, self.scenario.interferer)
        if any(station.climate_lat_deg is not None for station in stations):
            yield "Rain that was not given is from the maps of ITU-R P.837-7, P.839-4 and P.1511-2."

    def level_label(self) -> str:
        return "Fall of C/I (dB)"

    def link_budget(self, result: Evaluated) -> LinkBudget:
        return link_budget(self.scenario, float(result.figures["fade_margin_db"]))

    def unused_keys(self) -> Iterator[str]:
        used = RAIN_KEYS[self.scenario.method]
        yield from (f"*.{key}" for keys in RAIN_KEYS.values() for key in keys if key not in used)
        if self.scenario.method == "P.1815":
            yield from ("cell_scale_km", "cell_size_km", "orientation_deg")

    def reveals_place(self, key: str) -> bool:
        """A station's rain can be looked up on ITU's maps."""
        is_rain = field_name(key).startswith("rain_")
        return is_rain or key in ("separation_km", "orientation_deg") or super().reveals_place(key)

    def panel(self, result: Evaluated) -> Chart:
        return self.separation_chart()

    def separation_chart(self) -> Chart:
        """The C/I that is kept for all but each limit's part of the year."""
        percents = sorted({float(limit.percent) for limit in self.scenario.limits} - {0}) or [0.01]
        scenario = self.scenario.with_geometry()
        falls_db = np.asarray(_falls_db(scenario, np.array(percents), _SEPARATIONS_KM))
        clear_db = scenario.clear_sky_cir_db
        kept_db = np.where(falls_db == NO_LEVEL_DB, np.nan, float(clear_db or 0) - falls_db)
        return Chart(
            "The C/I not exceeded, against the separation",
            "Separation (km)",
            "C/I less its clear-sky value (dB)" if clear_db is None else "C/I (dB)",
            [
                Line(_SEPARATIONS_KM, row_db, f"{percent:g} % of the time")
                for percent, row_db in zip(percents, kept_db.T, strict=True)
            ],
            x_marks=[(np.asarray(scenario.separation_km).item(), "This scenario")],
            x_scale="log",
            x_range=(_SEPARATIONS_KM[0], _SEPARATIONS_KM[-1]),
        )


@jax.jit
def _falls_db(scenario: RainCir, percents: Array, separations_km: Array) -> Array:
    scenario, percents, separations_km = in_common_float((scenario, percents, separations_km))

    def at(separation_km: Array) -> Array:
        return level_on(with_fields(scenario, separation_km=separation_km).curve(), percents)

    return jax.vmap(at)(jnp.asarray(separations_km))
