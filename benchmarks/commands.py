"""The time to the first answer, as whole processes, in multiples of `python -c "import jax"`."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import jax
import numpy as np
import tomli_w

import jaxint
from benchmarks import vsat_work
from benchmarks.batches import VSAT
from benchmarks.findings import Findings, Target, figure, table
from benchmarks.measure import timed
from jaxint.bench.measuring import in_fresh_process
from jaxint.files.examples import example_texts
from jaxint.parameters.paths import expand, value_at

_REPEATS = 3
_NEIGHBOURS = 50
_FIRST_RELEASE = Path(__file__).resolve().parents[1] / "tests/released/scenarios"


class Commands:
    """Each time is set against imports of JAX from just before and just after it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._cache = folder, folder
        self.imports_s = [self._python("-c", "import jax")]

    def _python(self, *arguments: str) -> float:
        # As in an installed package, Python keeps its bytecode.
        settings = {"XDG_CACHE_HOME": str(self._cache), "PYTHONDONTWRITEBYTECODE": ""}
        options: dict[str, Any] = {"env": os.environ | settings, "capture_output": True}
        return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, **options))[0]

    def in_imports(self, seconds: float) -> float:
        self.imports_s.append(self._python("-c", "import jax"))
        return 2 * seconds / sum(self.imports_s[-2:])

    def run(self, command: str, name: str, *options: str, is_cold: bool = False) -> float:
        if is_cold:
            self._cache = Path(tempfile.mkdtemp(dir=self.folder))
        return self.in_imports(self.seconds(command, name, *options))

    def seconds(self, command: str, name: str, *options: str) -> float:
        return self._python("-m", "jaxint", command, str(self.folder / f"{name}.toml"), *options)


def _write_network(path: Path, fewer_sites: int = 0, more_limits: int = 0) -> None:
    keys, sites = vsat_work.network_keys(), path.with_suffix(".csv")
    places = np.column_stack([keys["regions"][0][key] for key in ("lat_deg", "lon_deg")])
    np.savetxt(sites, places[fewer_sites:], "%.5f", ",", header="lat,lon", comments="")
    keys |= {
        "regions": [{"file": sites.name}],
        "limits": keys["limits"] + [{"level_db": 4.0, "percent": 0.01}] * more_limits,
        "report": {"levels_db": np.linspace(-8, 8, 9).tolist()},
    }
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")


def _write_neighbours(path: Path, count: int) -> None:
    """The network, against satellites 2° to 20° away on both sides, each with its own beam."""
    _write_network(path)
    keys, arc = tomllib.loads(path.read_text(encoding="utf-8")), path.with_suffix(".arc.csv")
    random, victim = np.random.default_rng(2), keys["victim"]
    offsets_deg = np.linspace(2, 20, count) * (-1) ** np.arange(count)
    columns = {
        "longitude_deg": keys["satellite"]["longitude_deg"] + offsets_deg,
        "beam_lat_deg": random.uniform(-25, -5, count),
        "beam_lon_deg": random.uniform(-58, -40, count),
        "g_over_t_db_k": random.uniform(-2, 6, count),
        "antenna.half_beamwidth_deg": random.uniform(1.5, 4, count),
    }
    rows = np.column_stack([*columns.values()])
    np.savetxt(arc, rows, "%.3f", ",", header=",".join(columns), comments="")
    del victim["antenna"]["half_beamwidth_deg"]
    keys |= {"victim": {"file": arc.name, "antenna": victim["antenna"]}, "relative_to": "noise"}
    del keys["report"]
    if count == 1:
        single = {key: float(values[0]) for key, values in columns.items()}
        antenna = victim["antenna"] | {
            "half_beamwidth_deg": single.pop("antenna.half_beamwidth_deg")
        }
        keys["victim"] = single | {"antenna": antenna}
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")


def _neighbours_over_one(commands: Commands) -> float:
    """As warm commands, in turn. The one neighbour is no list, and so gains no padding."""
    for count in (1, _NEIGHBOURS):
        _write_neighbours(commands.folder / f"arc-{count}.toml", count)
        commands.seconds("run", f"arc-{count}")
    pairs_s = [
        [commands.seconds("run", f"arc-{count}") for count in (1, _NEIGHBOURS)]
        for _ in range(_REPEATS)
    ]
    one_s, many_s = np.median(pairs_s, axis=0)
    return float(many_s / one_s)


def _compile_seconds(with_gradient: bool) -> float:
    """The uplink's standard batch, in float32; the gradient is in the two keys that it varies."""

    def with_slopes(scenario: Any) -> Any:
        values = {key: value_at(scenario, expand(scenario, key)[0]) for key in VSAT.varied}
        return jax.value_and_grad(lambda x: VSAT.result(jaxint.replace(scenario, x)).sum())(values)

    call = VSAT.call(function=with_slopes if with_gradient else None)
    return timed(call)[0] - timed(call)[0]


def measure() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        commands = Commands(Path(folder))
        _write_network(commands.folder / "network.toml")
        _write_network(commands.folder / "edited.toml", fewer_sites=7, more_limits=1)
        # This first run only leaves the bytecode.
        commands.run("run", "network", is_cold=True)
        by_site = ("--minimise", "sites.backoff_db")
        rounds = [
            (
                commands.run("run", "network", is_cold=True),
                commands.run("run", "network"),
                commands.run("run", "edited"),
                commands.run("optimise", "network", *by_site, is_cold=True),
                commands.in_imports(in_fresh_process(_compile_seconds, False)),
                commands.in_imports(in_fresh_process(_compile_seconds, True)),
            )
            for _ in range(_REPEATS)
        ]
        neighbours = _neighbours_over_one(commands)
        examples = {}
        released = {
            f"{path.stem}, as first released": path.read_text(encoding="utf-8")
            for path in sorted(_FIRST_RELEASE.glob("*.toml"))
        }
        for name, text in (example_texts() | released).items():
            (commands.folder / f"{name}.toml").write_text(text, encoding="utf-8")
            examples[name] = (commands.run("run", name, is_cold=True), commands.run("run", name))
    bounds = {
        f"cold run of {vsat_work.SITES} sites": 3.5,
        "that run again": 2,
        "again, with fewer sites and another limit": 2.2,
        "cold optimum by site": 9,
        "tracing and compiling the uplink's batch": 2.5,
        "the same with value_and_grad": 7,
    }
    targets = [
        Target(f"In imports of JAX: {name}", measured, at_most=most)
        for (name, most), measured in zip(bounds.items(), np.median(rounds, axis=0), strict=True)
    ]
    name = f"A warm run against {_NEIGHBOURS} neighbours, over that against one"
    targets.append(Target(name, neighbours, at_most=1.5))
    name = "In imports of JAX: cold run of the slowest example as first released"
    targets.append(Target(name, max(examples[example][0] for example in released), at_most=5))
    rows = ([name, *(figure(ratio, 2) for ratio in pair)] for name, pair in examples.items())
    notes = [
        f"Importing JAX takes {np.median(commands.imports_s):.2f} s. In multiples of that:",
        table(["Example", "Cold", "Again"], rows),
    ]
    return Findings(targets=targets, notes=notes)
