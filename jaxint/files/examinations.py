"""An examination, and an optimum that was found against one, as JSON."""

import json
import math
from typing import Any

import numpy as np

import jaxint
from jaxint.files.results import FORMAT, worst_place_json
from jaxint.studies.examination import Examination, ExaminedDish
from jaxint.studies.optimisation.everywhere import ExaminedOptimum
from jaxint.studies.places.pfd import PfdVerdict

_OF_A_DISH = ("met", "verdict", "limits", "worst_place", "levels_db", "exceedance_percent", "map")


def examination_json(examination: Examination, **more: Any) -> str:
    """`limits` and `worst_place` at the top are those of the worst dish."""
    entries = [*map(_dish, examination.entries)]
    worst = entries[examination.entries.index(examination.worst())]
    record = {
        "format": FORMAT,
        "model": examination.scenario.model,
        "jaxint": jaxint.__version__,
        "regulation": examination.regulation,
        "least_elevation_deg": examination.least_elevation_deg,
        "met": examination.met,
        "verdict": examination.verdict,
        "conclusion": examination.conclusion(),
        "limits": worst["limits"],
        "worst_place": worst["worst_place"],
        "entries": entries,
        "pfd": [*map(_pfd, examination.pfd)],
        "notes": examination.notes,
        "warnings": examination.warnings,
    }
    return json.dumps(record | more, allow_nan=False, default=lambda x: np.asarray(x).tolist())


def examined_optimum_json(optimum: ExaminedOptimum, warnings: list[str]) -> str:
    return examination_json(
        optimum.examination,
        optimum=optimum.values,
        objective=optimum.objective,
        start=optimum.start.values,
        start_objective=optimum.start.objective,
        converged=optimum.converged,
        feasible=optimum.feasible,
        warnings=warnings,
    )


def _dish(entry: ExaminedDish) -> dict[str, Any]:
    whole = json.loads(worst_place_json(entry.worst_place))
    shares = {"shares_percent": entry.shares_percent} if entry.shares_percent else {}
    return {"name": entry.name, **{key: whole[key] for key in _OF_A_DISH}, **shares}


def _pfd(verdict: PfdVerdict) -> dict[str, Any]:
    names = (*verdict._fields, "margin_db", "margin_low_db", "verdict", "met")
    values = {name: getattr(verdict, name) for name in names}
    return {name: None if x in (math.inf, -math.inf) else x for name, x in values.items()}
