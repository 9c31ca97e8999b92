"""`examine`: every reference dish of a band at every place, and the pfd of every satellite."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxint.backend.programs import program_for
from jaxint.models.bounds import is_stand_in
from jaxint.models.protocols import Examined
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import listed
from jaxint.studies.conclusions import outcome_text, remedies, scope_sentences
from jaxint.studies.places.pfd import PfdVerdict, worst_pfd
from jaxint.studies.places.search import TOLERANCE_DB
from jaxint.studies.results import warnings_of
from jaxint.studies.verdicts import Verdict, Word, overall, severity
from jaxint.studies.worst_place import WorstPlace, check_searchable, region_of, worst_places


class ExaminedDish(NamedTuple):
    """One reference dish of one table, at its worst place.

    Attributes:
        name: The table and the dish, such as "22-1A 0.6 m".
        worst_place: What `worst_place` would give for it.
        shares_percent: For several systems, by each one's key, its share at the limit's tightest
            point. Shares are in proportion to the epfd that each alone exceeds for that percent.
    """

    name: str
    worst_place: WorstPlace
    shares_percent: dict[str, float]

    @property
    def limit(self) -> Verdict:
        """The verdict on the table's curve, at its tightest point."""
        return self.worst_place.result.verdicts[0]

    @property
    def verdict(self) -> Word:
        """One of "met", "missed" and "unresolved"."""
        return self.limit.verdict

    @property
    def met(self) -> bool:
        """Whether the limit is shown to be met at every place."""
        return self.limit.met


@dataclass(frozen=True, repr=False, eq=False)
class Examination:
    """What `examine` found.

    Attributes:
        scenario: The scenario as it was given.
        entries: For each reference dish, its `name`, `verdict`, `met`, `limit` and `worst_place`.
        pfd: For each system that Article 21 limits, its verdict where its pfd is nearest the limit.
        least_elevation_deg: Wanted satellites below this were left out.
        regulation: "Article 22", or "Resolution 76" for several systems.
        scope: Clauses that follow "This verdict is".
        notes: Sentences on what the examination covers.
        warnings: The warnings that reading and checking the scenario drew.
    """

    scenario: Scenario
    entries: list[ExaminedDish]
    pfd: list[PfdVerdict]
    least_elevation_deg: float
    regulation: str
    scope: list[str]
    notes: list[str]
    warnings: list[str]

    @property
    def verdict(self) -> Word:
        """The worst verdict of any dish, or on the pfd."""
        return overall([*(one.verdict for one in self.entries), *(one.verdict for one in self.pfd)])

    @property
    def met(self) -> bool:
        """Whether every limit is shown to be met everywhere."""
        return self.verdict == "met"

    def worst(self) -> ExaminedDish:
        """Return the dish that fares worst."""
        return min(self.entries, key=lambda entry: severity(entry.limit))

    def conclusion(self) -> str:
        """Return the verdict, with its scope and its conditions, in a few sentences."""
        return " ".join([*self._findings(), *self._terms()])

    def __repr__(self) -> str:
        rows = (
            f"  {entry.name}: {outcome_text(entry.limit)} at {entry.worst_place.place_name()}"
            for entry in self.entries
        )
        return "\n".join([f"Examination under {self.regulation}", *rows, self.conclusion()])

    def _findings(self) -> Iterator[str]:
        worst, words = self.worst(), [entry.verdict for entry in self.entries]
        yield {
            "met": "The examination is passed.",
            "missed": "The examination is NOT passed.",
            "unresolved": "The examination is unresolved, so it is NOT shown to be passed.",
        }[self.verdict]
        counts = [f"{word} for {words.count(word)}" for word in dict.fromkeys(sorted(words))]
        yield (
            f"Of {len(words)} dishes, the epfd limit of {self.regulation} is {listed(counts)}. At "
            f"its worst, {worst.name} is {outcome_text(worst.limit)}, at "
            f"{worst.worst_place.place_name()}."
        )
        if pfd := min(self.pfd, key=lambda one: one.margin_low_db, default=None):
            yield f"Article 21's limit on the pfd is {pfd.outcome_text()}."

    def _terms(self) -> Iterator[str]:
        where = f"wherever the wanted satellite is {self.least_elevation_deg:g}° high or more"
        yield from scope_sentences([*self.scope, where])
        results = [entry.worst_place.result for entry in self.entries]
        for words in dict.fromkeys(words for result in results for words in result.alternatives):
            least_db = min(np.min(one.alternatives.get(words, np.inf)) for one in results)
            if least_db < 0:
                yield f"It does NOT hold when {words}: it then fails by {-least_db:.2f} dB."
        if self.verdict == "unresolved":
            yield from dict.fromkeys(line for result in results for line in remedies(result))
            yield f"No margin under {TOLERANCE_DB} dB can be shown to hold everywhere."
        yield from self.notes


def examine(
    scenario: Scenario,
    *,
    least_elevation_deg: float | None = None,
    step_deg: float = 5.0,
    progress: Callable[[int, int], object] | None = None,
) -> Examination:
    """Check a constellation against every limit on epfd down in its band, at every place.

    One system is checked against Article 22, and several together against Resolution 76. Each
    satellite's pfd is checked against Article 21. This is a study aid, and not the Bureau's
    examination under ITU-R S.1503.

    Args:
        scenario: An `ngso-downlink` scenario of Walker shells. Only its constellations, its
            frequency and its `long_run` are used.
        least_elevation_deg: Wanted satellites lower than this, in degrees, are left out. By default
            it is as in S.1503: 10°, or 20° from 17 GHz.
        step_deg: The spacing of each dish's map, in degrees.
        progress: Is called with the places that are done, and a guess at their total.

    Returns:
        Each dish's worst place and verdict, and the verdict of all. `plot` and `report` take it.

    Raises:
        InputError: If the scenario is of another model, or no table covers its frequency.
    """
    check_searchable(scenario)
    asked = scenario.examined()
    if least_elevation_deg is None:
        least_elevation_deg = asked.least_elevation_deg
    dishes = [*asked.dishes.values()]
    region = region_of(dishes, step_deg, least_elevation_deg)
    places = worst_places(dishes, region, step_deg, progress)
    return examination_of(scenario, asked, places, least_elevation_deg)


def examination_of(
    scenario: Scenario, asked: Examined, places: Sequence[WorstPlace], least_elevation_deg: float
) -> Examination:
    is_sum = len(asked.systems) > 1
    entries = [
        ExaminedDish(name, place, _shares_percent(place, len(places)) if is_sum else {})
        for name, place in zip(asked.dishes, places, strict=True)
    ]
    first = next(iter(asked.dishes.values()))
    pfd = [worst_pfd(first, check)[0] for check in asked.pfd_limits.values()]
    notes = [*asked.notes, *(x for x in first.verdict_notes() if asked.regulation not in x)]
    if least_elevation_deg > asked.least_elevation_deg:
        usual = f"ITU-R S.1503 takes wanted satellites down to {asked.least_elevation_deg:g}°"
        notes.insert(0, f"{usual}, so this covers less than it asks.")
    warnings = [text for text in warnings_of(first) if not text.startswith("station.")]
    return Examination(
        scenario, entries, pfd, least_elevation_deg, asked.regulation, asked.scope, notes, warnings
    )


def _shares_percent(place: WorstPlace, calls: int) -> dict[str, float]:
    arguments = place.result.scenario.for_compiling(), np.asarray(place.result.verdicts[0].percent)
    levels_db = jax.device_get(program_for(_system_levels_db, *arguments, calls=calls)(*arguments))
    powers = {
        key: 0 if is_stand_in(db) else 10 ** (float(db) / 10) for key, db in levels_db.items()
    }
    total = sum(powers.values())
    return {key: 100 * power / total for key, power in powers.items() if total}


def _system_levels_db(scenario: Scenario, percent: Array) -> dict[str, Any]:
    return scenario.system_levels_db(percent)
