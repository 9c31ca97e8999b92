"""What a scenario under a constellation checks, fills in and offers."""

import abc
import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxint.backend.precision import common_float, in_common_float
from jaxint.backend.programs import call_compiled
from jaxint.backend.tracing import is_traced
from jaxint.models.lists import ListScenario
from jaxint.models.scenario import Scenario
from jaxint.models.sky.aggregate import levels_through_time_db, paths_at_km
from jaxint.models.sky.long_run import LongRun
from jaxint.models.sky.rules import rule_notes
from jaxint.models.sky.stepping import Orbits, crossing_time_s
from jaxint.models.sky.systems import (
    independence_warnings,
    moving_systems,
    selection_warnings,
    systems_of,
    when_counted_by_s1503,
)
from jaxint.models.sky.view import View
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import field_key, field_name, value_at
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import Relation, Scalar, number, settings
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.geometry import LookAngles
from jaxint.radio.orbits.constellation import Constellation

MOST_MASK_OFFSET_DB = 20.0
_OTHER_SEED_BITS = 0x55555555


class ConstellationScenario(ListScenario):
    frequency_ghz: Scalar = number(
        above=0,
        at_most=3000,
        unit="GHz",
        plausible=plausible.FREQUENCY,
        meaning="The frequency at which the interference is received.",
    )
    orbits: Orbits = settings(
        Orbits, meaning="The length and the step of a run through the orbits."
    )
    long_run: LongRun = settings(LongRun, meaning='The states that the method "long-run" draws.')

    @abc.abstractmethod
    def sampled(self) -> Constellation | None:
        """The constellation, if the scenario samples its long-run states."""

    @abc.abstractmethod
    def stepped(self) -> Constellation | None:
        """The constellation, if the scenario steps through its orbits."""

    @abc.abstractmethod
    def view(self) -> View: ...

    @abc.abstractmethod
    def _antennas(self) -> dict[str, Antenna | None]: ...

    def _crossing_time_s(self) -> Array:
        """For a scenario that is no list, as the next."""
        return crossing_time_s(self.view())

    def _levels_through_time_db(self) -> Array:
        return levels_through_time_db(self.view(), self.orbits, 0)

    def _used_frequency_ghz(self) -> Scalar:
        """The frequency at which the antennas work; for a list, maybe one for each entry."""
        return self.frequency_ghz

    def _limit_percents(self) -> list[float]:
        """The percents of time that a run must resolve."""
        return []

    def _antenna_relations(self) -> Iterator[Relation]:
        """An antenna that fits at least the scenario's frequency draws only a warning."""
        for key, antenna in self._antennas().items():
            if antenna is not None:
                used = antenna.relations_at(self._used_frequency_ghz())
                for first, second in zip(
                    used, antenna.relations_at(self.frequency_ghz), strict=True
                ):
                    yield first._replace(holds=first.holds | second.holds).under(key)

    def _antenna_warnings(self) -> Iterator[Fault]:
        frequency_ghz = self._used_frequency_ghz()
        for key, antenna in self._antennas().items():
            if antenna is not None:
                for relation in antenna.relations_at(frequency_ghz):
                    yield from itertools.islice(relation.under(key).faults(), 1)
                yield from (fault.under(key) for fault in antenna.warnings_at(frequency_ghz))
        for key, constellation in systems_of(self).items():
            yield from (fault.under(key) for fault in constellation.filing_warnings(frequency_ghz))
        yield from selection_warnings(self)

    def _summed_systems(self) -> dict[str, Constellation]:
        """By their keys, the constellations whose satellites the method adds up."""
        return {} if (self.stepped() or self.sampled()) is None else systems_of(self)

    def verdict_notes(self) -> list[str]:
        systems = self._summed_systems().values()
        return [*dict.fromkeys(note for rules in systems for note in rule_notes(rules))]

    def alternatives(self) -> dict[str, Scenario]:
        return when_counted_by_s1503(self) if self._summed_systems() else {}

    def reseeded(self, count: int) -> Self | None:
        if self.sampled() is None:
            return None
        return with_fields(self, long_run=self.long_run._reseeded(count))

    def has_many_binding_points(self) -> bool:
        masks = (
            mask for rules in self._summed_systems().values() for mask in rules.masks().values()
        )
        return any(mask.offsets_db is not None for mask in masks)

    def time_share(self, key: str) -> ArrayLike:
        return (
            1 / np.size(value_at(self, field_key(key))) if field_name(key) == "offsets_db" else 1.0
        )

    def usual_bounds(self, key: str) -> tuple[ArrayLike, ArrayLike]:
        # An offset that no station sees would otherwise rise without end.
        most_db = MOST_MASK_OFFSET_DB if field_name(key) == "offsets_db" else np.inf
        return -most_db, most_db

    def at_full_resolution(self) -> Self:
        """An optimised mask is verified on other states than those to which it was fitted."""
        return self._with_mask_sampling(seed=self.long_run.seed ^ _OTHER_SEED_BITS)

    def smoothed(self) -> Self:
        return self._with_mask_sampling(samples=self.long_run._solving_samples())

    def _with_mask_sampling(self, **sampling: Any) -> Self:
        if self.sampled() is None or not any(rules.masks() for rules in systems_of(self).values()):
            return self
        return with_fields(self, long_run=dataclasses.replace(self.long_run, **sampling))

    def _run_figures(self, low_percent: Array, high_percent: Array) -> dict[str, Any]:
        interval = {"confidence_low_percent": low_percent, "confidence_high_percent": high_percent}
        if self.sampled() is not None:
            return interval | {
                "samples": self.long_run.used_samples(),
                "satellites": sum(rules.satellite_count() for rules in systems_of(self).values()),
            }
        constellation = self._check_stepped()
        real = [one.ephemeris for one in moving_systems(self).values() if one.ephemeris is not None]
        left_out = sum(len(ephemeris.left_out or ()) for ephemeris in real)
        return interval | {
            "step_s": self.orbits.used_step_s(),
            "duration_s": self.orbits.duration_s,
            "satellites": constellation.satellite_count(),
            **({"satellites_left_out": left_out} if real else {}),
        }

    def _fill_in(self) -> Iterable[Fault]:
        if self.sampled() is not None:
            return independence_warnings(self)
        if self.stepped() is None:
            return ()
        crossing_s = float(call_compiled(_crossing_times_s, self.for_compiling()).min())
        object.__setattr__(
            self, "orbits", self.orbits.filled_in(moving_systems(self).values(), crossing_s)
        )
        return self.orbits.run_warnings(crossing_s, self._limit_percents())

    def _least_padding(self) -> int:
        # Adding up the satellites can take longer than compiling does.
        return super()._least_padding() if (self.stepped() or self.sampled()) is None else 1

    def time_series(self) -> tuple[np.ndarray, Array]:
        """Seconds from the start, and the interference in dB then; for a list, a row an entry.

        It is -999 where no satellite transmits.
        """
        self._check_stepped()
        return self.orbits.used_step_s() * np.arange(self.orbits.steps()), _time_series_db(self)

    def look_angles(self, times_s: ArrayLike) -> LookAngles:
        """Azimuth, elevation and range: along a flat array of times, then along the satellites."""
        real, times_s = self._check_stepped().ephemeris, jnp.atleast_1d(jnp.asarray(times_s))
        last_s = np.inf if real is None else real.duration_s()
        if not is_traced(times_s) and not 0 <= times_s.min() <= times_s.max() <= last_s:
            raise InputError(Fault("times_s", f"the orbits are known from 0 to {last_s} s."))
        return _look_angles(self, times_s.astype(common_float(self)))

    def _check_stepped(self) -> Constellation:
        if (constellation := self.stepped()) is None:
            raise InputError(Fault("method", "only a run through the orbits has a time series."))
        return constellation


def _crossing_times_s(scenario: ConstellationScenario) -> Array:
    return scenario.map_entries(type(scenario)._crossing_time_s)


@jax.jit
def _time_series_db(scenario: ConstellationScenario) -> Array:
    return in_common_float(scenario).map_entries(
        type(scenario)._levels_through_time_db, batch_size=None
    )


@jax.jit
def _look_angles(scenario: ConstellationScenario, times_s: Array) -> LookAngles:
    def of_one(entry: ConstellationScenario) -> LookAngles:
        return entry.view().ground.look_along(paths_at_km(entry.view(), times_s))

    return in_common_float(scenario).map_entries(of_one)
