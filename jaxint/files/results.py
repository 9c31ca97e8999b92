"""Results as JSON."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

import jaxint
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.studies.optimisation.solve import Optimum
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result
from jaxint.studies.worst_place import WorstPlace

FORMAT = 1


def result_json(result: Result, **more: Any) -> str:
    return _json(result.scenario.model, _curve_and_verdicts(result) | more, result.warnings)


def comparison_json(names: Sequence[str], results: Sequence[Result]) -> str:
    """Each of `scenarios` is what its file alone would give, with its `name` and `met`."""
    records = [
        {"name": name, "met": result.met} | json.loads(result_json(result))
        for name, result in zip(names, results, strict=True)
    ]
    head = {"format": FORMAT, "jaxint": jaxint.__version__}
    return json.dumps(head | {"met": all(one.met for one in results), "scenarios": records})


def worst_place_json(found: WorstPlace) -> str:
    """The result at the worst place, with that place and the map. What is not finite is null."""

    def finite(values: Any) -> Any:
        return np.where(np.isfinite(values), values, np.array(None))

    place = {
        "lat_deg": found.lat_deg,
        "relative_longitude_deg": found.relative_longitude_deg,
        "elevation_deg": found.elevation_deg,
        "margin_db": finite(found.margin_db),
    }
    grid = {
        "lat_deg": found.map_lat_deg,
        "relative_longitude_deg": found.map_relative_longitude_deg,
        "margin_db": finite(found.map_margin_db),
    }
    return result_json(found.result, worst_place=place, map=grid)


def optimum_json(optimum: Optimum, results: Sequence[Result], cautions: Sequence[str]) -> str:
    first, *others = records = [_curve_and_verdicts(result) for result in results]
    limits = [limit for record in records for limit in record["limits"]]
    for limit, binds, multiplier in zip(limits, optimum.binds, optimum.multipliers, strict=True):
        limit["binds"] = binds
        limit["multiplier"] = multiplier if optimum.converged and np.isfinite(multiplier) else None
    found = {
        "optimum": optimum.values,
        "objective": optimum.objective,
        "start": optimum.start.values,
        "start_objective": optimum.start.objective,
        "converged": optimum.converged,
        "further_scenarios": others,
    }
    return _json(results[0].scenario.model, first | found, cautions)


def trade_off_json(found: TradeOff, model: str, cautions: Sequence[str], **more: Any) -> str:
    optima = found.optima

    def where_feasible(rows: Any) -> list[Any]:
        return [row if is_met else None for row, is_met in zip(rows, optima.feasible, strict=True)]

    record = {
        "vary": {found.key: found.values},
        "optimum": {key: where_feasible(rows) for key, rows in optima.values.items()},
        "objective": where_feasible(optima.objective),
        "feasible": optima.feasible,
        "converged": optima.converged,
        "binds": optima.binds,
    }
    return _json(model, more | record, cautions)


def level_record(scenario: Scenario) -> dict[str, Any]:
    """To go with any verdict: what its levels measure, and what could turn it."""
    record = {"level": scenario.level_name(), "notes": scenario.verdict_notes()}
    return record | describe(scenario).level_keys()


def _curve_and_verdicts(result: Result) -> dict[str, Any]:
    entries = [
        {
            "name": entry.name,
            "met": entry.worst_margin_db() >= 0,
            "limits": [verdict._asdict() for verdict in entry.verdicts],
            "figures": entry.figures,
        }
        for entry in result.entries
    ]
    limits = [verdict._asdict() for verdict in result.verdicts]
    for limit in limits:
        if points := result.table_verdicts.get(limit["key"]):
            limit["points"] = [point._asdict() for point in points]
    return {
        **level_record(result.scenario),
        "levels_db": result.levels_db,
        "exceedance_percent": result.exceedance_percent,
        "limits": limits,
        "figures": result.figures,
        **({"entries": entries} if entries else {}),
    }


def _json(model: str, record: dict[str, Any], cautions: Sequence[str]) -> str:
    head = {"format": FORMAT, "model": model, "jaxint": jaxint.__version__}
    whole = head | record | {"warnings": list(cautions)}
    return json.dumps(whole, allow_nan=False, default=lambda array: np.asarray(array).tolist())
