"""The least margin at many places, for scenarios that differ in little more than their dish."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.backend.engine import GridProgram, map_grid
from jaxint.backend.precision import in_common_float
from jaxint.backend.programs import core_count
from jaxint.models.bounds import UNBOUNDED_DB
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import replace, value_at
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.studies.judging import margins_at_spread, tightest
from jaxint.studies.places.region import Places
from jaxint.studies.traced import traced_curves

# A bound this narrow holds what a method leaves out, but not the error of its few samples.
_NO_SAMPLING_SPREAD = 1e-3


def place_changes(scenario: Scenario, place_deg: Any) -> dict[str, Any]:
    """By dotted key, the values that put the station at a place."""
    keys = scenario.place_keys()
    if keys.gso_longitude is None:
        return {keys.latitude: place_deg[0]}
    longitude_deg = value_at(scenario, keys.longitude) + place_deg[1]
    return {keys.latitude: place_deg[0], keys.gso_longitude: (longitude_deg + 180) % 360 - 180}


def moved(scenario: Scenario, place_deg: Array) -> Scenario:
    """Inside a trace, and unchecked, so that it also takes what `stripped` gives."""
    changes = place_changes(scenario, place_deg)
    return eqx.tree_at(
        lambda one: [value_at(one, key) for key in changes], scenario, [*changes.values()]
    )


def stripped(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """With these changes, and in a form that shares its programs with other dishes."""
    changed = without_names(replace(scenario, changes) if changes else scenario)
    return in_common_float(with_fields(changed.for_compiling(), limits=changed.limits))


def by_form(scenarios: Sequence[Scenario]) -> list[list[int]]:
    """The positions of those that can share a program."""
    groups: dict[Any, list[int]] = {}
    for at, scenario in enumerate(scenarios):
        groups.setdefault(jax.tree.structure(scenario), []).append(at)
    return [*groups.values()]


def measures_on(scenario: Scenario, grid_deg: np.ndarray) -> dict[str, np.ndarray]:
    found = map_grid(_measures, scenario, grid_deg.reshape(-1, 2), calls=1)
    return {key: np.reshape(rows, grid_deg.shape[:-1]).astype(float) for key, rows in found.items()}


def _measures(scenario: Scenario, place_deg: Array) -> dict[str, Array]:
    return moved(scenario, place_deg).place_measures()


class Margins:
    """For scenarios of one form, `together` at each place. Building one starts the compiler."""

    def __init__(
        self, scenarios: Sequence[Scenario], together: int, on_done: Callable[[int], object]
    ) -> None:
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *scenarios)
        differs = jax.tree.map(lambda rows: bool((rows != rows[0]).any()), stacked)
        self._shared = eqx.filter(scenarios[0], differs, inverse=True)
        self._own, self._on_done = eqx.filter(stacked, differs), on_done
        self._tracks = scenarios[0].place_keys().gso_longitude is None
        self._count = max(4, 2 * core_count())
        rows = self._rows(np.zeros((self._count, 2)), np.zeros((self._count, together), int))
        self._program = GridProgram(_least_margins_db, self._shared, rows, calls=1000)

    def _rows(self, places_deg: Places, members: np.ndarray) -> Any:
        return places_deg, jax.tree.map(lambda leaf: leaf[members], self._own)

    def __call__(self, places_deg: Places, members: np.ndarray) -> Float[np.ndarray, "places n 2"]:
        """The estimate, then the low end without sampling error, of each place's `members`."""
        parts = []
        for start in range(0, len(places_deg), self._count):
            rows = np.minimum(start + np.arange(self._count), len(places_deg) - 1)
            parts.append(self._program(self._shared, self._rows(places_deg[rows], members[rows])))
            self._on_done(self._count)
        found_db = np.concatenate(parts)[: len(places_deg)].astype(float)
        if self._tracks:
            # A constellation need not serve every latitude, and there is then nothing to protect.
            found_db = np.where(np.isnan(found_db), UNBOUNDED_DB, found_db)
        if (is_lost := ~np.isfinite(found_db).all(axis=(1, 2))).any():
            lat_deg, relative_deg = places_deg[is_lost][0]
            where = f"at latitude {lat_deg:g}° and relative longitude {relative_deg:g}°"
            raise InputError(Fault("", f"the scenario gives no finite margin {where}."))
        return found_db


def _least_margins_db(shared: Scenario, row: tuple[Array, Scenario]) -> Array:
    place_deg, own = row
    of_one = functools.partial(_of_one, shared, place_deg)
    if max(map(len, jax.tree.leaves(own)), default=1) == 1:
        return of_one(jax.tree.map(lambda leaf: leaf[0], own))[None]
    # The dishes at one place share the satellites' geometry.
    return jax.vmap(of_one)(own)


def _of_one(shared: Scenario, place_deg: Array, own: Scenario) -> Array:
    curves = traced_curves(moved(in_common_float(eqx.combine(shared, own)), place_deg))
    low_db = margins_at_spread(curves, _NO_SAMPLING_SPREAD)
    return jnp.stack([tightest(curves)[2].min(), low_db.min()])
