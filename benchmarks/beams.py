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
from reference import beams as reference

BEAMS, FEWER, MORE = 100, 25, 400
PERCENT, WITHIN_DB = 0.01, 0.1


def network_keys(beams: int) -> dict[str, Any]:
    """The beams are clusters of the sites, and are each on for 70 % of the time."""
    keys = work.network_keys()
    places_deg = np.column_stack([keys["regions"][0][key] for key in ("lat_deg", "lon_deg")])
    keys["regions"][0]["beam"] = kmeans2(places_deg, beams, minit="++", rng=0)[1]
    return keys | {"activity_percent": 70.0}


def own_run(beams: int, bits: int) -> tuple[float, float, float]:
    """The level, the seconds to find it once compiled, and those to the first answer."""
    use_precision(bits)
    scenario = jaxint.load(network_keys(beams))
    first_s, level_db = timed(lambda: jaxint.level_exceeded(scenario, PERCENT))
    (seconds,) = median_seconds(lambda: jaxint.level_exceeded(scenario, PERCENT), repeats=15)
    return float(level_db), seconds, first_s


def measure() -> Findings:
    keys = network_keys(BEAMS)
    runs = {bits: in_fresh_process(own_run, BEAMS, bits) for bits in PRECISIONS}
    near_db = reference.level_exceeded_db(keys, PERCENT * np.exp([0.2, 0, -0.2]), runs[64][0] + 1)
    # Enough for 19 runs in 20 to be within the accuracy, from the slope of the exact curve.
    per_db = 0.4 / (near_db[2] - near_db[0])
    draws = math.ceil((1.96 / (WITHIN_DB * per_db)) ** 2 / (PERCENT / 100))
    drawn = [timed(functools.partial(level_exceeded_db, keys, PERCENT, draws, n)) for n in range(3)]
    drawn_s, drawn_db = np.transpose(drawn)
    peer = Run(float(np.median(drawn_s)), float(np.abs(drawn_db - near_db[1]).max()))
    own = {
        f"jaxint, float{bits}": Run(seconds, abs(level_db - near_db[1]), first_s)
        for bits, (level_db, seconds, first_s) in runs.items()
    }
    fewer, more = (in_fresh_process(own_run, beams, 64) for beams in (FEWER, MORE))
    name = f"{BEAMS} beams of {work.SITES} sites, the level at {PERCENT} %; errors are in dB"
    growth = f"with {MORE} beams over that with {FEWER}"
    return Findings(
        works={name: {f"Monte Carlo in NumPy, {draws:,} draws": peer} | own},
        targets=[
            *(
                Target(f"Beams: times as fast as NumPy, {method}", peer.seconds / run.seconds, 100)
                for method, run in own.items()
            ),
            Target(f"Beams: time {growth}", more[1] / fewer[1], at_most=MORE / FEWER),
            Target(f"Beams: compile time {growth}", more[2] / fewer[2], at_most=1.25),
        ],
    )
