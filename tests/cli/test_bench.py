"""`jaxint bench`, and the reference values that it ships."""

import json
from pathlib import Path

import numpy as np
import pytest

from jaxint.bench import measuring
from jaxint.models.folders import built_in_folders
from jaxint.models.registry import built_in_workloads
from reference import (
    fixed_link,
    link_degradation,
    location_grid,
    ngso_downlink,
    ngso_sharing,
    rain_cir,
    vsat_uplink,
)
from tests.networks import changed

WORKS = {work.name: work for works in built_in_workloads().values() for work in works}


def counted_percent(drawn_db, levels_db):
    return 100 * (drawn_db[:, None] > levels_db).mean(axis=0)


def gridded(keys, levels_db):
    drawn = location_grid.simulated(keys, 2_000_000, np.random.default_rng(0))
    return counted_percent(drawn.actual_db - drawn.gridded_db, levels_db)


def stepped(keys, levels_db):
    times_s = np.random.default_rng(0).uniform(0, 1e9, (100, 10_000))
    places_km = (ngso_downlink.walker_km(keys["constellation"], some_s) for some_s in times_s)
    drawn_db = np.concatenate([ngso_downlink.aggregate_db(keys, km) for km in places_km])
    return counted_percent(drawn_db, levels_db)


def hop(keys, levels_db):
    link, bins = keys["link"], keys["interference"]
    rises_db = 10 * np.log10(1 + 10 ** ((bins["levels_dbw"] - link["noise_dbw"]) / 10))
    occurrence = fixed_link.level_hop_percent(keys, link["length_km"])
    return fixed_link.fade_percent(levels_db[:, None] - rises_db, occurrence) @ bins["probability"]


REFERENCES = {
    "vsat-uplink": vsat_uplink.exceedance_percent,
    "location-grid": gridded,
    "rain-cir": lambda keys, levels_db: [
        rain_cir.integral_percent(rain_cir.fades_of(keys), level_db) for level_db in levels_db
    ],
    "ngso-downlink, exact": ngso_downlink.counted_percent,
    "ngso-downlink, long-run": stepped,
    "ngso-sharing": ngso_sharing.exceedance_percent,
    "fixed-link": hop,
    "link-degradation": link_degradation.exceedance_percent,
}


def reference_percent(work):
    keys, levels_db = measuring.keys_of_workload(work), np.array(work.levels_db, float)
    return [REFERENCES[work.name](changed(keys, {work.key: end}), levels_db) for end in work.ends]


@pytest.mark.thorough
@pytest.mark.parametrize("name", WORKS)
def test_the_shipped_values_are_the_references_and_this_device_meets_them(name):
    work = WORKS[name]
    np.testing.assert_allclose(work.reference_percent, reference_percent(work), rtol=1e-4)
    scenario = measuring.load(measuring.keys_of_workload(work))
    found = measuring._timed(work, scenario, lambda s: measuring.exceedance(s, work.levels_db), 2)
    assert found[-1]


def test_every_model_is_timed():
    assert built_in_workloads().keys() == built_in_folders().keys()


@pytest.fixture
def quick(command, monkeypatch):
    monkeypatch.setattr(measuring, "in_fresh_process", lambda function, *given: function(*given))
    timed = measuring._timed
    monkeypatch.setattr(measuring, "_timed", lambda *given: timed(*given[:-1], 16))
    return lambda *more: command("bench", "--quick", "--model", "fixed-link", *more)


def test_a_run_is_stored_compared_and_drawn(command, quick):
    ran = quick("--out", "a.json")
    assert (ran.status, "agrees with the reference" in ran.out) == (0, True)
    keys = json.loads(Path("a.json").read_text())
    assert [row["with_gradient"] for row in keys["measurements"]] == [False, True]
    assert {"device", "drivers", "jax"} <= keys["setting"].keys()
    for row in keys["measurements"]:
        assert row["least_rate"] <= row["rate"] <= row["most_rate"]
        row.update({key: 300 * row[key] for key in ("rate", "least_rate", "most_rate")})
    Path("b.json").write_text(json.dumps(keys | {"setting": keys["setting"] | {"jax": "9.9"}}))
    ran = command("bench", "--compare", "a.json", "b.json", "--plot", "both.svg")
    assert (ran.status, ran.out.count(" 300.00"), "9.9" in ran.out) == (0, 2, True)
    assert "b.json, float32, gradient" in Path("both.svg").read_text()


def test_a_device_that_is_wrong_fails(quick, monkeypatch):
    right = measuring.exceedance
    monkeypatch.setattr(measuring, "exceedance", lambda *both: 1.02 * right(*both))
    ran = quick()
    assert (ran.status, "WRONG numbers for: fixed-link in float32" in ran.out) == (1, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "line 1 is no JSON"),
        ("[]", 'no "format"'),
        ('{"format": 1, "setting": {}, "failures": [], "measurements": [3]}', "measurement 0"),
    ],
)
def test_a_file_that_is_no_run_is_refused(command, text, cause):
    Path("a.json").write_text(text)
    ran = command("bench", "--compare", "a.json", "b.json")
    assert (ran.status, ran.err.startswith("a.json: "), cause in ran.err) == (2, True, True)
