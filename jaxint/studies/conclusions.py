"""A result's verdict in words, with its scope and its conditions. Every view says these."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxint.studies.judging import as_infinite
from jaxint.studies.verdicts import MaskVerdict, Verdict, Word, severity

if TYPE_CHECKING:
    from jaxint.studies.optimisation.trade_off import TradeOff
    from jaxint.studies.results import Result


def signed_db(margin_db: float) -> str:
    """To two decimals; but a miss is never rounded to nothing."""
    return f"{margin_db:+.1g}" if -0.005 < margin_db < 0 else f"{margin_db:+z.2f}"


def outcome_text(verdict: Verdict) -> str:
    """Such as "met by 1.20 dB"."""
    if verdict.verdict == "unresolved":
        return f"unresolved, with a margin {interval_text(verdict)}"
    if verdict.verdict == "missed":
        return f"missed {_shortfall(verdict)}"
    if verdict.met_at_any_level:
        return "met at any level"
    if math.isinf(verdict.margin_db):
        return f"met by {verdict.margin_low_db:z.2f} dB or more"
    return f"met by {verdict.margin_db:z.2f} dB"


def _shortfall(verdict: Verdict) -> str:
    if math.isinf(verdict.margin_db):
        return "at any level"
    return f"by {signed_db(verdict.margin_db).removeprefix('-')} dB"


def interval_text(verdict: Verdict) -> str:
    low_db, high_db = verdict.margin_low_db, verdict.margin_high_db
    if math.isinf(low_db) and math.isinf(high_db):
        return "that the method cannot bound"
    if math.isinf(low_db):
        return f"of {signed_db(high_db)} dB or less"
    if math.isinf(high_db):
        return f"of {signed_db(low_db)} dB or more"
    return f"from {signed_db(low_db)} to {signed_db(high_db)} dB"


def mask_name(result: "Result", mask: MaskVerdict) -> str:
    name = result.description.condition_name(mask.key)
    return name[0].upper() + name[1:]


def broken_masks(result: "Result") -> list[str]:
    """A clause for each."""
    return [
        f"{mask_name(result, mask)} is broken by {-mask.margin_db:.2f} dB"
        for mask in result.masks
        if not mask.met
    ]


def headline(result: "Result") -> str:
    """The verdict on the limits, and on any masks."""
    broken = [f"{clause}." for clause in broken_masks(result)]
    if broken and result.verdicts and all(verdict.met for verdict in result.verdicts):
        return " ".join([*broken, "The limits alone are met."])
    sentences = [_of_limits(result), *broken]
    if result.uncertainty is not None and result.verdicts:
        first, confidence = sentences[0], result.uncertainty.confidence_percent
        sentences[0] = f"With {confidence:g} % confidence, {first[0].lower()}{first[1:]}"
    if result.entries and result.verdicts:
        words, noun = [entry.verdict for entry in result.entries], result.description.entry_noun()
        more = f", and {count} more may" if (count := words.count("unresolved")) else ""
        sentences.append(
            f"{plural(noun).capitalize()} that meet every limit: "
            f"{words.count('met')} of {len(words)}{more}."
        )
    return " ".join(sentences)


def plural(noun: str) -> str:
    return "entries" if noun == "entry" else f"{noun}s"


def _of_limits(result: "Result") -> str:
    if not (verdicts := result.verdicts):
        return "The scenario sets no limits."
    worst, words = min(verdicts, key=severity), [verdict.verdict for verdict in verdicts]
    count = f"{words.count(worst.verdict)} of {len(verdicts)}"
    if worst.verdict == "missed":
        more = f", and {words.count('unresolved')} unresolved" if "unresolved" in words else ""
        return f"Limits missed: {count}, the worst {_shortfall(worst)}{more}."
    if worst.verdict == "unresolved":
        return f"Limits unresolved: {count}, the worst with a margin {interval_text(worst)}."
    if all(verdict.met_at_any_level for verdict in verdicts):
        return "Every limit is met at any level: the interference is absent for enough of the time."
    least_db = min(verdict.margin_low_db for verdict in verdicts)
    if math.isinf(worst.margin_db):
        return f"Every limit is met, with at least {least_db:z.2f} dB to spare."
    at_least = f" (at least {least_db:z.2f} dB)" if least_db < worst.margin_db - 0.005 else ""
    return f"Every limit is met, with {worst.margin_db:z.2f} dB to spare{at_least}."


def scope_sentences(clauses: Iterable[str], subject: str = "This verdict") -> list[str]:
    """One, or none."""
    scope = ", ".join(clauses)
    return [f"{subject} is {scope}."] if scope else []


def conditions(result: "Result") -> Iterator[str]:
    """Sentences on what the verdict covers, and what would turn it."""
    description = result.description
    if not result.verdicts:
        return
    yield from _of_draws(result)
    yield from scope_sentences(description.scope(result.is_hidden))
    for words, margins_db in result.alternatives.items():
        least_db, count = margins_db.min(), len(margins_db)
        outcome = f"the least margin is {signed_db(least_db)} dB"
        if np.isinf(least_db):
            outcome = f"the limits are {'met' if least_db > 0 else 'missed'} at any level"
        good = int((margins_db.min(axis=1) >= 0).sum())
        among = f", and {good} of {count} {plural(description.entry_noun())} meet every limit"
        # These margins have no interval, so they can refute a pass but cannot confirm one.
        is_turned = result.met and least_db < 0
        start = f"It does NOT hold when {words}: then" if is_turned else f"When {words},"
        yield f"{start} {outcome}{among if result.entries else ''}."


def chance_text(percent: float) -> str:
    """Never rounded to none or to all."""
    return f"{percent:.0f}" if percent in (0, 100) else f"{min(max(percent, 0.1), 99.9):.1f}"


def confidence_sentences(scenario: Any) -> list[str]:
    """One, or none. It is for verdicts that come without a result of their own."""
    if (table := scenario.uncertainty) is None:
        return []
    held = f"Each margin holds with {float(table.confidence_percent):g} % confidence"
    return [f"{held}, over {table.draws:,} draws of the uncertain inputs."]


def _of_draws(result: "Result") -> Iterator[str]:
    if (chances := result.uncertainty) is None:
        return
    each = f" at each {result.description.entry_noun()}" if result.entries else ""
    share = f"in {chance_text(chances.chance_all_met_percent)} % of {chances.draws:,} draws"
    if len(result.verdicts) + len(result.masks) > 1 or result.entries:
        held = f"The confidence of {chances.confidence_percent:g} % is for each limit{each} alone"
        yield f"{held}; all are met together {share}."
    else:
        yield f"The limit is met {share}, and {chances.confidence_percent:g} % are needed."
    if count := chances.impossible_draws:
        yield (
            f"{count:,} of the draws {'is' if count == 1 else 'are'} impossible, as with a "
            "satellite below the horizon, and each counts as a miss."
        )
    yield "The curve and the model's figures are at the nominal values."


def terms(result: "Result") -> list[str]:
    """All that follows the headline."""
    return [*conditions(result), *remedies(result), *result.description.remarks(result)]


def remedies(result: "Result") -> Iterator[str]:
    """Sentences on what would settle the limits that are unresolved."""
    unresolved = [verdict for verdict in result.verdicts if verdict.verdict == "unresolved"]
    if result.uncertainty is not None and unresolved:
        yield "More uncertainty.draws would narrow the interval."
        # The model's remedy is for an interval of its own.
        unresolved = unresolved if result.uncertainty.has_method_interval else []
    yield from dict.fromkeys(map(result.description.remedy, unresolved))


def uncertainty_cost_db(verified_db: Any, results: Sequence["Result"]) -> float | None:
    """As `Optimum.uncertainty_cost_db`, from the optimum's results; None if there is no such."""
    nominal_db = (
        verdict.margin_db if verdict.nominal_margin_db is None else verdict.nominal_margin_db
        for result in results
        for verdict in result.verdicts
    )
    cost_db = min(nominal_db) - float(as_infinite(verified_db).min())
    is_known = any(result.uncertainty for result in results) and math.isfinite(cost_db)
    return cost_db if is_known else None


def unmet_word(margins_db: Any) -> Word:
    """For an optimum that is not feasible: "unresolved" if the method can bound no short margin."""
    short_db = np.extract(np.asarray(margins_db) < 0, margins_db)
    is_unbounded = np.isfinite(short_db) & np.isinf(as_infinite(short_db))
    return "unresolved" if short_db.size and is_unbounded.all() else "missed"


def trade_off_words(found: "TradeOff") -> list[Word]:
    rows = zip(found.optima.feasible, found.optima.margins_db, strict=True)
    return ["met" if is_met else unmet_word(margins_db) for is_met, margins_db in rows]
