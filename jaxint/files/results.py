"""Results as JSON."""

import json
from collections.abc import Sequence

import jaxint
from jaxint.studies.results import Result

FORMAT = 1


def result_json(result: Result, cautions: Sequence[str]) -> str:
    record = {
        "format": FORMAT,
        "model": result.scenario.model,
        "jaxint": jaxint.__version__,
        "levels_db": result.levels_db.tolist(),
        "exceedance_percent": result.exceedance_percent.tolist(),
        "limits": [verdict._asdict() for verdict in result.verdicts],
        "figures": {name: values.tolist() for name, values in result.figures.items()},
        "warnings": list(cautions),
    }
    return json.dumps(record, allow_nan=False)
