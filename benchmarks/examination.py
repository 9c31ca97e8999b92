"""The time of a whole examination, and its search against a dense one on random constellations."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import jaxint
from benchmarks.commands import Commands
from benchmarks.findings import Findings, Target
from benchmarks.measure import use_precision
from jaxint.bench.measuring import in_fresh_process
from jaxint.files.examples import example_text
from jaxint.studies.places.margins import Margins, place_changes, stripped
from reference import Floats
from reference.geometry import angle_deg, ground_km, gso_km, up_at

_CASES, _EARTH_KM, _ARC_KM = 12, 6378.145, 42_164.17
_SHELLS = [(570.0, 70.0, 720, 36), (560.0, 97.6, 348, 6)]
_THREE_SHELLS = {
    "model": "ngso-downlink",
    "frequency_ghz": 11.7,
    "constellation": {
        **{"altitude_km": 550.0, "inclination_deg": 53.0, "count": 1584, "planes": 72},
        **{"phasing": 17, "least_elevation_deg": 25.0, "exclusion_angle_deg": 18.0},
        "most_transmitting": 1,
        "shells": [
            dict(zip(("altitude_km", "inclination_deg", "count", "planes"), row, strict=True))
            for row in _SHELLS
        ],
        "pfd_mask": {
            "latitudes_deg": [0.0],
            "alphas_deg": [-90.0, -18.0, -12.0, 0.0, 12.0, 18.0, 90.0],
            "delta_longitudes_deg": [-180.0, 180.0],
            "pfd_dbw_m2": [[[db, db] for db in (-146, -146, -170, -176, -170, -146, -146)]],
        },
    },
}


def random_scenario(seed: int) -> Any:
    """A random shell, mask and dish. All have one form, and so share their programs."""
    random, keys = np.random.default_rng(seed), tomllib.loads(example_text("ngso-downlink-mask"))
    rules, diameter_m = keys["constellation"], random.choice([0.6, 1.2, 3, 10])
    top_deg, mask = random.uniform(15, 70), rules["pfd_mask"]
    rules |= {
        "altitude_km": random.uniform(450, 1500),
        "inclination_deg": random.choice([top_deg, 180 - top_deg]),
        "count": 120,
        "planes": 12,
        "least_elevation_deg": random.uniform(5, 40),
        "exclusion_angle_deg": random.uniform(2, 15),
    }
    del mask["offset_latitudes_deg"], mask["offset_alphas_deg"]
    mask["latitudes_deg"] = np.sort(random.uniform(-top_deg, top_deg, 5))
    by_row_db = random.uniform(-3, 3, (5, 1, 1)) + random.uniform(-2, 2, (5, 7, 1))
    mask["pfd_dbw_m2"] = np.add(mask["pfd_dbw_m2"], by_row_db)
    antenna = {"pattern": "S.1428", "diameter_m": diameter_m}
    station = {"lat_deg": 0.0, "lon_deg": 0.0, "gso_longitude_deg": 0.0, "antenna": antenna}
    return jaxint.load(keys | {"station": station, "epfd_limit": f"22-1A {diameter_m:g} m"})


def _beneath_deg(lat_deg: Floats, east_deg: Floats, altitude_km: float) -> Floats:
    """The station whose boresight meets a shell at this latitude and this far west of the arc."""
    lat, lon = np.radians(lat_deg), np.radians(east_deg)
    on_shell = (_EARTH_KM + altitude_km) * np.stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1
    )
    ray = on_shell - [_ARC_KM, 0, 0]
    ray /= np.linalg.norm(ray, axis=-1, keepdims=True)
    along = (ray * on_shell).sum(axis=-1)
    room = along**2 - (on_shell**2).sum(axis=-1) + _EARTH_KM**2
    x, y, z = (on_shell - (along + np.sqrt(np.abs(room)))[..., None] * ray)[room > 0].T
    return np.degrees(np.column_stack([np.arcsin(z / _EARTH_KM), np.arctan2(y, x)]))


def excess_db(seed: int, step_deg: float) -> float:
    """How much worse the worst place of a dense search is than the one that jaxint names."""
    scenario = random_scenario(seed)
    named_db = jaxint.worst_place(scenario, least_elevation_deg=10).margin_db
    rules = scenario.constellation
    margins_at = Margins([stripped(scenario, scenario.place_keys().while_searching)], 1, int)

    def allowed(places_deg: Floats) -> Floats:
        toward_km = gso_km(0.0) - ground_km(*places_deg.T)
        return places_deg[angle_deg(up_at(*places_deg.T), toward_km) <= 80]

    def worst_of(places_deg: Floats, count: int) -> Floats:
        places_deg = allowed(places_deg)
        margins_db = margins_at(places_deg, np.zeros((len(places_deg), 1), int))[:, 0, 0]
        return places_deg[np.argsort(margins_db)[:count]]

    def grid(rows: Floats, columns: Floats) -> Floats:
        return np.stack(np.meshgrid(rows, columns), axis=-1).reshape(-1, 2)

    def valley(lat_deg: float) -> Floats:
        met_deg = grid(np.array([lat_deg]), np.arange(0, 72, 0.01))
        fine_deg = allowed(_beneath_deg(met_deg[:, 0], met_deg[:, 1], float(rules.altitude_km)))
        # From its end at the least elevation, where it is often deepest.
        return fine_deg[:: -round(150 * step_deg)]

    # These masks are the same to the east as to the west.
    even_deg = grid(np.arange(-72, 72, step_deg), np.arange(0, 72, 3 * step_deg))
    crowded_deg = np.outer([1, -1], rules.highest_latitude_deg() - np.geomspace(0.004, 0.6, 8))
    around_deg = grid(*np.outer([1, 3], np.linspace(-0.6, 0.6, 7) * step_deg))
    closer_deg = (worst_of(even_deg, 4)[:, None] + around_deg).reshape(-1, 2)
    finalists_deg = worst_of(np.vstack([closer_deg, *map(valley, crowded_deg.ravel())]), 4)
    moved = (jaxint.replace(scenario, place_changes(scenario, one)) for one in finalists_deg)
    return named_db - min(jaxint.evaluate(one).verdicts[0].margin_db for one in moved)


def _most_excess_db() -> float:
    use_precision(64)
    return max(excess_db(seed, 1.0) for seed in range(_CASES))


def measure() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shells.toml").write_text(tomli_w.dumps(_THREE_SHELLS), encoding="utf-8")
        Path(folder, "mask.toml").write_text(example_text("ngso-downlink-mask"), encoding="utf-8")
        commands, most = Commands(Path(folder)), "--maximise=constellation.pfd_mask.offsets_db"
        examining = commands.run("examine", "shells", is_cold=True)
        optimising = commands.run("optimise", "mask", most, "--everywhere", is_cold=True)
    excess = f"A dense search's worst place, dB below the one named, most of {_CASES} cases"
    targets = [
        Target("Examining three shells for four dishes, cold, in imports", examining, at_most=60),
        Target("Optimising 15 offsets everywhere, cold, in imports", optimising, at_most=200),
        Target(excess, in_fresh_process(_most_excess_db), at_most=0.15),
    ]
    return Findings(targets=targets)
