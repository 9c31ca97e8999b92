"""Met, missed or unresolved: what may be claimed of a limit, and of several."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from jaxint.studies.judging import Judgement, as_infinite

Word: TypeAlias = Literal["met", "missed", "unresolved"]
_RANKS: tuple[Word, ...] = ("missed", "unresolved", "met")
# A mask that is broken by less than this is kept: its power is given to two decimals.
MASK_ROUNDING_DB = 0.005


class _Released(NamedTuple):
    level_db: float
    percent: float
    exceedance_percent: float
    margin_db: float
    met: bool
    key: str
    met_at_any_level: bool


class Verdict(_Released):
    """How the curve stands against one limit, at that limit's tightest point.

    Attributes:
        level_db: The limit's level in dB.
        percent: The percentage of the time for which that level may be exceeded.
        exceedance_percent: The percentage of the time for which it is exceeded.
        margin_db: The limit's level less the level that is exceeded for `percent`, in dB. It is
            infinite if no level is. A model that judges a criterion itself says what its percents
            and its margin are.
        met: Whether `verdict` is "met".
        key: The dotted key that sets the limit.
        met_at_any_level: Whether the limit allows more time than counts at all.
        verdict: "met" if `margin_low_db` is at least 0, "missed" if `margin_high_db` is below 0,
            and else "unresolved".
        margin_low_db: The low end of the margin's 95 % interval for a sampled method, or of the
            bound on what the method leaves out. It is `margin_db` for an exact one.
        margin_high_db: The high end. Either end is infinite where the method has no bound.
        nominal_margin_db: Under an `uncertainty`, the margin at the scenario's own values. The
            other numbers then hold with its confidence. Without one it is None.
        chance_met_percent: Under an `uncertainty`, the share of the draws that meet the limit.
    """

    # These are no items of the tuple, so that a program may still unpack its seven.
    verdict: Word
    margin_low_db: float
    margin_high_db: float
    nominal_margin_db: float | None = None
    chance_met_percent: float | None = None

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)

    def __repr__(self) -> str:
        return f"Verdict({', '.join(f'{key}={value!r}' for key, value in self._asdict().items())})"

    def has_interval(self) -> bool:
        return self.margin_low_db < self.margin_high_db


class MaskVerdict(NamedTuple):
    """Whether a class of terminals keeps its mask, after all back-offs.

    Attributes:
        key: The dotted key of the mask.
        margin_db: How far the class stays under it, in dB.
        met: Whether it is kept.
    """

    key: str
    margin_db: float
    met: bool


def word_for(low_db: Any, high_db: Any) -> Any:
    """For margins' intervals, as arrays."""
    return np.where(low_db >= 0, "met", np.where(high_db < 0, "missed", "unresolved"))


def verdicts_of(keys: Sequence[str], found: Judgement, **more: np.ndarray) -> list[Verdict]:
    """From one entry's arrays. `more` has those of any further attributes."""
    margins_db = list(map(as_infinite, found[3:]))
    rows = np.column_stack([*found[:3], *margins_db]).tolist()
    verdicts = []
    for key, (*first, low_db, high_db), word in zip(
        keys, rows, word_for(*margins_db[1:]), strict=True
    ):
        verdicts.append(Verdict._make([*first, low_db >= 0, key, low_db == np.inf]))
        vars(verdicts[-1]).update(verdict=str(word), margin_low_db=low_db, margin_high_db=high_db)
        vars(verdicts[-1]).update({name: float(x[len(verdicts) - 1]) for name, x in more.items()})
    return verdicts


def overall(words: Iterable[Word]) -> Word:
    """One miss decides; else one limit that is unresolved."""
    return min(words, key=_RANKS.index, default="met")


def severity(verdict: Verdict) -> tuple[int, float]:
    """The worst sorts first: a miss before what is unresolved, and that before what is met."""
    margin_db = verdict.margin_low_db if verdict.verdict == "unresolved" else verdict.margin_db
    return _RANKS.index(verdict.verdict), margin_db


def worst_index(by_case: Sequence[Sequence[Verdict]]) -> int:
    """Which entry, place or scenario is the worst, from the verdicts of each."""
    worst = [min(map(severity, verdicts), default=(len(_RANKS), 0.0)) for verdicts in by_case]
    return worst.index(min(worst))


def worst_first(words: np.ndarray, margins_db: np.ndarray, low_db: np.ndarray) -> np.ndarray:
    """The order of `severity`, for flat arrays."""
    ranks = (words[:, None] == np.array(_RANKS)).argmax(axis=1)
    return np.lexsort((np.where(words == "unresolved", low_db, margins_db), ranks))
