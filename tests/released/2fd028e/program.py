"""A program written against what commit 2fd028e added to jaxint. Do not update it.

It runs in an empty folder, and prints its numbers as JSON.
"""

import json
import warnings
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.stats import norm

import jaxint
from jaxint.models import Limit, Report
from jaxint.plugins import Description, Fault, FigureSpec, Scalar, Scenario, number

jax.config.update("jax_enable_x64", True)


class Lognormal(NamedTuple):
    median_db: jax.Array
    sigma_db: jax.Array

    def exceedance(self, levels_db):
        return 100 * norm.sf(levels_db, self.median_db, self.sigma_db)

    def span_db(self):
        return self.median_db - 10 * self.sigma_db, self.median_db + 10 * self.sigma_db

    def ceiling_percent(self):
        return 100.0


class Shadowing(Scenario):
    """Each override changes a number or a warning, so one that is not called is noticed."""

    model: ClassVar[str] = "released-shadowing"
    median_db: Scalar = number(unit="dB", meaning="The median I/N.")
    sigma_db: Scalar = number(8.0, above=0, unit="dB", meaning="Its standard deviation.")

    def level_name(self):
        return "I/N under lognormal shadowing"

    def curve(self):
        return Lognormal(jnp.asarray(self.median_db), jnp.asarray(self.sigma_db))

    def summary(self, curve):
        return {"centre_db": curve.median_db}

    def _cautions(self):
        yield from super()._cautions()
        if self.sigma_db > 12:
            yield Fault("sigma_db", "the shadowing is unusually deep.")

    def settled_curve(self):
        curve = super().settled_curve()
        return curve._replace(median_db=curve.median_db + 0.25)

    def nth_curve(self, index):
        curve = super().nth_curve(index)
        return curve._replace(median_db=curve.median_db + index / 8)

    def usual_bounds(self, key):
        return (-40.0, -25.0) if key == "median_db" else super().usual_bounds(key)


class ShadowingDescription(Description):
    scenario_type = Shadowing
    figures = (FigureSpec("centre_db", "Median I/N", "dB"),)

    def method(self):
        return ["The I/N in dB is normally distributed."]


limits = [Limit(level_db=-10, percent=20, name="Long term"), Limit(level_db=-6, percent=0.1)]
scenario = Shadowing(median_db=-20, limits=limits, report=Report(levels_db=[-20, -10]))
result = jaxint.evaluate(scenario)
level_db, percent, exceedance_percent, margin_db, met, key, met_at_any_level = result.verdicts[0]
frame = result.to_frame()
columns = ["key", "level_db", "percent", "exceedance_percent", "margin_db", "met"]
found = {
    "is_result": isinstance(result, jaxint.Result),
    "unpacked": [level_db, percent, exceedance_percent, margin_db, met, key, met_at_any_level],
    "verdicts": [verdict._asdict() for verdict in result.verdicts],
    "met": result.met,
    "curve": [result.levels_db.tolist(), result.exceedance_percent.tolist()],
    "centre_db": float(result.figures["centre_db"]),
    "frame": frame[columns].to_dict("list"),
    "first_columns": list(frame.columns[:6]),
    "bare": [len(scenario.bare().limits), float(scenario.bare().median_db)],
    "reference_cautions": list(scenario.reference_cautions(["median_db"])),
    "bounds": [str(end) for end in scenario.usual_bounds("sigma_db")],
}

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    deep = jaxint.replace(scenario, {"sigma_db": 13.0})
found["cautions"] = [[str(one.message) for one in caught], jaxint.evaluate(deep).warnings]

swept = jaxint.sweep(scenario, {"median_db": [-30.0, -20.0]})
found["sweep"] = swept["margin_db"].values.tolist()

one_limit = jaxint.replace(scenario, {"limits": limits[:1]})
optimum = jaxint.optimise(one_limit, maximise="median_db")
found["optimum_db"] = round(float(optimum.scenario.median_db), 2)

rain = jaxint.replace(jaxint.example("rain-cir-italy"), {"separation_km": 20.0})
found["saved"] = [path.name for path in jaxint.save(rain, "rain.toml")]
found["loaded"] = float(jaxint.load("rain.toml").separation_km)
print(json.dumps(found, indent=1))
