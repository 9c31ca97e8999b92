"""Results as JSON."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

import jaxint
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.studies.conclusions import trade_off_words, uncertainty_cost_db
from jaxint.studies.optimisation.solve import Optimum
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Chances, Result
from jaxint.studies.verdicts import Verdict, overall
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
    verdict = overall(result.verdict for result in results)
    return json.dumps(head | {"met": verdict == "met", "verdict": verdict, "scenarios": records})


def worst_place_json(found: WorstPlace) -> str:
    """The result at the worst place, with that place and the map. What is not finite is null."""
    place = {
        "lat_deg": found.lat_deg,
        "relative_longitude_deg": found.relative_longitude_deg,
        "elevation_deg": found.elevation_deg,
        "margin_db": _finite(found.margin_db),
    }
    grid = {
        "lat_deg": found.map_lat_deg,
        "relative_longitude_deg": found.map_relative_longitude_deg,
        "margin_db": _finite(found.map_margin_db),
    }
    return result_json(found.result, worst_place=place, map=grid)


def optimum_json(optimum: Optimum, results: Sequence[Result], warnings: Sequence[str]) -> str:
    first, *others = records = [_curve_and_verdicts(result) for result in results]
    for record, result in zip(records, results, strict=True):
        record["conclusion"] = " ".join(
            [record["conclusion"], *result.description.optimum_remarks()]
        )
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
    if (cost_db := uncertainty_cost_db(optimum.margins_db, results)) is not None:
        found["uncertainty_cost_db"] = cost_db
    return _json(results[0].scenario.model, first | found, warnings)


def trade_off_json(found: TradeOff, model: str, warnings: Sequence[str], **more: Any) -> str:
    optima = found.optima

    def where_feasible(rows: Any) -> list[Any]:
        return [row if is_met else None for row, is_met in zip(rows, optima.feasible, strict=True)]

    record = {
        "vary": {found.key: found.values},
        "optimum": {key: where_feasible(rows) for key, rows in optima.values.items()},
        "objective": where_feasible(optima.objective),
        "feasible": optima.feasible,
        "verdict": trade_off_words(found),
        "converged": optima.converged,
        "binds": optima.binds,
    }
    return _json(model, more | record, warnings)


def level_record(scenario: Scenario) -> dict[str, Any]:
    """To go with any verdict: what its levels measure, and what could turn it."""
    record: dict[str, Any] = {"level": scenario.level_name(), "notes": scenario.verdict_notes()}
    if scenario.uncertainty is not None:
        record["confidence_percent"] = scenario.uncertainty.confidence_percent
    return record | describe(scenario).level_keys()


def _curve_and_verdicts(result: Result) -> dict[str, Any]:
    def figures(found: dict[str, Any]) -> dict[str, Any]:
        spec_of = result.description.figure
        return {
            name: None if not np.ndim(value) and spec_of(name).is_absent(value) else value
            for name, value in found.items()
        }

    entries = [
        {
            "name": entry.name,
            "met": entry.met,
            "verdict": entry.verdict,
            "limits": list(map(_limit, entry.verdicts)),
            "figures": figures(entry.figures),
        }
        for entry in result.entries
    ]
    limits = list(map(_limit, result.verdicts))
    for at, limit in enumerate(limits):
        if points := result.table_verdicts.get(limit["key"]):
            limit["points"] = list(map(_limit, points))
        if result.alternatives:
            limit["margin_db_when"] = {
                words: _finite(rows_db[:, at].min())
                for words, rows_db in result.alternatives.items()
            }
    return {
        **level_record(result.scenario),
        "met": result.met,
        "verdict": result.verdict,
        "conclusion": result.conclusion(),
        "levels_db": result.levels_db,
        "exceedance_percent": result.exceedance_percent,
        "limits": limits,
        "figures": figures(result.figures),
        **({"masks": [mask._asdict() for mask in result.masks]} if result.masks else {}),
        **({"uncertainty": _chances(result.uncertainty)} if result.uncertainty else {}),
        **({"entries": entries} if entries else {}),
    }


def _chances(chances: Chances) -> dict[str, Any]:
    shares = [one and one._asdict() for one in chances.variance_shares]
    return chances._asdict() | {"variance_shares": shares}


def _limit(verdict: Verdict) -> dict[str, Any]:
    return {key: _finite(x) if isinstance(x, float) else x for key, x in verdict._asdict().items()}


def _finite(values: Any) -> Any:
    """A margin that has no bound is null, and -0.0 is 0.0."""
    return np.where(np.isfinite(values), np.add(values, 0.0), np.array(None))


def _json(model: str, record: dict[str, Any], warnings: Sequence[str]) -> str:
    head = {"format": FORMAT, "model": model, "jaxint": jaxint.__version__}
    whole = head | record | {"warnings": list(warnings)}
    return json.dumps(whole, allow_nan=False, default=lambda array: np.asarray(array).tolist())
