"""The interference at the receiver, as weighted levels, from each form of input."""

import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.file_kinds import FileKinds, FluxDistribution, PowerDistribution
from jaxint.models.fixed_link.links import Link
from jaxint.models.sky.torus import REPLICATES
from jaxint.models.sky.weighted import WeightedLevels
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.distributions import adds_to_one, normalised
from jaxint.numerics.vectors import angle_between_deg
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    Vector,
    given,
    length_faults,
    number,
    numbers,
)
from jaxint.radio import plausible
from jaxint.radio.geometry import AZIMUTH
from jaxint.radio.link import LIGHT_SPEED_M_GHZ

# A run is cut into this many periods, whose scatter gives its confidence interval.
PERIODS = REPLICATES
_BINS_AN_OCTAVE = 16
# Sampled states are binned by level, down from the highest; the last bin takes all that is left.
_LEVEL_BINS, _BIN_DB = 160, 0.4


class InterferenceBins(NamedTuple):
    """I/N as a ratio, and each value's chance."""

    ratios: Array
    chances: Array


class Interference(Record):
    """The distribution of interfering power at a fixed link's receiver.

    With `azimuths_deg`, `probability` has a row for each azimuth.
    """

    file_kinds: ClassVar[FileKinds] = (PowerDistribution(),)

    levels_dbw: Vector = numbers(
        unit="dBW",
        plausible=plausible.INTERFERING_POWER,
        meaning="The powers that the interference takes at the receiver's input.",
    )
    probability: Vector = numbers(
        most_axes=2,
        plausible=plausible.FRACTION,
        meaning="The probability of each power; with azimuths_deg, a row for each.",
    )
    azimuths_deg: Vector | None = numbers(
        None,
        at_least=0,
        below=360,
        unit="°",
        plausible=plausible.ANY,
        meaning="The receiver's azimuths for which a distribution is given.",
    )
    offset_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.OFFSET,
        meaning="The amount that is added to every power.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        rows = () if self.azimuths_deg is None else (len(self.azimuths_deg),)
        if self.probability.shape != (*rows, len(self.levels_dbw)):
            wanted = f"{rows[0]} rows of " if rows else ""
            cause = f"expected {wanted}{len(self.levels_dbw)} entries, one for each of levels_dbw"
            yield Fault("probability", f"{cause}, not shape {self.probability.shape}.")

    def _relations(self) -> Iterator[Relation]:
        yield from adds_to_one("probability", self.probability)
        if (azimuths_deg := self.azimuths_deg) is not None:
            yield Relation(
                "azimuths_deg", (azimuths_deg[1:] > azimuths_deg[:-1]).all(), "they must rise."
            )

    def bins(self, link: Link) -> InterferenceBins:
        """Between two azimuths, their distributions are mixed in proportion."""
        chances = normalised(self.probability)
        if self.azimuths_deg is not None:
            first_deg, count = self.azimuths_deg[0], len(self.azimuths_deg)
            round_deg = jnp.append(self.azimuths_deg - first_deg, 360)
            steps = jnp.arange(count + 1, dtype=chances.dtype)
            place = jnp.interp((given(link.azimuth_deg) - first_deg) % 360, round_deg, steps)
            row = jnp.floor(place).astype(jnp.int32)
            before, after = chances[row % count], chances[(row + 1) % count]
            chances = before + (place - row) * (after - before)
        return InterferenceBins(over_noise(self.levels_dbw + self.offset_db, link), chances)


class Flux(Record):
    """The joint distribution of a power flux density and the direction that it comes from.

    It is in `reference_bandwidth_khz`, or else in the receiver's bandwidth.
    """

    file_kinds: ClassVar[FileKinds] = (FluxDistribution(),)

    pfd_dbw_m2: Vector = numbers(
        unit="dB(W/m²)",
        plausible=plausible.FLUX_DENSITY,
        meaning="The power flux densities that arrive.",
    )
    azimuths_deg: Vector = numbers(
        **AZIMUTH,
        unit="°",
        plausible=plausible.ANY,
        meaning="The azimuth from which each flux density arrives.",
    )
    elevations_deg: Vector = numbers(
        at_least=-90,
        at_most=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The elevation from which each flux density arrives.",
    )
    probability: Vector = numbers(
        plausible=plausible.FRACTION,
        meaning="The joint probability of each flux density and its direction.",
    )
    reference_bandwidth_khz: Scalar | None = number(
        None,
        above=0,
        unit="kHz",
        plausible=plausible.REFERENCE_BANDWIDTH,
        meaning="The bandwidth of the flux densities; by default the receiver's.",
    )
    offset_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.OFFSET,
        meaning="The amount that is added to every flux density.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        return length_faults(self, "pfd_dbw_m2", "azimuths_deg", "elevations_deg", "probability")

    def _relations(self) -> Iterator[Relation]:
        yield from adds_to_one("probability", self.probability)

    def bins(self, link: Link, frequency_ghz: Array) -> InterferenceBins:
        assert link.antenna is not None
        ground, axis = link.ground_and_axis()
        sources = ground.direction(given(self.azimuths_deg), given(self.elevations_deg))
        gain_dbi = link.antenna.pattern_at(frequency_ghz).gain_dbi(angle_between_deg(axis, sources))
        scale = (LIGHT_SPEED_M_GHZ / frequency_ghz) ** 2 / (4 * np.pi)
        if self.reference_bandwidth_khz is not None:
            scale *= 1e3 * given(link.bandwidth_mhz) / self.reference_bandwidth_khz
        levels_dbw = (
            self.pfd_dbw_m2 + self.offset_db + gain_dbi + to_db(scale) - link.feeder_loss_db
        )
        return InterferenceBins(over_noise(levels_dbw, link), normalised(self.probability))


def over_noise(levels_dbw: Array | Vector, link: Link) -> Array:
    # The cap keeps float32 finite; the link has long been out by then.
    return from_db(jnp.minimum(levels_dbw - link.noise_dbw, 180))


def bins_of_run(ratios: Array) -> InterferenceBins:
    """Period after period, by rank: narrow at the top, where rare values weigh most.

    Each bin keeps its mean power, so the FDP is exact.
    """
    steps, length = len(ratios), math.ceil(len(ratios) / PERIODS)
    falling = -jnp.sort(-jnp.pad(ratios, (0, PERIODS * length - steps)).reshape(PERIODS, length))
    filled = np.clip(steps - length * np.arange(PERIODS), 0, length)[:, None]
    sums, counts, start = [], [], 0
    while start < length:
        width = max(start // _BINS_AN_OCTAVE, 1)
        part = falling[:, start : start + _BINS_AN_OCTAVE * width]
        part = jnp.pad(part, ((0, 0), (0, _BINS_AN_OCTAVE * width - part.shape[1])))
        sums.append(part.reshape(PERIODS, _BINS_AN_OCTAVE, width).sum(axis=-1))
        counts.append(np.clip(filled - start - width * np.arange(_BINS_AN_OCTAVE), 0, width))
        start += _BINS_AN_OCTAVE * width
    count = np.hstack(counts).ravel().astype(ratios.dtype)
    return InterferenceBins(
        jnp.hstack(sums).ravel() / np.maximum(count, 1), jnp.asarray(count / steps)
    )


def bins_of_states(states: WeightedLevels, link: Link) -> InterferenceBins:
    """Replicate after replicate, by level. Each bin keeps its mean power, so the FDP is exact."""
    top_dbw = jax.lax.stop_gradient(states.levels_db.max())

    def bin_of(levels_dbw: Array) -> Array:
        return jnp.minimum((top_dbw - levels_dbw) * (1 / _BIN_DB), _LEVEL_BINS - 1)

    chances = states.binned(bin_of, _LEVEL_BINS, lambda _: 1)
    powers = states.binned(bin_of, _LEVEL_BINS, lambda levels_dbw: over_noise(levels_dbw, link))
    # An empty bin may still gain time as a key changes, and then at about its middle.
    middles_dbw = top_dbw - _BIN_DB * (jnp.arange(_LEVEL_BINS, dtype=top_dbw.dtype) + 0.5)
    means = powers / jnp.where(chances > 0, chances, 1)
    ratios = jnp.where(chances > 0, means, over_noise(middles_dbw, link))
    return InterferenceBins(ratios.ravel(), chances.ravel())
