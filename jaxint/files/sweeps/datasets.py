"""A sweep's results, gathered into a labelled dataset."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from jaxint.backend.precision import common_float
from jaxint.files.keys import keys_in
from jaxint.files.scenarios import FORMAT as SCENARIO_FORMAT
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.rebuilding import with_fields
from jaxint.studies.judging import as_infinite
from jaxint.studies.sweeps.checks import Checked
from jaxint.studies.sweeps.plan import ROW, Plan
from jaxint.studies.sweeps.task import ENTRY_PREFIX, Outcome
from jaxint.studies.sweeps.versions import code_versions
from jaxint.studies.verdicts import MASK_ROUNDING_DB, word_for

FORMAT = 1
LEVEL, LIMIT, ENTRY = "level_db", "limit", "entry"
BY_LIMIT = ("limit_level_db", "limit_percent", "limit_exceedance_percent", "margin_db")
MARGIN_ENDS = ("margin_low_db", "margin_high_db")
OF_UNCERTAINTY = ("nominal_margin_db", "chance_met_percent")
_VERSION_KEYS = ("jaxint", "jaxint_source", "jax", "jaxlib", "numpy", "scipy", "plugins")


def attributes_of(scenario: Scenario, plan: Plan, checked: Checked) -> dict[str, Any]:
    keys = {"format": SCENARIO_FORMAT, "model": scenario.model, **keys_in(scenario)}
    return {
        "format": FORMAT,
        "model": scenario.model,
        "level": _title(plan, checked.level_names),
        "level_label": _level_label(scenario, plan, checked),
        "limit_names": json.dumps(_limit_names(scenario, plan, checked), ensure_ascii=False),
        "limits_off_curve": "\n".join(
            key for key in checked.limit_keys if not describe(scenario).is_on_curve(key)
        ),
        **({} if scenario.title is None else {"title": scenario.title}),
        **_of_list(scenario, checked.entry_names),
        "notes": "\n".join(checked.verdict_notes),
        "precision": np.dtype(common_float(scenario)).name,
        **code_versions(),
        **{name: metadata.version(name) for name in ("numpy", "scipy")},
        "scenario": tomli_w.dumps(keys),
    }


def _of_list(scenario: Scenario, names: list[str]) -> dict[str, str]:
    if not names:
        return {}
    noun = describe(scenario).entry_noun()
    return {"entry_names": json.dumps(names, ensure_ascii=False), "entry_noun": noun}


def _level_label(scenario: Scenario, plan: Plan, checked: Checked) -> str:
    """The quantity on the axis of levels, which a varied key may change."""
    by_name: list[str] = []
    for variant in plan.variants():
        labels = set()
        for _, numbers in plan.extremes(variant):
            changes = dict(variant.shaping) | numbers
            at_top = {key: value for key, value in changes.items() if "." not in key}
            labels.add(describe(with_fields(scenario, **at_top)).level_label())
        by_name.append(labels.pop() if len(labels) == 1 else checked.level_names[len(by_name)])
    return " or ".join(dict.fromkeys(by_name))


def _limit_names(scenario: Scenario, plan: Plan, checked: Checked) -> list[str]:
    """Blank where there is none, or where it would state a value that is varied."""
    names = {f"limits.{index}": limit.name or "" for index, limit in enumerate(scenario.limits)}
    for key in {*scenario.model_limit_keys(), *scenario.criterion_keys()} - set(plan.keys):
        names[key] = describe(scenario).limit_name(key)
    return [names.get(key, "") for key in checked.limit_keys]


def _title(plan: Plan, level_names: Sequence[str]) -> str:
    """A line for each kind of level, with the names that select it."""
    if len(set(level_names)) == 1:
        return level_names[0]
    settings = [set(variant.shaping) for variant in plan.variants()]
    everywhere, lines = set.intersection(*settings), []
    for name in dict.fromkeys(level_names):
        shared = set.intersection(
            *(
                shaping
                for shaping, other in zip(settings, level_names, strict=True)
                if other == name
            )
        )
        selection = ", ".join(f"{key} = {value}" for key, value in sorted(shared - everywhere))
        lines.append(f"{name} (with {selection})" if selection else name)
    return "\n".join(lines)


def versions_in(attributes: Mapping[str, Any]) -> str:
    """The packages' versions, as a JSON object."""
    return json.dumps({key: attributes[key] for key in _VERSION_KEYS if key in attributes})


class Results:
    """Chunks may arrive in any order, more than once, and from different versions."""

    def __init__(
        self,
        plan: Plan,
        levels_db: np.ndarray,
        limit_keys: Sequence[str],
        attributes: Mapping[str, Any],
    ) -> None:
        self._plan, self._levels_db, self._limit_keys = plan, levels_db, limit_keys
        self._attributes, self.count = attributes, 0
        self.widths = {"exceedance_percent": len(levels_db)}
        self.widths |= dict.fromkeys(BY_LIMIT, len(limit_keys))
        self._arrays = {name: self._missing(width) for name, width in self.widths.items()}
        self.is_done, self._possible, self._met = np.zeros((3, plan.size()), bool)
        self._versions: list[str] = []
        self._version = np.full(plan.size(), -1, np.int16)

    def _missing(self, *shape: int) -> np.ndarray:
        return np.full((self._plan.size(), *shape), np.nan, self._attributes["precision"])

    def add(self, index: np.ndarray, outcome: Outcome, versions: str) -> None:
        is_finite = [
            np.isfinite(values).reshape(len(index), -1)
            for name, values in outcome.items()
            if not _is_by_entry(name, values)
        ]
        is_possible = np.hstack(is_finite).all(axis=1)
        for name, values in outcome.items():
            if name not in self._arrays:
                self._arrays[name] = self._missing(*values.shape[1:])
            self._arrays[name][index] = values
            self._arrays[name][index[~is_possible]] = np.nan
        self._possible[index] = is_possible
        # Chunks of earlier versions have no intervals and no masks.
        is_met = (outcome.get("margin_low_db", outcome["margin_db"]) >= 0).all(axis=1)
        is_met &= outcome.get("mask_margin_db", 0) >= -MASK_ROUNDING_DB
        self._met[index] = is_possible & is_met
        self.count += int(np.count_nonzero(~self.is_done[index]))
        self.is_done[index] = True
        if versions not in self._versions:
            self._versions.append(versions)
        self._version[index] = self._versions.index(versions)

    def of_other_versions(self) -> Counter[str]:
        """The scenarios of each version but the one in the attributes."""
        counts = Counter(
            {text: np.count_nonzero(self._version == n) for n, text in enumerate(self._versions)}
        )
        del counts[versions_in(self._attributes)]
        return +counts

    def dataset(self, warnings: Sequence[str], *, with_finished: bool = False) -> xr.Dataset:
        dimensions, shape = [axis.name for axis in self._plan.axes], self._plan.shape()
        arrays = dict(sorted(self._arrays.items())) | {"possible": self._possible, "met": self._met}
        attributes = {
            **self._attributes,
            "impossible": int(np.count_nonzero(self.is_done & ~self._possible)),
            "warnings": "\n".join(dict.fromkeys(warnings)),
        }
        if with_finished:
            arrays["finished"] = self.is_done
        if self.of_other_versions():
            arrays["computed_by"] = self._version
            attributes["versions"] = f"[{', '.join(self._versions)}]"
        for name in arrays.keys() - {"limit_level_db"}:
            if name.endswith("_db"):
                arrays[name] = as_infinite(arrays[name])
        if (low_db := arrays.get("entry_margin_low_db")) is not None:
            arrays["entry_met"] = (low_db >= 0).all(axis=2) & self._possible[:, None]
        variables = {}
        for name, values in arrays.items():
            last = [LEVEL] if name == "exceedance_percent" else [LIMIT]
            last = ([ENTRY, LIMIT] if _is_by_entry(name, values) else last)[: values.ndim - 1]
            variables[name] = ([*dimensions, *last], values.reshape(*shape, *values.shape[1:]))
        coordinates: dict[str, Any] = {
            LEVEL: self._levels_db,
            LIMIT: np.arange(len(self._limit_keys)),
            "limit_key": (LIMIT, np.array(self._limit_keys, str)),
        }
        if low_db is not None:
            # A folder that an earlier version began does not hold the names.
            names = json.loads(attributes.pop("entry_names", "[]")) or range(low_db.shape[1])
            coordinates[ENTRY] = np.array(names, str)
        for axis in self._plan.axes:
            coordinates |= {key: (axis.name, values) for key, values in axis.columns().items()}
        for axis in self._plan.axes:
            for heading, labels in axis.labels.items():
                # HDF5 keeps the slash for groups, and the point for the current one.
                name = heading.replace("/", "|").replace("\0", "")
                name = "label" if name in ("", ".") else name
                while name in {ROW, *variables, *coordinates, *dimensions}:
                    name += "_label"
                coordinates[name] = (axis.name, labels)
        return xr.Dataset(variables, coordinates, attributes)


def _is_by_entry(name: str, values: np.ndarray) -> bool:
    return name.startswith(ENTRY_PREFIX) and values.ndim > 1


def has_entries(dataset: xr.Dataset) -> bool:
    return ENTRY in dataset.dims


def entry_figures(dataset: xr.Dataset) -> list[str]:
    """The variables that have one number for each entry of each scenario."""
    return [
        str(name)
        for name, variable in dataset.data_vars.items()
        if variable.dims[-1:] == (ENTRY,) and variable.dtype.kind == "f"
    ]


def is_entry_unmet(dataset: xr.Dataset) -> xr.DataArray:
    """False where an entry's own margins are not known."""
    return (dataset["entry_margin_low_db"] < 0).any(LIMIT)


def is_uncertain(dataset: xr.Dataset) -> bool:
    return OF_UNCERTAINTY[0] in dataset.data_vars


def shown_margin_db(dataset: xr.Dataset) -> xr.DataArray:
    """Infinite where a limit is met at any level."""
    return dataset["margin_db"].copy(data=as_infinite(dataset["margin_db"]))


def margin_ends_db(dataset: xr.Dataset) -> list[xr.DataArray]:
    """Each margin's interval. It is the margin itself where an earlier version gave none."""
    margin_db = shown_margin_db(dataset)
    return [dataset.data_vars.get(name, margin_db).fillna(margin_db) for name in MARGIN_ENDS]


def verdict_words(dataset: xr.Dataset) -> xr.DataArray:
    """Each scenario's verdict; that of an impossible one means nothing."""
    low_db, high_db = (end_db.min(LIMIT, skipna=False) for end_db in margin_ends_db(dataset))
    is_broken = np.asarray(dataset.data_vars.get("mask_margin_db", 0)) < -MASK_ROUNDING_DB
    return low_db.copy(data=np.where(is_broken, "missed", word_for(low_db, high_db)))


def verdict_notes(dataset: xr.Dataset) -> list[str]:
    """There are none without a limit, or in a result of the first release."""
    return dataset.attrs.get("notes", "").splitlines() if dataset.sizes[LIMIT] else []


def given_limit_names(dataset: xr.Dataset) -> list[str]:
    """Blank for a limit that has none, as all have in a result of the first release."""
    return json.loads(dataset.attrs.get("limit_names", "[]")) or [""] * dataset.sizes[LIMIT]


def unfinished_count(dataset: xr.Dataset) -> int:
    return int((~dataset["finished"]).sum()) if "finished" in dataset.data_vars else 0


def varied_dimensions(dataset: xr.Dataset) -> list[str]:
    return list(map(str, dataset["possible"].dims))


def scenario_columns(dataset: xr.Dataset) -> list[str]:
    """The labels, then the keys, that tell scenarios apart."""
    dimensions = set(varied_dimensions(dataset))
    names = [
        str(name)
        for name, coordinate in dataset.coords.items()
        if set(coordinate.dims) <= dimensions
    ]
    return sorted(names, key=lambda name: dataset[name].dtype.kind not in "UO")
