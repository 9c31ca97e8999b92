"""An uncertain scenario's draws on concrete values, through the batch engine.

A program takes a fixed number of draws at a time, so its memory does not grow with them.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxint.backend.engine import GridProgram
from jaxint.backend.precision import common_float
from jaxint.models.lists import entry_count
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.parameters.validity import is_valid, nan_unless
from jaxint.studies.judging import OPTIMUM_SPREAD
from jaxint.studies.traced import traced_curves
from jaxint.studies.uncertainty.draws import Draws, drawn, first_draws, table_of
from jaxint.studies.uncertainty.outcomes import Confident, DrawOutcome, confident, draw_outcome
from jaxint.studies.uncertainty.quantiles import as_misses, estimate_db, quantile_for
from jaxint.studies.uncertainty.shares import VarianceShares, further_draws, variance_shares
from jaxint.studies.uncertainty.traced import least_in_hand_db, own_and_fresh

_DRAWS_A_CHUNK = 512
# Numbers of draws up to each of these share a program, and so the compiler's effort.
_LIKE_DRAWS = (512, 32_768, 2**31)
_BAND_LEVELS = 48
# A band needs only so many draws beyond each edge, and no more than the usual number in all.
_BAND_BEYOND, _BAND_DRAWS = 20, 1024
_LEAST_PERCENT = 1e-12


class ConcreteDraws:
    """Building one starts the compiler; nothing runs until a result is asked for."""

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        """`runs` is about how many times as many draws as it has will be evaluated."""
        self._given, self.table = scenario, table_of(scenario)
        self._dtype = np.dtype(common_float(scenario))
        confidence_percent = np.asarray(self.table.confidence_percent, self._dtype)
        self.quantile = quantile_for(self.table.draws, confidence_percent)
        like_draws = next(count for count in _LIKE_DRAWS if self.table.draws <= count)
        self._scenario = with_fields(
            without_names(scenario),
            report=with_fields(scenario.report, levels_db=None),
            uncertainty=with_fields(self.table, draws=like_draws, variance_draws=0),
        )
        self._chunk = min(_DRAWS_A_CHUNK, self.table.draws)
        count = runs * self.table.draws + len(further_draws(scenario).index)
        self._outcomes = self._program(_outcome, self._dtype.type(1), count)
        self._own: DrawOutcome | None = None

    def _program(self, function: Any, like: Any, count: int) -> Callable[[Any, Draws], Any]:
        rows, calls = first_draws(self._given, self._chunk), count / self._chunk
        program = GridProgram(
            function, (self._scenario, like), rows, calls=calls, may_be_middle=True
        )

        def run(more: Any, draws: Draws) -> Any:
            count, found = len(draws.index), []
            for start in range(0, count, self._chunk):
                picks = np.minimum(start + rows.index, count - 1)
                found.append(program((self._scenario, more), Draws._make(x[picks] for x in draws)))
            return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *found)

        return run

    def _own_outcomes(self) -> DrawOutcome:
        if self._own is None:
            draws = first_draws(self._given, self.table.draws)
            self._own = self._outcomes(self._dtype.type(1), draws)
        return self._own

    def confident(self) -> Confident:
        if not (by_draw := self._own_outcomes()).is_possible.any():
            cause = "every draw is impossible, as with a satellite below the horizon."
            raise InputError(Fault("uncertainty.inputs", cause))
        return confident(by_draw, self.quantile)

    def margins_db(self) -> np.ndarray:
        """Shaped (entries, limits)."""
        found, _, is_possible = self._own_outcomes()
        return estimate_db(np.sort(as_misses(found.margin_db, is_possible), axis=0), self.quantile)

    def verified_margins_db(self) -> np.ndarray:
        """As the traced function of this name."""
        found, _, is_possible = self._outcomes(
            self._dtype.type(OPTIMUM_SPREAD), own_and_fresh(self._given)
        )
        return least_in_hand_db(as_misses(found.margin_low_db, is_possible), self.quantile)

    def shares(self, entries: list[int]) -> list[VarianceShares | None]:
        """For each limit, at one of its `entries`."""
        if not (self.table.variance_draws and entries):
            return [None] * len(entries)

        def margins_db(by_draw: DrawOutcome) -> np.ndarray:
            found_db = by_draw.found.margin_db[:, entries, np.arange(len(entries))]
            return as_misses(found_db, by_draw.is_possible).T

        own_db, draws = margins_db(self._own_outcomes()), further_draws(self._given)
        further_db = own_db[:, :0]
        if len(draws.index):
            further_db = margins_db(self._outcomes(self._dtype.type(1), draws))
        keys = self.table.input_keys()
        return [variance_shares(keys, *pair) for pair in zip(own_db, further_db, strict=True)]

    def band(self, levels_db: np.ndarray, entry: int) -> np.ndarray:
        """The percents that an entry's curve stays above, and under, with the confidence."""
        risk = float(self.quantile.risk)
        count = min(self.table.draws, max(_BAND_DRAWS, round(_BAND_BEYOND / risk)))
        few_db = np.linspace(levels_db[0], levels_db[-1], _BAND_LEVELS, dtype=self._dtype)
        where = (few_db, np.int32(entry))
        percent = self._program(_curve, where, count)(where, first_draws(self._given, count))
        edges = np.quantile(np.nan_to_num(percent, nan=100), [risk, 1 - risk], axis=0)
        logarithms = np.log(np.maximum(edges, _LEAST_PERCENT))
        return np.exp([np.interp(levels_db, few_db, edge) for edge in logarithms])


def _outcome(shared: tuple[Scenario, Array], draw: Draws) -> DrawOutcome:
    scenario, widening = shared
    return draw_outcome(drawn(scenario, draw), widening)


def _curve(shared: tuple[Scenario, tuple[Array, Array]], draw: Draws) -> Array:
    scenario, (levels_db, entry) = shared
    certain = drawn(scenario, draw)
    rows_db = levels_db + np.zeros((max(entry_count(certain), 1), 1), levels_db.dtype)
    return nan_unless(is_valid(certain), traced_curves(certain).exceedance(rows_db)[entry])
