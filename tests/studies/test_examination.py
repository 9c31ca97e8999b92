import json
import re

import jax
import numpy as np
import pytest
import tomli_w

import jaxint
from jaxint.radio import article_21, article_22
from jaxint.studies.places.pfd import worst_pfd
from tests.links import example
from tests.networks import changed

SHELL = {"altitude_km": 900.0, "inclination_deg": 40.0, "count": 48, "planes": 6}
MASK = {
    "latitudes_deg": [0.0],
    "alphas_deg": [-20.0, 0.0, 20.0],
    "delta_longitudes_deg": [-60.0, 0.0, 60.0],
    "pfd_dbw_m2": [[[-152.0] * 3, [-168.0] * 3, [-152.0] * 3]],
}


def system(changes=None, rules=None, **top):
    keys = {"model": "ngso-downlink", "frequency_ghz": 11.2, "long_run": {"samples": 2048}}
    rules = SHELL | (rules or {"pfd_mask": MASK, "most_transmitting": 1})
    return changed(keys | {"constellation": rules} | top, changes)


def pfd_of(keys):
    asked = jaxint.load(keys).examined()
    return worst_pfd(next(iter(asked.dishes.values())), asked.pfd_limits["constellation"])[0]


@pytest.mark.parametrize(
    ("frequency_ghz", "tables", "count", "least_deg"),
    [
        (3.7, {"22-1E"}, 8, 10),
        (11.7, {"22-1A"}, 4, 10),
        (12.0, {"22-1A", "22-1D"}, 12, 10),
        (17.5, {"22-1B"}, 3, 20),
        (20.2, {"22-1C"}, 4, 20),
    ],
)
def test_the_frequency_alone_picks_the_tables(frequency_ghz, tables, count, least_deg):
    asked = jaxint.load(system(frequency_ghz=frequency_ghz)).examined()
    assert {name.split()[0] for name in asked.dishes} == tables
    assert (len(asked.dishes), asked.least_elevation_deg) == (count, least_deg)
    assert any("NOT examined" in note for note in asked.notes) == (frequency_ghz == 11.7)
    assert not any(np.any([*one.misapplied_limits().values()]) for one in asked.dishes.values())


def test_dishes_that_share_a_program_keep_their_own_limits():
    for name in ("22-1A 0.6 m", "22-1A 10 m", "76-1D 1.8 m"):
        family, diameter_m = article_22.family_of(name), article_22.dish_m(name)
        shared = jax.jit(article_22.points_by_dish, static_argnums=0)(family, diameter_m, 60.0)
        own = article_22.limit_points(name, np.float64(60.0))
        assert np.unique(np.transpose(shared), axis=0) == pytest.approx(
            np.unique(np.transpose(own), axis=0)
        )


@pytest.mark.parametrize(
    ("frequency_ghz", "shell", "limits_db"),
    [
        (11.7, {}, (-126, -116)),
        (12.2, {}, (-124, -114)),
        (12.2, {"altitude_km": 19_000.0}, (-129, -114)),
        (4.0, {"count": 198}, (-138 - 5 * np.log10(99), -126)),
        (18.0, {}, (-115, -105)),
        (18.0, {"count": 288}, (-125, -105)),
        (18.0, {"count": 702}, (-131, -105)),
        (18.0, {"count": 1200, "altitude_km": 500.0}, (-135.3, -105)),
    ],
)
def test_article_21_has_its_published_rows(frequency_ghz, shell, limits_db):
    rules = jaxint.radio.Constellation(**SHELL | shell, eirp_dbw_hz=-60.0)
    assert np.ravel(article_21.pfd_limit(rules, frequency_ghz)) == pytest.approx(limits_db)


def test_an_even_eirp_is_nearest_article_21_at_five_degrees():
    found = pfd_of(system(rules={"eirp_dbw_hz": -50.0, "altitude_km": 1500.0}))
    earth_km, sine = 6378.145, np.sin(np.radians(5))
    range_m = 1e3 * (np.sqrt(7878.137**2 - earth_km**2 * (1 - sine**2)) - earth_km * sine)
    assert found.margin_db == pytest.approx(
        -126 - 10 + 10 * np.log10(4 * np.pi * range_m**2), abs=2e-3
    )
    assert (found.verdict, found.elevation_deg) == ("met", pytest.approx(5, abs=0.02))


def test_one_narrow_cell_of_a_mask_misses_article_21():
    table = np.full((3, 5, 3), -150.0)
    table[1, 2, 1] = -129.0
    mask = {"latitudes_deg": [9, 10, 11], "alphas_deg": [-20, 6.5, 7, 7.5, 20], "pfd_dbw_m2": table}
    found = pfd_of(system(rules={"pfd_mask": mask | {"delta_longitudes_deg": [-2, 0, 2]}}))
    assert found.verdict == "missed"
    assert found.margin_db == pytest.approx(-116 + 129 - 10 * np.log10(25), abs=0.01)


@pytest.mark.parametrize(
    ("row", "symmetry"),
    [
        ([[-152] * 3, [-168] * 3, [-152] * 3], (True, True)),
        ([[-146] * 3, [-168] * 3, [-152] * 3], (False, True)),
        ([[-146, -152, -158], [-168] * 3, [-146, -152, -158]], (True, False)),
    ],
)
@pytest.mark.thorough
def test_a_place_is_taken_for_its_mirror_image_only_where_the_curves_agree(row, symmetry):
    changes = {"constellation.pfd_mask.pfd_dbw_m2": [row], "long_run.samples": 16_384}
    dish = jaxint.load(system(changes)).examined().dishes["22-1A 0.6 m"]

    def level_db(lat_deg, east_deg):
        place = {"station.lat_deg": lat_deg, "station.gso_longitude_deg": east_deg}
        return jaxint.level_exceeded(jaxint.replace(dish, place), np.array([30.0, 5.0]))

    gaps_db = [
        abs(level_db(*image) - level_db(25.0, 40.0)).max()
        for image in ((-25.0, 40.0), (25.0, -40.0))
    ]
    assert dish.mirror_symmetry() == tuple(gap_db < 0.15 for gap_db in gaps_db) == symmetry


@pytest.mark.thorough
def test_several_systems_add_up_against_resolution_76():
    rules = SHELL | {"eirp_dbw_hz": -75.0}
    keys = system({"constellation": None}, constellations=[rules, rules | {"offset_db": -10.0}])
    asked = jaxint.load(keys).examined()
    assert (asked.regulation, [*asked.pfd_limits]) == ("Resolution 76", [*asked.systems])
    dish = asked.dishes["76-1A 0.6 m"]
    alone_db = jax.jit(type(dish).system_levels_db)(dish, np.float64(10.0))
    assert alone_db["constellations.0"] - alone_db["constellations.1"] == pytest.approx(
        10, abs=1e-6
    )
    # Satellites of two shells are as independent as those of two systems.
    mixed = rules | {"shells": [SHELL | {"altitude_km": 900.001}]}
    shells = jaxint.load(system(rules=mixed)).examined().dishes["22-1A 0.6 m"]
    systems, percent = jaxint.replace(dish, {"constellations.1.offset_db": 0.0}), [50, 10, 1]
    found_db, expected_db = (jaxint.level_exceeded(one, percent) for one in (systems, shells))
    assert np.asarray(found_db) == pytest.approx(np.asarray(expected_db), abs=0.5)


@pytest.mark.thorough
@pytest.mark.usefixtures("optimised")
def test_a_system_that_fails_is_brought_to_pass_everywhere(command, tmp_path):
    (tmp_path / "a.toml").write_text(tomli_w.dumps(system()))
    ran = command("examine", "a.toml", "--strict", "--json", "--plot=a.png", "--report=a.html")
    before = json.loads(ran.out)
    assert (ran.status, before["verdict"], before["pfd"][0]["met"]) == (1, "missed", True)
    assert [entry["name"] for entry in before["entries"]] == article_22.tables_at(11.2, False)
    report = re.sub(r'src="[^"]*"', "", (tmp_path / "a.html").read_text(encoding="utf-8"))
    assert (report.count("<img"), "900 km, 40°" in report, "Bureau" in report) == (9, True, True)
    for entry in before["entries"]:
        (limit,), place = entry["limits"], entry["worst_place"]
        assert limit["margin_low_db"] < place["margin_db"] - 0.15
        assert place["elevation_deg"] >= 10

    most = ["optimise", "a.toml", "--maximise=constellation.offset_db", "--everywhere"]
    ran = command(*most, "--out=b.toml", "--json")
    least_db = min(entry["worst_place"]["margin_db"] for entry in before["entries"])
    assert ran.status == 0
    assert least_db - 2 < json.loads(ran.out)["objective"] < least_db - 0.15
    assert command("examine", "b.toml", "--strict", "--set=long_run.seed=7").status == 0

    ran = command(*most, f"--bounds=constellation.offset_db={least_db + 1}:", "--out=c.toml")
    assert (ran.status, (tmp_path / "c.toml").exists()) == (1, False)
    assert "No values within the bounds" in ran.err


@pytest.mark.parametrize(
    ("call", "keys", "message"),
    [
        (jaxint.examine, example("rain-cir-italy"), 'only "ngso-downlink" is examined'),
        (jaxint.examine, system(frequency_ghz=14.0), "10.7 to 12.75.* not at 14 GHz"),
        (jaxint.evaluate, system(), "station: missing"),
        (jaxint.worst_place, system(), "station: missing"),
        (
            lambda one: jaxint.optimise(one, maximise="frequency_ghz", everywhere=True),
            system(),
            "frequency_ghz: an examination sets this itself",
        ),
        (
            lambda one: jaxint.optimise(
                [one, one], maximise="constellation.offset_db", everywhere=True
            ),
            system(),
            "it takes one scenario",
        ),
    ],
)
def test_what_cannot_be_examined_is_refused(call, keys, message):
    with pytest.raises(jaxint.InputError, match=message):
        call(jaxint.load(keys))
