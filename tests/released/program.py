"""A program written against the Python interface and the flags of jaxint 0.1.0. Do not update it.

It runs in a folder that holds rain-cir-italy.toml, and prints its numbers as JSON.
"""

import contextlib
import io
import json
from pathlib import Path

import jax
import xarray as xr

import jaxint
from jaxint import radio
from jaxint.cli import main
from jaxint.models import Limit

jax.config.update("jax_enable_x64", True)
FILE, LEVELS = "rain-cir-italy.toml", "report.levels_db=[1, 5]"
VARY = ["--vary", "separation_km=5,20,100", "--vary", "wanted.power_control_db=0:3:4"]


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main(list(arguments))
    return status, printed.getvalue()


def percent_at(separation_km):
    return jaxint.exceedance(jaxint.replace(scenario, {"separation_km": separation_km}), 5.0)


scenario = jaxint.replace(jaxint.load(FILE), {"report.levels_db": [1.0, 5.0]})
one_limit = jaxint.replace(scenario, {"limits": [Limit(level_db=3.0, percent=1.0)]})
found = {
    "exceedance": jaxint.exceedance(scenario, [1.0, 5.0]).tolist(),
    "level_exceeded": float(jaxint.level_exceeded(scenario, percent=0.1)),
    "margins": jaxint.margins(one_limit).tolist(),
    "figures": float(jaxint.figures(scenario)["fade_margin_db"]),
    "gradient": float(jax.grad(percent_at)(20.0)),
    "antenna": float(radio.f1245_dbi(3.0, diameter_m=1.2, frequency_ghz=14.25)),
}
try:
    jaxint.replace(scenario, {"separation_km": -1.0})
except jaxint.InputError as error:
    found["faults"] = len(error.faults)

steps = []
swept = jaxint.sweep(
    scenario,
    {"wanted.power_control_db": [0, 1, 2, 3]},
    rows={"name": ["near", "far"], "separation_km": [5, 100]},
    folder="kept",
    client=None,
    chunk_size=4,
    progress=lambda done, total: steps.append(done),
)
found["sweep"] = swept.swap_dims(row="name")["margin_db"].sel(name="far").values.tolist()
found["steps"] = steps

flags = ["--set", LEVELS, "--precision", "64", "--strict"]
found["run_status"], printed = command("run", FILE, *flags, "--json")
Path("result.json").write_text(printed)
found["run"] = [limit["margin_db"] for limit in json.loads(printed)["limits"]]
found["sweep_status"], _ = command(
    "sweep", FILE, *VARY, *flags, "--chunk-size", "4", "--out", "finished.nc"
)
found["saved"] = xr.load_dataset("finished.nc")["exceedance_percent"].values.tolist()
print(json.dumps(found, indent=1))
