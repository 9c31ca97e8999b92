"""A record as the keys of a file that refers to no other."""

import hashlib
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxint.parameters.records import Record, keys_of
from jaxint.radio.orbits.ephemeris import Ephemeris


def states_digest(ephemeris: Ephemeris) -> str:
    return hashlib.sha256(np.ascontiguousarray(ephemeris.states).data).hexdigest()


def ephemerides_in(scenario: Record) -> list[Ephemeris]:
    """What `keys_in` leaves out."""
    nodes = jax.tree.leaves(scenario, is_leaf=lambda node: isinstance(node, Ephemeris))
    return [node for node in nodes if isinstance(node, Ephemeris)]


def with_ephemerides(keys: Any, find: Callable[[dict[str, Any]], Ephemeris]) -> Any:
    """Keys from `keys_in`, ready to load: `find` is given each summary of an ephemeris."""
    if isinstance(keys, list):
        return [with_ephemerides(entry, find) for entry in keys]
    if not isinstance(keys, dict):
        return keys
    if "sha256" in keys:
        return find(keys)
    return {key: with_ephemerides(value, find) for key, value in keys.items()}


def keys_in(value: Any) -> Any:
    if isinstance(value, Ephemeris):
        # Too large to write out, and the elements give it again.
        return {
            "sha256": states_digest(value),
            "start_unix_s": value.start_unix_s,
            "names": [*(value.names or ())],
        }
    if isinstance(value, Record):
        fields = {key: getattr(value, key) for key in keys_of(type(value))}
        given = {key: keys_in(inner) for key, inner in fields.items() if inner is not None}
        return {key: inner for key, inner in given.items() if inner not in ({}, [])}
    if isinstance(value, tuple):
        return [keys_in(entry) for entry in value]
    return value if isinstance(value, str | int) else np.asarray(value).tolist()
