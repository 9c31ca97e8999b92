"""Run these after `pip install .`."""

from pathlib import Path

import jaxint
from jaxint.testing import check_contract

SCENARIO = Path(__file__).resolve().parents[1] / "scenario.toml"


def test_the_model_keeps_the_contract() -> None:
    check_contract(jaxint.load(SCENARIO), edges=[{"receiver.off_axis_deg": 0.0}])
