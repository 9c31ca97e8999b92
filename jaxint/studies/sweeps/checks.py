"""Varied values, held to the rules of a file before any work starts."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace as with_fields
from typing import Any, NamedTuple
from warnings import catch_warnings, simplefilter, warn

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.lists import ListScenario
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, InputWarning
from jaxint.parameters.paths import expand, field_key, replace, rule_of
from jaxint.parameters.records import relations_in
from jaxint.parameters.rules import Choice, Number, Rule, Whole
from jaxint.studies.sweeps.plan import Axis, Batch, Plan, Shaping, Variant
from jaxint.studies.uncertainty.draws import refuse_if_redrawn

_CHECKED_PER_CHUNK = 65_536
_MOST_PROGRAMS = 1000
_FIGURE = re.compile(r"-?\d[\d.,]*(e[+-]?\d+)?")


def rule_to_vary(scenario: Scenario, key: str) -> Rule:
    rule = rule_of(scenario, expand(scenario, key)[0])
    if key.split(".")[0] == "report":
        raise InputError(Fault(key, "it says what is reported, so it cannot be varied."))
    if not isinstance(rule, Number | Whole | Choice):
        raise InputError(Fault(key, "only a number or a name can be varied."))
    return rule


def is_key(scenario: Scenario, column: str) -> bool:
    """Whether a column of a sweep's result is a varied key, and not a label of its rows."""
    try:
        rule_to_vary(scenario, column)
    except InputError:
        return False
    return True


def axis_of(
    scenario: Scenario,
    name: str,
    columns: Mapping[str, Any],
    place_of: Callable[[int], str] | None = None,
) -> Axis:
    """Each column is checked against its key's own rule."""
    axis, faults = Axis(name, {}, {}, place_of=place_of), []
    for key, given in columns.items():
        rule = rule_to_vary(scenario, key)
        values = given if isinstance(given, list | tuple) else np.asarray(given)
        if isinstance(rule, Number):
            rule = with_fields(rule, is_list=True, may_be_single=False, most_axes=1)
            axis.numbers[key] = rule.convert(values)
            found = list(rule.faults(axis.numbers[key]))
        else:
            values = [rule.convert(value) for value in np.asarray(values, object).ravel().tolist()]
            found = [] if values else [Fault("", "the list is empty.")]
            for entry, value in enumerate(values):
                found += [with_fields(fault, entry=entry) for fault in rule.faults(value)]
            axis.shaping[key] = np.array(values)
        for fault in found:
            row = f"{place_of(fault.entry)}: " if place_of and fault.entry is not None else ""
            faults.append(Fault(row + key, fault.cause))
    if faults:
        raise InputError(*faults)
    if len(lengths := {len(column) for column in axis.columns().values()}) > 1:
        raise InputError(Fault("rows", f"its columns differ in length: {sorted(lengths)}."))
    return axis


def with_tied_columns(scenario: Scenario, axis: Axis, all_axes: Sequence[Axis]) -> Axis:
    """With the keys that must follow a varied name, unless the sweep varies any of them itself."""
    varied = {key for other in all_axes for key in other.columns()}
    for key, values in axis.shaping.items():
        if (tied := scenario.tied_columns(key, values)) and not varied & tied.keys():
            more = axis_of(scenario, axis.name, tied)
            numbers, shaping = axis.numbers | more.numbers, axis.shaping | more.shaping
            axis = with_fields(axis, numbers=numbers, shaping=shaping)
    return axis


def changed(scenario: Scenario, keys: tuple[str, ...], shaping: Shaping, numbers: Any) -> Scenario:
    values = dict(shaping) | numbers
    return replace(scenario, {key: values[key] for key in keys})


class Checked(NamedTuple):
    """What a sweep's scenarios share, which the varied keys may have changed from the file's.

    `level_names` has an entry for each of the plan's variants. `entry_names` are those of a list.
    """

    limit_keys: list[str]
    level_names: list[str]
    verdict_notes: list[str]
    warnings: list[str]
    entry_names: list[str]


def check_plan(scenario: Scenario, plan: Plan) -> Checked:
    """Values that do not go together are errors. Impossible scenarios are left to be flagged.

    Each cause for doubt is warned of once, unless `scenario` itself has already drawn it.
    """
    if (count := np.prod([len(axis.groups()) for axis in plan.axes], dtype=float)) > _MOST_PROGRAMS:
        cause = f"names and counts in {count:.0f} combinations, each compiled apart"
        raise InputError(Fault("", f"the sweep has {cause}; {_MOST_PROGRAMS} is the most."))
    refuse_if_redrawn(scenario, plan.keys)
    variants = plan.variants()
    for variant in variants:
        for batch in plan.batches(variant, min(_CHECKED_PER_CHUNK, variant.size())):
            _check_relations(scenario, plan, variant, batch)
    outlines = [_outline(scenario, plan, variant) for variant in variants]
    limit_keys = outlines[0].limit_keys()
    for variant, outline in zip(variants, outlines, strict=True):
        if outline.limit_keys() != limit_keys:
            cause = "its limits are not those of the first scenario. Sweep it apart."
            raise InputError(Fault(f"with {variant.setting()}", cause))
    warnings = _range_warnings(scenario, plan)
    moved = (fault for outline in outlines for fault in outline.reference_warnings(plan.keys))
    warnings += dict.fromkeys(map(str, moved))
    for text in warnings:
        warn(InputWarning(text), stacklevel=4)
    notes = dict.fromkeys(note for variant in variants for note in _notes(scenario, plan, variant))
    level_names = [outline.level_name() for outline in outlines]
    names = outlines[0].entry_names() if isinstance(outlines[0], ListScenario) else []
    return Checked(limit_keys, level_names, [*notes], warnings, names)


def _outline(scenario: Scenario, plan: Plan, variant: Variant) -> Scenario:
    """A variant's scenario, with its names and the keys that are set, but no numbers."""
    return jax.eval_shape(
        lambda traced, numbers: changed(traced, plan.keys, variant.shaping, numbers),
        scenario,
        plan.batch(0).numbers,
    )


def _notes(scenario: Scenario, plan: Plan, variant: Variant) -> list[str]:
    """A note may depend on a number, so these are of the variant's extremes, built unchecked."""
    build = jax.jit(lambda traced, numbers: changed(traced, plan.keys, variant.shaping, numbers))
    extremes = (jax.device_get(build(scenario, numbers)) for _, numbers in plan.extremes(variant))
    return [note for extreme in extremes for note in extreme.verdict_notes()]


def _range_warnings(scenario: Scenario, plan: Plan) -> list[str]:
    """One for each cause, with the first scenario found to draw it."""
    by_cause: dict[tuple[str, str], str] = {}
    implausible: set[str] = set()
    # Columns are judged apart, since an impossible scenario draws no warning.
    for axis in plan.axes:
        for key, values in axis.numbers.items():
            rule = rule_to_vary(scenario, key)
            assert isinstance(rule, Number)
            for entry in (int(values.argmin()), int(values.argmax())):
                if warning := rule.warning(values[entry]):
                    text = f"with {axis.setting(entry)}: {key}: {warning.cause}"
                    by_cause.setdefault((key, _FIGURE.sub("", warning.cause)), text)
                    implausible.update(map(field_key, expand(scenario, key)))
    for variant in plan.variants():
        # A law's range is an interval, so the extremes show every warning.
        for index, numbers in plan.extremes(variant):
            with catch_warnings(record=True) as caught, contextlib.suppress(InputError):
                simplefilter("always", InputWarning)
                changed(scenario, plan.keys, variant.shaping, numbers)
            for text in (str(w.message) for w in caught if w.category is InputWarning):
                place, _, cause = text.partition(": ")
                if (place := place.partition(", entry ")[0]) not in implausible:
                    kind = place, _FIGURE.sub("", cause)
                    by_cause.setdefault(kind, f"with {plan.place_of(int(index))}: {text}")
    return list(by_cause.values())


def _check_relations(scenario: Scenario, plan: Plan, variant: Variant, batch: Batch) -> None:
    size, index = min(_CHECKED_PER_CHUNK, variant.size()), batch.places[0]
    padded = jax.tree.map(lambda leaf: np.resize(leaf, size), batch)
    try:
        holds = np.asarray(_relations_hold(scenario, padded, plan.keys, variant.shaping))
        # The concrete values word the fault, and overrule float32's rounding.
        for index in batch.places[~holds[: len(batch.places)]]:
            changed(scenario, plan.keys, variant.shaping, plan.batch(index).numbers)
    except InputError as error:
        where = f"with {plan.place_of(int(index))}"
        faults = (with_fields(fault, place=f"{where}: {fault.place}") for fault in error.faults)
        raise InputError(*faults) from None


@jax.jit(static_argnums=(2, 3))
def _relations_hold(
    scenario: Scenario, batch: Batch, keys: tuple[str, ...], shaping: Shaping
) -> Array:
    def of_one(single: Batch) -> Array:
        relations = relations_in(changed(scenario, keys, shaping, single.numbers))
        return jnp.array([True, *(jnp.all(relation.holds) for relation in relations)]).all()

    return jax.vmap(of_one)(batch)
