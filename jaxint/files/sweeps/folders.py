"""A sweep's description and finished chunks, kept so that any later version can go on with it."""

import contextlib
import hashlib
import json
import shutil
import tomllib
import uuid
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from jaxint.files.keys import states_digest
from jaxint.files.sweeps.datasets import FORMAT, Results, versions_in
from jaxint.files.text import read_text, write_text, written_whole
from jaxint.parameters.errors import Fault, InputError, listed, warn
from jaxint.radio.orbits.ephemeris import Ephemeris
from jaxint.studies.sweeps.plan import Axis, Plan
from jaxint.studies.sweeps.task import Outcome

_DESCRIPTION, _VALUES, _LABELS, _WARNINGS = "sweep.json", "values.npz", "labels.npz", "warnings.txt"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)
# Version 0.1.0 did not store the names of its limits. These keys each added one, in this order.
_FIRST_LIMIT_KEYS = (
    "criteria.outage_percent",
    "criteria.outage_increase_percent",
    "criteria.margin_loss_at_reliability_db",
    "criteria.margin_loss_at_existing_margin_db",
    "analogue.noise_pw0p",
    "epfd_limit",
)


class SweepDefinition(NamedTuple):
    """All that decides a sweep's numbers. `attributes` hold its scenario and versions."""

    plan: Plan
    attributes: Mapping[str, Any]
    levels_db: np.ndarray
    limit_keys: Sequence[str]

    def columns(self) -> dict[str, np.ndarray]:
        return {key: values for axis in self.plan.axes for key, values in axis.columns().items()}


class ChunkFolder:
    """One sweep's own part of a folder, named by a digest of its description."""

    def __init__(self, path: Path, description: SweepDefinition, text: str) -> None:
        self.path, self.description, self._text = path, description, text
        self._digest = _digest(text, description)

    @classmethod
    def within(cls, root: Path, description: SweepDefinition) -> Self:
        """The place for a sweep's chunks, whether or not it has any yet."""
        axes = description.plan.axes
        keys = {
            **description.attributes,
            "dimensions": [[axis.name, len(axis), list(axis.columns())] for axis in axes],
            "keys": description.plan.keys,
            "levels_db": np.asarray(description.levels_db).tolist(),
            "limit_keys": description.limit_keys,
        }
        text = json.dumps(keys, indent=1)
        path = root / _digest(text, description)
        if others := [other for other in _sweeps_in(root) if other != path]:
            cause = (
                "it holds chunks of another scenario, precision or version; they are not used. "
                f"To finish those instead, run: jaxint sweep {others[0]} --out FILE"
            )
            warn(str(root), cause)
        return cls(path, description, text)

    @classmethod
    def found_in(cls, folder: Path) -> Self:
        """The sweep that is stored in `folder`, or in the one folder within it."""
        paths = [folder] if (folder / _DESCRIPTION).is_file() else _sweeps_in(folder)
        if not paths:
            cause = f"it holds no {_DESCRIPTION}" if folder.is_dir() else "no such folder"
            raise InputError(Fault(str(folder), f"{cause}. Name the folder of a sweep's chunks."))
        if len(paths) > 1:
            cause = f"it holds {len(paths)} sweeps. Name one of them: {listed(paths)}."
            raise InputError(Fault(str(folder), cause))
        text = read_text(paths[0] / _DESCRIPTION)
        try:
            return cls(paths[0], _described_by(text, paths[0]), text)
        except InputError:
            raise
        except (*_DAMAGE, AttributeError, RecursionError) as error:
            cause = f"{_DESCRIPTION}, {_VALUES} or {_LABELS} is damaged: {error!r:.200}."
            raise InputError(Fault(str(paths[0]), cause)) from None

    def read_into(self, results: Results) -> None:
        first_versions = versions_in(self.description.attributes)
        for path in sorted(self.path.glob("*chunk-*.npz")):
            try:
                outcome = _arrays_in(path)
                is_own = outcome.pop("sweep") == self._digest
                index, versions = outcome.pop("index"), str(outcome.pop("versions", first_versions))
                is_own &= all(
                    outcome[n].shape == (len(index), w) for n, w in results.widths.items()
                )
            except _DAMAGE:
                is_own = False
            if is_own:
                results.add(index, outcome, versions)
            else:
                warn(str(path), "it is damaged or of another sweep, and is not used.")

    def warnings(self) -> list[str]:
        path = self.path / _WARNINGS
        return read_text(path).splitlines() if path.exists() else []

    def states(self, digest: str) -> np.ndarray | None:
        """Those of an ephemeris, if they are stored whole."""
        with contextlib.suppress(*_DAMAGE):
            return _arrays_in(self.path / _states_name(digest))["states"]
        return None

    def begin(self, ephemerides: Iterable[Ephemeris], warnings: Sequence[str]) -> None:
        """The description is written last, so that whatever has one is whole."""
        self._save(_VALUES, self.description.columns())
        if labels := self.description.plan.axes[0].labels:
            numbered = {str(n): values for n, values in enumerate(labels.values())}
            self._save(_LABELS, {"headings": list(labels), **numbered})
        for ephemeris in ephemerides:
            self._save(_states_name(states_digest(ephemeris)), {"states": ephemeris.states})
        if warnings:
            write_text(self.path / _WARNINGS, "\n".join(dict.fromkeys(warnings)))
        write_text(self.path / _DESCRIPTION, self._text)

    def store(self, index: np.ndarray, outcome: Outcome, versions: str) -> None:
        name = f"chunk-{index[0]:012d}-{uuid.uuid4().hex[:8]}.npz"
        arrays = {"sweep": self._digest, "index": index, **outcome}
        if versions == versions_in(self.description.attributes):
            self._save(name, arrays)
        else:
            # Under its usual name, version 0.1.0 would take it for one of its own.
            self._save(f"resumed-{name}", arrays | {"versions": versions})

    def remove(self) -> None:
        """Other sweeps' chunks stay."""
        shutil.rmtree(self.path, ignore_errors=True)
        with contextlib.suppress(OSError):
            self.path.parent.rmdir()

    def _save(self, name: str, arrays: Mapping[str, Any]) -> None:
        with written_whole(self.path / name) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)


def _sweeps_in(root: Path) -> list[Path]:
    return sorted(path.parent for path in root.glob(f"*/{_DESCRIPTION}"))


def _digest(text: str, description: SweepDefinition) -> str:
    digest = hashlib.sha256(text.encode())
    for column in description.columns().values():
        digest.update(np.ascontiguousarray(column).data)
    return digest.hexdigest()[:24]


def _states_name(digest: str) -> str:
    return f"ephemeris-{digest[:16]}.npz"


def _arrays_in(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


def _described_by(text: str, path: Path) -> SweepDefinition:
    """No scenario is built, so this holds whatever the models have become since."""
    attributes = json.loads(text)
    if attributes["format"] != FORMAT:
        cause = f"format {attributes['format']!r} is not known; this version reads {FORMAT}."
        raise InputError(Fault(str(path / _DESCRIPTION), cause))
    if attributes["precision"] not in ("float32", "float64") or not attributes["dimensions"]:
        raise ValueError("no precision, or no dimension")
    values, axes = _arrays_in(path / _VALUES), []
    for name, length, keys in attributes.pop("dimensions"):
        if not keys or any(values[key].shape != (length,) for key in keys):
            raise ValueError(f"{name} lacks its {length} values")
        axes.append(Axis(name, {key: values[key] for key in keys}, {}))
    if (path / _LABELS).exists():
        stored = _arrays_in(path / _LABELS)
        labels = {name: stored[str(n)] for n, name in enumerate(stored["headings"].tolist())}
        axes[0] = replace(axes[0], labels=labels)
    plan = Plan(tuple(axes), tuple(attributes.pop("keys")))
    levels_db = np.array(attributes.pop("levels_db"), float)
    scenario_keys = tomllib.loads(attributes["scenario"])
    if (limit_keys := attributes.pop("limit_keys", None)) is None:
        limit_keys = _first_limit_keys(scenario_keys, plan.keys)
    return SweepDefinition(plan, attributes, levels_db, limit_keys)


def _first_limit_keys(scenario_keys: Mapping[str, Any], varied: Sequence[str]) -> list[str]:
    names = [f"limits.{n}" for n in range(len(scenario_keys.get("limits", ())))]
    for key in _FIRST_LIMIT_KEYS:
        table, _, name = key.rpartition(".")
        if key in varied or name in (scenario_keys.get(table, {}) if table else scenario_keys):
            names.append(key)
    return names
