"""A sweep's outcome, in words and tables."""

import tomllib
from typing import Any

import numpy as np
import xarray as xr

from jaxint.files.sweeps.datasets import (
    BY_LIMIT,
    ENTRY,
    LIMIT,
    given_limit_names,
    has_entries,
    is_entry_unmet,
    is_uncertain,
    margin_ends_db,
    scenario_columns,
    shown_margin_db,
    unfinished_count,
    verdict_notes,
    verdict_words,
)
from jaxint.models.description import Description
from jaxint.models.folders import model_names
from jaxint.models.registry import description_named
from jaxint.parameters.errors import listed
from jaxint.studies.conclusions import chance_text, outcome_text, plural, scope_sentences
from jaxint.studies.judging import Judgement
from jaxint.studies.verdicts import MASK_ROUNDING_DB, severity, verdicts_of, worst_first
from jaxint.views.optimum_words import quantity_of
from jaxint.views.sheets import VERDICT_WORDS, Sheet, interval_cell, margin_text
from jaxint.views.terminal import print_lines, print_table

MOST_PRINTED = 100
_MOST_ENTRIES_NAMED = 10


def print_sweep(dataset: xr.Dataset) -> None:
    if title := dataset.attrs.get("title"):
        print(title)
    print(f"{dataset.attrs['model']}: {dataset.attrs['level']}\n")
    if dataset.sizes[LIMIT] and dataset["possible"].size <= MOST_PRINTED:
        sheet = scenario_sheet(dataset, MOST_PRINTED)
        keys = [name.replace(".", ".\n") for name in scenario_columns(dataset)]
        print_table([*keys, *sheet.headings[len(keys) :]], sheet.rows)
        print()
    print_lines(
        *(f"{label}: {text}" for label, text in summary_lines(dataset)),
        *scope_lines(dataset),
        *(f"Note: {note}" for note in verdict_notes(dataset)),
    )


def scope_lines(dataset: xr.Dataset) -> list[str]:
    """From the dataset alone: a stored sweep may be of a model that is not installed."""
    if not dataset.sizes[LIMIT]:
        return []
    model, clauses = dataset.attrs["model"], []
    description = description_named(model) if model in model_names() else Description
    keys = tomllib.loads(dataset.attrs["scenario"])
    if "method" in dataset.coords:
        clauses.append("by its scenario's method")
    elif method := description.method_name(keys):
        clauses.append(f"by the method “{method}”")
    clauses += description.assumptions_of(keys)
    clauses.append("for its scenario's places and dishes alone")
    return [*_confidence_lines(dataset), *scope_sentences(clauses, "Each verdict")]


def _confidence_lines(dataset: xr.Dataset) -> list[str]:
    if not is_uncertain(dataset):
        return []
    given = tomllib.loads(dataset.attrs["scenario"])["uncertainty"]["confidence_percent"]
    is_varied = "uncertainty.confidence_percent" in dataset.coords
    confidence = "its scenario's" if is_varied else f"{given:g} %"
    lines = [f"Each margin holds with {confidence} confidence; the curves are nominal."]
    if count := int((dataset["impossible_draws"] > 0).sum()):
        lines.append(
            f"In {count:,} of the scenarios some draws are impossible, and count as misses."
        )
    return lines


def mask_margin_db(dataset: xr.Dataset) -> xr.DataArray | None:
    """None unless some scenario breaks a mask."""
    margin_db = dataset.data_vars.get("mask_margin_db")
    return margin_db if margin_db is not None and (margin_db < -MASK_ROUNDING_DB).any() else None


def summary_lines(dataset: xr.Dataset) -> list[tuple[str, str]]:
    lines = [("Scenarios", f"{dataset['possible'].size:,}")]
    if unfinished := unfinished_count(dataset):
        lines.append(("Not finished", f"{unfinished:,}"))
    if impossible := dataset.attrs["impossible"]:
        lines.append(("Impossible, such as with a satellite below the horizon", f"{impossible:,}"))
    if extremes := worst_and_best(dataset):
        lines.append(("Meeting every limit", f"{int(dataset['met'].sum()):,}"))
        if unresolved := _unresolved_count(dataset):
            lines.append(("Unresolved, with a margin whose interval holds 0", f"{unresolved:,}"))
        if (masks_db := mask_margin_db(dataset)) is not None:
            lines.append(("Breaking a mask", f"{int((masks_db < -MASK_ROUNDING_DB).sum()):,}"))
        if has_entries(dataset):
            lines.append(unmet_entries(dataset))
        for word, place in zip(("Worst", "Best"), extremes, strict=True):
            lines.append(
                (f"{word} scenario", f"{setting(dataset, place)}; {outcome(dataset, place)}")
            )
    return lines


def entry_noun(dataset: xr.Dataset) -> str:
    return dataset.attrs.get("entry_noun", ENTRY)


def unmet_entries(dataset: xr.Dataset) -> tuple[str, str]:
    """Who fails, and in how many scenarios; the most often first."""
    counts = is_entry_unmet(dataset).values.reshape(-1, dataset.sizes[ENTRY]).sum(axis=0)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    names = [f"{dataset[ENTRY].values[at][:30]} ({counts[at]:,})" for at in order]
    label = (
        f"{plural(entry_noun(dataset)).capitalize()} with a limit not met (in so many scenarios)"
    )
    return label, listed(names, _MOST_ENTRIES_NAMED) or "none"


def _unresolved_count(dataset: xr.Dataset) -> int:
    return int(((verdict_words(dataset) == "unresolved") & dataset["possible"]).sum())


def verdict_counts(dataset: xr.Dataset) -> str:
    count, met = dataset["possible"].size, int(dataset["met"].sum())
    text = f"{'All' if met == count else f'{met:,} of'} {count:,} scenarios meet every limit"
    if unresolved := _unresolved_count(dataset):
        text += f", {unresolved:,} {'is' if unresolved == 1 else 'are'} unresolved"
    lacking = count - int(dataset["possible"].sum())
    return text + (
        f", and {lacking:,} {'has' if lacking == 1 else 'have'} no result" if lacking else ""
    )


def conclusion(dataset: xr.Dataset) -> str:
    count = dataset["possible"].size
    if not (extremes := worst_and_best(dataset)):
        cause = "No scenario has a result" if dataset.sizes[LIMIT] else "There is no limit"
        return f"{cause}, so the {count:,} scenarios have no verdict."
    return (
        f"{verdict_counts(dataset)}; in the "
        f"worst, with {setting_in_words(dataset, extremes[0])}, {outcome(dataset, extremes[0])}."
    )


def worst_and_best(dataset: xr.Dataset) -> list[dict[str, int]]:
    """Their positions along each dimension, by their least margins; none without a margin."""
    if not dataset.sizes[LIMIT] or not dataset["possible"].any():
        return []
    possible = dataset["possible"]
    places = (np.unravel_index(at, possible.shape) for at in _from_the_worst(dataset)[[0, -1]])
    return [dict(zip(map(str, possible.dims), map(int, at), strict=True)) for at in places]


def _from_the_worst(dataset: xr.Dataset) -> np.ndarray:
    """The flat positions of the scenarios that have a result."""
    margins_db, words = worst_margin_db(dataset), verdict_words(dataset)
    known = np.flatnonzero(margins_db.notnull().values)
    low_db = margin_ends_db(dataset)[0].min(LIMIT)
    return known[worst_first(*(one.values.ravel()[known] for one in (words, margins_db, low_db)))]


def values_at(dataset: xr.Dataset, place: dict[str, int]) -> dict[str, Any]:
    """One scenario's labels and keys."""
    one = dataset.isel(place)
    return {name: one[name].item() for name in scenario_columns(dataset)}


def setting(dataset: xr.Dataset, place: dict[str, int]) -> str:
    values = values_at(dataset, place)
    return ", ".join(f"{name} = {_cell(value)}" for name, value in values.items())


def setting_in_words(dataset: xr.Dataset, place: dict[str, int]) -> str:
    parts = []
    for name, value in values_at(dataset, place).items():
        quantity = quantity_of((), name)
        if isinstance(value, str):
            parts.append(f"{quantity.name if name in dataset.dims else name} “{value}”")
        else:
            parts.append(f"the {quantity.name} at {quantity.amount(value, 6)}")
    return " and ".join(parts)


def outcome(dataset: xr.Dataset, place: dict[str, int]) -> str:
    one = dataset.isel(place)
    columns = [one[name].values for name in BY_LIMIT] + [x.values for x in margin_ends_db(one)]
    worst = min(verdicts_of(limit_names(dataset), Judgement(*columns)), key=severity)
    faults = [] if worst.met else [f"“{worst.key}” is {outcome_text(worst)}"]
    if (mask_db := mask_margin_db(one)) is not None:
        faults.append(f"a mask is broken by {-float(mask_db):.2f} dB")
    if faults:
        return ", and ".join(faults)
    if worst.margin_db == np.inf:
        return f"every limit is {outcome_text(worst)}"
    return f"every limit is met, with {worst.margin_db:z.2f} dB to spare"


def limit_names(dataset: xr.Dataset) -> list[str]:
    """As given; or else a limit's level and percent, as far as the sweep keeps them the same."""
    keys = dataset["limit_key"].values.tolist()
    names = given_limit_names(dataset)
    for index, key in enumerate(keys):
        if not (names[index] or key.startswith("limits.")):
            names[index] = quantity_of((), key).capitalised()
        elif not names[index]:
            fixed = []
            for variable, unit in (("limit_level_db", "dB"), ("limit_percent", "%")):
                values = dataset[variable].values[..., index]
                if len(values := np.unique(values[np.isfinite(values)])) == 1:
                    fixed.append(f"{values[0]:g} {unit}")
            number = f"{index}, " if len(fixed) < 2 else ""
            names[index] = f"Limit {number}{', '.join(fixed)}".removesuffix(", ")
    return names


def column_label(dataset: xr.Dataset, name: str) -> str:
    """A key in words, with its unit. A label of the rows keeps its heading."""
    is_key = name in dataset.dims or dataset[name].dtype.kind not in "UO"
    return quantity_of((), name).label() if is_key else name


def worst_margin_db(dataset: xr.Dataset) -> xr.DataArray:
    return shown_margin_db(dataset).min(LIMIT, skipna=False)


def scenario_sheet(dataset: xr.Dataset, most: int) -> Sheet:
    """Of more than `most` scenarios, the worst."""
    names, worst_db = scenario_columns(dataset), worst_margin_db(dataset)
    flat_db = worst_db.values.ravel()
    shown = np.arange(flat_db.size)
    if flat_db.size > most:
        shown = np.append(_from_the_worst(dataset), shown[np.isnan(flat_db)])[:most]
    places = dict(zip(worst_db.dims, np.unravel_index(shown, worst_db.shape), strict=True))
    columns = [dataset[name].values[places[dataset[name].dims[0]]].tolist() for name in names]
    is_finished = dataset.data_vars.get("finished", xr.ones_like(dataset["possible"]))
    gaps = np.where(is_finished.values.ravel()[shown], "impossible", "not finished").tolist()
    words = verdict_words(dataset).values.ravel()[shown]
    margins_db = flat_db[shown]
    low_db, high_db = (end.min(LIMIT).values.ravel()[shown] for end in margin_ends_db(dataset))
    judged = {"Worst margin\n(dB)": list(map(_margin_cell, margins_db, low_db))}
    if (low_db < high_db).any():
        judged["Interval\n(dB)"] = list(map(interval_cell, low_db, high_db))
    if (masks_db := mask_margin_db(dataset)) is not None:
        judged["Under the\nmask (dB)"] = [
            _margin_cell(x, x) for x in masks_db.values.ravel()[shown]
        ]
    if is_uncertain(dataset):
        chances = dataset["chance_all_met_percent"].values.ravel()[shown]
        judged["Chance that all\nare met (%)"] = [
            "" if np.isnan(x) else chance_text(x) for x in chances
        ]
    if has_entries(dataset):
        is_unmet = is_entry_unmet(dataset).values.reshape(flat_db.size, -1)[shown]
        entries = dataset[ENTRY].values.astype("U20")
        judged["Not met at"] = [listed(entries[row].tolist(), 3) for row in is_unmet]
    judged["Verdict"] = [
        gap if np.isnan(margin_db) else VERDICT_WORDS[word]
        for margin_db, gap, word in zip(margins_db, gaps, words, strict=True)
    ]
    headings = [column_label(dataset, name) for name in names]
    cells = [*(map(_cell, column) for column in columns), *judged.values()]
    return Sheet([*headings, *judged], list(map(list, zip(*cells, strict=True))))


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"


def _margin_cell(margin_db: float, low_db: float) -> str:
    return "" if np.isnan(margin_db) else margin_text(margin_db, low_db)
