"""A result's verdict in words, with its scope and its conditions. Every view says these."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from jaxint.studies.verdicts import Verdict, severity

if TYPE_CHECKING:
    from jaxint.studies.results import Result


def outcome_text(verdict: Verdict) -> str:
    """Such as "met by 1.20 dB"."""
    if verdict.verdict == "unresolved":
        return f"unresolved, with a margin {interval_text(verdict)}"
    if math.isinf(verdict.margin_db):
        return (
            "met at any level"
            if verdict.met_at_any_level
            else f"met by {verdict.margin_low_db:.2f} dB or more"
        )
    return f"{verdict.verdict} by {abs(verdict.margin_db):.2f} dB"


def interval_text(verdict: Verdict) -> str:
    low_db, high_db = verdict.margin_low_db, verdict.margin_high_db
    if math.isinf(low_db) and math.isinf(high_db):
        return "that the method cannot bound"
    if math.isinf(low_db) or math.isinf(high_db):
        return (
            f"of {high_db:+.2f} dB or less"
            if math.isinf(low_db)
            else f"of {low_db:+.2f} dB or more"
        )
    return f"from {low_db:+.2f} to {high_db:+.2f} dB"


def headline(result: "Result") -> str:
    """The verdict on the limits, and on any masks."""
    sentences = [_of_limits(result)]
    for mask in result.masks:
        if not mask.met:
            name = result.description.condition_name(mask.key)
            broken = f"{name} is broken by {-mask.margin_db:.2f} dB"
            sentences.append(f"{broken[0].upper()}{broken[1:]}.")
    if len(sentences) > 1 and all(verdict.met for verdict in result.verdicts):
        sentences = [*sentences[1:], "The limits alone are met."] if result.verdicts else sentences
    if result.entries and result.verdicts:
        good = sum(entry.met for entry in result.entries)
        sentences.append(f"Entries that meet every limit: {good} of {len(result.entries)}.")
    return " ".join(sentences)


def _of_limits(result: "Result") -> str:
    if not (verdicts := result.verdicts):
        return "The scenario sets no limits."
    worst, words = min(verdicts, key=severity), [verdict.verdict for verdict in verdicts]
    count = f"{words.count(worst.verdict)} of {len(verdicts)}"
    if worst.verdict == "missed":
        more = f", and {words.count('unresolved')} unresolved" if "unresolved" in words else ""
        return f"Limits missed: {count}, the worst by {-worst.margin_db:.2f} dB{more}."
    if worst.verdict == "unresolved":
        return f"Limits unresolved: {count}, the worst with a margin {interval_text(worst)}."
    if all(verdict.met_at_any_level for verdict in verdicts):
        return "Every limit allows more time than counts at all, so it is met at any level."
    least_db = min(verdict.margin_low_db for verdict in verdicts)
    if math.isinf(worst.margin_db):
        return f"Every limit is met, with at least {least_db:.2f} dB to spare."
    at_least = f" (at least {least_db:.2f} dB)" if least_db < worst.margin_db - 0.005 else ""
    return f"Every limit is met, with {worst.margin_db:.2f} dB to spare{at_least}."


def conditions(result: "Result") -> Iterator[str]:
    """Sentences on what the verdict covers, and what would turn it."""
    description = result.description
    if not result.verdicts:
        return
    if scope := list(description.scope(result.is_hidden)):
        yield f"This verdict is {', '.join(scope)}."
    for words, margins_db in result.alternatives.items():
        least_db, count = margins_db.min(), len(margins_db)
        outcome = (
            f"the least margin is {least_db:+.2f} dB"
            if np.isfinite(least_db)
            else "they are met at any level"
        )
        good = int((margins_db.min(axis=1) >= 0).sum())
        among = f", and {good} of {count} {description.entry_noun()}s meet every limit"
        turn = "It does NOT hold" if least_db < 0 else "It also holds"
        start = f"{turn} when {words}: then" if result.met else f"When {words},"
        yield f"{start} {outcome}{among if result.entries else ''}."


def remedies(result: "Result") -> Iterator[str]:
    """Sentences on what would settle the limits that are unresolved."""
    unresolved = (verdict for verdict in result.verdicts if verdict.verdict == "unresolved")
    yield from dict.fromkeys(map(result.description.remedy, unresolved))
