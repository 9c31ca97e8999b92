"""Run these after `pip install .`."""

from pathlib import Path

import jaxint
from jaxint.testing import check_contract

SCENARIO = Path(__file__).resolve().parents[1] / "scenario.toml"


def test_the_model_keeps_the_contract() -> None:
    check_contract(jaxint.load(SCENARIO), edges=[{"receiver.off_axis_deg": 0.0}])


def test_the_link_budget_adds_up_to_the_models_level() -> None:
    result = jaxint.evaluate(jaxint.load(SCENARIO))
    rarest = min(result.verdicts, key=lambda verdict: verdict.percent)
    budget = result.description.link_budget(result)
    assert budget is not None
    assert abs(budget.summed()[-1].value - (rarest.level_db - rarest.margin_db)) < 1e-3
