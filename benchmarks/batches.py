"""Each model's standard batch: one call of `jaxint.batch`."""

import functools
import itertools
import tomllib
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxint
from benchmarks import vsat_work
from jaxint.files.examples import example_text
from jaxint.parameters.paths import expand, value_at
from reference import Floats

_RANDOM = np.random.default_rng(0)
_LINKS = _RAIN_PAIRS = 10_000
DAY_S = 86_400


class Batch(NamedTuple):
    """A scenario's result is its curve at `levels_db`, or without those its figures."""

    keys: dict[str, Any]
    varied: dict[str, Floats]
    levels_db: Floats | None

    def size(self) -> int:
        return len(next(iter(self.varied.values())))

    def changes(self, index: int) -> dict[str, Any]:
        return {key: values[index] for key, values in self.varied.items()}

    def given_to(self, peer: Callable[..., Any]) -> Callable[[], Any]:
        return lambda: peer(*self.varied.values())

    def result(self, scenario: Any) -> Any:
        if self.levels_db is None:
            return jaxint.figures(scenario)
        return jaxint.exceedance(scenario, self.levels_db)

    def with_gradient(self) -> Callable[[Any], Any]:
        """A function for `call`: the sum of a result, and its gradient in the varied keys."""

        def total(values: dict[str, Any], scenario: Any) -> Any:
            results = jax.tree.leaves(self.result(jaxint.replace(scenario, values)))
            return sum(result.sum() for result in results)

        def both(scenario: Any) -> Any:
            values = {key: value_at(scenario, expand(scenario, key)[0]) for key in self.varied}
            return jax.value_and_grad(total)(values, scenario)

        return both

    def call(
        self, size: int = 0, function: Callable[[Any], Any] | None = None
    ) -> Callable[[], Any]:
        """The whole batch, which compiles when it is first called."""
        values = {key: np.resize(x, size or self.size()) for key, x in self.varied.items()}
        scenario, of_one = jaxint.load(self.keys), function or functools.partial(Batch.result, self)
        return lambda: jaxint.batch(of_one, scenario, values)


def example_keys(name: str) -> dict[str, Any]:
    return tomllib.loads(example_text(name))


def stepped_keys(days: int, **constellation: Any) -> dict[str, Any]:
    """A run at 1 s, into a small dish."""
    keys = example_keys("ngso-downlink")
    return keys | {
        "method": "orbits",
        "limits": [],
        "constellation": constellation | {"eirp_dbw_hz": -73.6},
        "station": keys["station"] | {"antenna": {"pattern": "F.699", "diameter_m": 0.6}},
        "orbits": {"duration_s": days * DAY_S, "step_s": 1},
    }


def grid_rows(axes: dict[str, Floats]) -> dict[str, Floats]:
    return dict(zip(axes, np.transpose([*itertools.product(*axes.values())]), strict=True))


def _hop_keys() -> dict[str, Any]:
    keys = {
        k: v for k, v in example_keys("fixed-link").items() if k not in ("constellation", "orbits")
    }
    levels_dbw = np.linspace(-170, -115, 256)
    chances = np.exp(-0.5 * ((levels_dbw + 155) / 9) ** 2)
    return keys | {
        "interference": {"levels_dbw": levels_dbw, "probability": chances / chances.sum()}
    }


VSAT = Batch(
    vsat_work.network_keys(),
    {
        "victim.longitude_deg": vsat_work.LONGITUDES_DEG,
        "terminals.*.pointing_sigma_deg": vsat_work.SIGMAS_DEG,
    },
    vsat_work.LEVELS_DB,
)
GRID = Batch(
    example_keys("location-grid"),
    grid_rows(
        {
            "grid.spacing_km": np.linspace(5, 50, 8),
            "backoff_db": np.linspace(0, 0.3, 8),
            "victim.longitude_deg": np.linspace(-103.4, -102.4, 4),
        }
    ),
    np.linspace(-0.4, 0.4, 9),
)
RAIN = Batch(
    example_keys("rain-cir-italy"),
    {
        "separation_km": 10 ** _RANDOM.uniform(0, 2.6, _RAIN_PAIRS),
        "outage_percent": 10 ** _RANDOM.uniform(-3, -1.5, _RAIN_PAIRS),
        "polarisation_tilt_deg": _RANDOM.uniform(0, 90, _RAIN_PAIRS),
    },
    np.linspace(0.2, 25, 64),
)
EXACT = Batch(
    example_keys("ngso-downlink"),
    grid_rows(
        {
            "station.lat_deg": np.linspace(0, 60, 16),
            "constellation.altitude_km": np.linspace(600, 1500, 16),
        }
    ),
    np.linspace(-30, 6, 16),
)
ORBITS = Batch(
    EXACT.keys | {"method": "orbits", "limits": [], "orbits": {"duration_s": DAY_S, "step_s": 0.4}},
    {"station.lat_deg": np.linspace(0, 60, 16)},
    EXACT.levels_db,
)
HOPS = Batch(
    _hop_keys(),
    {
        "link.length_km": _RANDOM.uniform(10, 60, _LINKS),
        "link.fade_margin_db": _RANDOM.uniform(25, 45, _LINKS),
        "link.noise_dbw": _RANDOM.uniform(-142, -132, _LINKS),
    },
    None,
)
BATCHES = {
    "vsat-uplink": VSAT,
    "location-grid": GRID,
    "rain-cir": RAIN,
    "ngso-downlink, exact": EXACT,
    "ngso-downlink, orbits": ORBITS,
    "fixed-link": HOPS,
}
