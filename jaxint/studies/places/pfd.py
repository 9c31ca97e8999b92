"""Where a satellite's pfd on the ground comes nearest its limit."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.backend.programs import program_for
from jaxint.models.scenario import Scenario
from jaxint.studies.conclusions import signed_db
from jaxint.studies.judging import as_infinite
from jaxint.studies.verdicts import Word, word_for

# Points in each pass. The first passes cover every geometry; the rest close in on the worst.
_POINTS, _WIDE_PASSES, _CLOSER_PASSES, _CENTRES = 2**16, 8, 5, 64
_TOLERANCE_DB = 0.01
# Multiples of these, the powers of a generalised golden ratio, fill a cube evenly.
_STRIDES = 1.2207440846057596 ** -np.arange(1.0, 4)[:, None]


class PfdVerdict(NamedTuple):
    """One system's pfd against Article 21, where it has the least margin.

    Attributes:
        key: The system's dotted key.
        shell: The position of the satellite's shell within the system.
        pfd_dbw_m2: The pfd in 1 MHz, in dB(W/m²). It is −∞ if no satellite emits.
        limit_dbw_m2: Its limit there, in the same unit.
        elevation_deg: The satellite's elevation there, in degrees.
        satellite_lat_deg: The satellite's latitude, in degrees.
    """

    key: str
    shell: int
    pfd_dbw_m2: float
    limit_dbw_m2: float
    elevation_deg: float
    satellite_lat_deg: float

    @property
    def margin_db(self) -> float:
        """The limit less the pfd, in dB."""
        return self.limit_dbw_m2 - self.pfd_dbw_m2

    @property
    def margin_low_db(self) -> float:
        """The margin less what the search may have missed, in dB."""
        return self.margin_db - _TOLERANCE_DB

    @property
    def verdict(self) -> Word:
        """One of "met", "missed" and "unresolved"."""
        return word_for(self.margin_low_db, self.margin_db).item()

    @property
    def met(self) -> bool:
        """Whether `verdict` is "met"."""
        return self.verdict == "met"

    def outcome_text(self) -> str:
        """Return words such as "met by 1.20 dB"."""
        if self.verdict == "unresolved":
            return "unresolved, with a margin of 0.00 dB"
        if np.isinf(self.margin_db):
            return "met, since no satellite emits"
        return f"{self.verdict} by {signed_db(self.margin_db)[1:]} dB"


def worst_pfd(scenario: Scenario, check: Any) -> tuple[PfdVerdict, Float[np.ndarray, "3 points"]]:
    """Also the worst point that was found in each of `_CENTRES` parts of the geometry."""
    scenario, passes = scenario.for_compiling(), _WIDE_PASSES + _CLOSER_PASSES
    cube = (0.5 + _STRIDES * np.arange(_POINTS * _WIDE_PASSES)) % 1
    program = program_for(_terms, scenario, check, cube[:, :_POINTS], calls=passes)

    def terms_at(points: np.ndarray) -> dict[str, np.ndarray]:
        rows = ((scenario, check, x) for x in np.split(points, points.shape[1] // _POINTS, axis=1))
        return jax.tree.map(lambda *parts: np.hstack(parts), *program.for_each(rows))

    def margins_db(terms: dict[str, np.ndarray]) -> np.ndarray:
        return terms["limit_dbw_m2"] - terms["pfd_dbw_m2"]

    # The limit is lowest for low arrivals, and a mask's extremes lie at the horizon and the nadir.
    points = np.vstack([cube[:2], np.clip(1.02 * cube[2] ** 1.5 - 0.01, 0, 1)])
    order = np.argsort(margins_db(terms_at(points)).min(axis=0))
    parts = np.array([1, 8, 32]) @ (np.minimum(points, 0.999) * [[8], [4], [2]]).astype(int)
    centres = points[:, order[np.unique(parts[order], return_index=True)[1]]]
    around = 2 * cube[:, None, : _POINTS // _CENTRES] - 1
    for reach in 0.06 * 0.25 ** np.arange(_CLOSER_PASSES):
        points = np.clip(centres[:, :, None] + reach * around, 0, 1)
        terms = terms_at(points.reshape(3, -1))
        best = margins_db(terms).min(axis=0).reshape(_CENTRES, -1).argmin(axis=1)
        centres = points[:, np.arange(_CENTRES), best]
    shell, at = np.unravel_index(margins_db(terms).argmin(), margins_db(terms).shape)
    values = {name: float(as_infinite(rows[shell, at])) for name, rows in terms.items()}
    return PfdVerdict(check.key, int(shell), **values), centres


def _terms(scenario: Scenario, check: Any, points: Array) -> dict[str, Array]:
    return check.at(scenario, points)
