"""Stations and links whose antennas and limits differ by row."""

import numpy as np
import pytest

import jaxint
from tests.links import downlink, example
from tests.networks import changed


def assert_each_row_is_as_alone(listed, singles):
    for entry, keys in zip(jaxint.evaluate(jaxint.load(listed)).entries, singles, strict=True):
        alone = jaxint.evaluate(jaxint.load(keys)).verdicts
        np.testing.assert_allclose(
            [verdict[:4] for verdict in entry.verdicts], [verdict[:4] for verdict in alone], 1e-6
        )


@pytest.mark.thorough
@pytest.mark.parametrize(
    "patterns",
    [("F.699", "F.699"), ("F.699", "S.465")],
)
def test_stations(tmp_path, patterns):
    rows = list(zip(patterns, (1.2, 3.0), (-10.0, -4.0), (0.1, 0.01), strict=True))
    is_mixed = len(set(patterns)) > 1
    lines = ["antenna.pattern," * is_mixed + "Diameter (m),limits.0.level_db,limits.0.percent"]
    lines += [",".join(map(str, row if is_mixed else row[1:])) for row in rows]
    (tmp_path / "stations.csv").write_text("\n".join(lines))
    keys = downlink({"station.antenna": {"pattern": "F.699"}}, limits=[])
    singles = [
        changed(keys, {"station.antenna": {"pattern": pattern, "diameter_m": diameter_m}})
        | {"limits": [{"level_db": level_db, "percent": percent}]}
        for pattern, diameter_m, level_db, percent in rows
    ]
    listed = changed(keys, {"station.file": str(tmp_path / "stations.csv")})
    assert_each_row_is_as_alone(listed, singles)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore:orbits:jaxint.InputWarning")
def test_links():
    def hop(diameter_m, level_db):
        changes = {
            "link.antenna": {"pattern": "F.699", "diameter_m": diameter_m},
            "orbits.duration_s": 3600.0,
            "orbits.step_s": 10.0,
        }
        return example("fixed-link", changes, limits=[{"level_db": level_db, "percent": 0.01}])

    assert_each_row_is_as_alone(hop([1.2, 3.0], [30.0, 35.0]), [hop(1.2, 30.0), hop(3.0, 35.0)])
