"""Keys and objectives in words, with their units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxint.models.scenario import Scenario
from jaxint.parameters.paths import expand, field_key, field_name, value_at
from jaxint.parameters.records import keys_of
from jaxint.studies.optimisation.optimum import Optimum

_UNITS = {
    **{"dbw_hz": "dB(W/Hz)", "dbw_m2": "dB(W/m²)", "db_k": "dB/K", "db": "dB", "dbi": "dBi"},
    **{"dbw": "dBW", "deg": "°", "ghz": "GHz", "mhz": "MHz", "khz": "kHz", "per_km2": "per km²"},
    **{"km2": "km²", "km": "km", "mm_h": "mm/h", "percent": "%", "k": "K", "m": "m", "s": "s"},
}
_UNIT_SUFFIX = re.compile(f"_({'|'.join(_UNITS)})$")
_TERMS = {
    "backoff": "back-off",
    "eirp": "e.i.r.p.",
    "constellation pfd mask offsets": "offset of the pfd mask",
    "lat": "latitude",
    "lon": "longitude",
    "pointing sigma": "pointing error",
    "sidelobe": "side lobe",
    "monte carlo": "Monte Carlo",
    "poisson": "Poisson",
    "acm": "ACM",
    "cir": "C/I",
    "cn": "C/N",
    "g over t": "G/T",
    "gso": "geostationary",
    "tx": "transmitter",
    "rx": "receiver",
}


class Quantity(NamedTuple):
    name: str
    unit: str

    def capitalised(self) -> str:
        is_kept = self.name.startswith("e.i.r.p.")
        return self.name if is_kept else self.name[:1].upper() + self.name[1:]

    def label(self) -> str:
        """For an axis or a column."""
        return self.capitalised() + (f" ({self.unit})" if self.unit else "")

    def amount(self, value: float, digits: int = 5) -> str:
        space = " " if self.unit not in ("", "°") else ""
        return f"{value:.{digits}g}{space}{self.unit}"

    def difference(self, value: float, digits: int = 5) -> str:
        """Two levels in dBW, say, differ by some dB."""
        unit = "dB" if self.unit.startswith("dB") else self.unit
        return self._replace(unit=unit).amount(value, digits)


def quantity_of(scenarios: Sequence[Scenario], key: str) -> Quantity:
    """`terminals.1.pointing_sigma_deg` is the "terminal 1 pointing error", in °."""
    steps = key.split(".")
    words = [
        step.removesuffix("s") if after == "*" or after.isdecimal() or step == "sites" else step
        for step, after in zip(steps, [*steps[1:], ""], strict=True)
        if step != "*"
    ]
    name = " ".join(_UNIT_SUFFIX.sub("", word) for word in words).replace("_", " ")
    for short, term in _TERMS.items():
        name = re.sub(rf"\b{short}\b", term, name)
    if scenarios:
        return Quantity(name, _unit_of(scenarios[0], key))
    suffix = _UNIT_SUFFIX.search(f"_{field_name(key)}")
    return Quantity(name, _UNITS[suffix[1]] if suffix else "")


def objective_of(optimum: Optimum, scenarios: Sequence[Scenario]) -> Quantity:
    """`optimum` may be a batch, which holds no `scenarios` of its own."""
    if optimum.start.is_function:
        return Quantity("objective", "")
    names, units = [], set()
    for key, values in optimum.values.items():
        name, unit = quantity_of(scenarios, key)
        names.append(("mean " if values.ndim > optimum.objective.ndim else "") + name)
        units.add(unit)
    return Quantity(" plus ".join(names), units.pop() if len(units) == 1 else "")


def superlative(optimum: Optimum) -> str:
    return "greatest" if optimum.start.is_maximised else "least"


def _unit_of(scenario: Scenario, key: str) -> str:
    parent = field_key(expand(scenario, key)[0]).rpartition(".")[0]
    record = value_at(scenario, parent) if parent else scenario
    return keys_of(type(record))[field_name(key)].metadata["unit"]
