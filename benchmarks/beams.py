"""100 beams of 5 571 sites in all against a NumPy simulation, and how time grows with the beams."""

import functools
import math
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

import jaxint
from benchmarks import vsat_work as work
from benchmarks.findings import Findings, Run, Target
from benchmarks.measure import PRECISIONS, median_seconds, timed, use_precision
from benchmarks.peers.beams_numpy import level_exceeded_db
from jaxint.bench.measuring import in_fresh_process
from reference import Keys, beams as reference

BEAMS, FEWER, MORE = 100, 25, 400
PERCENT, WITHIN_DB = 0.01, 0.1
# The more beams a victim hears, the steeper is their sum's tail, and the fewer draws it needs.
VICTIMS = {
    "a wide beam": {},
    "a spot beam": {"half_beamwidth_deg": 1.0, "peak_gain_dbi": 38.0},
}
_MOST_PLAIN_DRAWS = 30_000


def network_keys(beams: int, victim: str) -> dict[str, Any]:
    """The beams are clusters of the sites, and are each on for 70 % of the time."""
    keys = work.network_keys()
    places_deg = np.column_stack([keys["regions"][0][key] for key in ("lat_deg", "lon_deg")])
    keys["regions"][0]["beam"] = kmeans2(places_deg, beams, minit="++", rng=0)[1]
    keys["victim"]["antenna"] |= VICTIMS[victim]
    return keys | {"activity_percent": 70.0}


def own_runs(beams: int, bits: int, *victims: str) -> dict[str, tuple[float, float, float]]:
    """For each victim the level, the seconds once compiled, and those of the first call."""
    use_precision(bits)
    runs = {}
    for victim in victims:
        scenario = jaxint.load(network_keys(beams, victim))
        call = functools.partial(jaxint.level_exceeded, scenario, PERCENT)
        first_s, level_db = timed(call)
        runs[victim] = float(level_db), median_seconds(call, repeats=15)[0], first_s
    return runs


def simulations(keys: Keys, about_db: float) -> tuple[float, dict[str, Run]]:
    """The exact level, and the runs that find it to `WITHIN_DB` 19 times in 20."""
    near_db = reference.level_exceeded_db(keys, PERCENT * np.exp([0.2, 0, -0.2]), about_db + 1)
    per_db = 0.4 / (near_db[2] - near_db[0])
    draws = math.ceil((1.96 / (WITHIN_DB * per_db)) ** 2 / (PERCENT / 100))
    drawn = [timed(functools.partial(level_exceeded_db, keys, PERCENT, draws, n)) for n in range(3)]
    drawn_s, drawn_db = np.transpose(drawn)
    some, random = min(draws, _MOST_PLAIN_DRAWS), np.random.default_rng(0)
    plain_s, _ = timed(lambda: reference.simulated_powers(keys, some, random))
    return near_db[1], {
        f"Tuned NumPy, {draws:,} draws": Run(
            np.median(drawn_s), np.abs(drawn_db - near_db[1]).max()
        ),
        f"Plain NumPy, scaled from {some:,} draws": Run(plain_s * draws / some),
    }


def measure() -> Findings:
    findings, first = Findings(), next(iter(VICTIMS))
    by_bits = {bits: in_fresh_process(own_runs, BEAMS, bits, *VICTIMS) for bits in PRECISIONS}
    for victim in VICTIMS:
        exact_db, peers = simulations(network_keys(BEAMS, victim), by_bits[64][victim][0])
        own = {
            f"jaxint, float{bits}": Run(
                runs[victim][1], abs(runs[victim][0] - exact_db), runs[first][2]
            )
            for bits, runs in by_bits.items()
        }
        name = f"{BEAMS} beams of {work.SITES} sites into {victim}, at {PERCENT} %; errors in dB"
        findings.works[name] = peers | own
        findings.targets += [
            Target(
                f"Beams into {victim}: times as fast as {peer.partition(',')[0]}, float64",
                run.seconds / own["jaxint, float64"].seconds,
                at_least=100,
            )
            for peer, run in peers.items()
        ]
    fewer, more = (in_fresh_process(own_runs, beams, 64, first)[first] for beams in (FEWER, MORE))
    growth = f"with {MORE} beams over that with {FEWER}"
    findings.targets += [
        Target(f"Beams: time {growth}", more[1] / fewer[1], at_most=MORE / FEWER),
        Target(f"Beams: compile time {growth}", more[2] / fewer[2], at_most=1.25),
    ]
    return findings
