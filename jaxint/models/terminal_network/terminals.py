"""Classes of terminal: what each one radiates."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.decibels import sum_db, to_db
from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import without_names
from jaxint.parameters.records import (
    Record,
    Scalar,
    child,
    choice,
    given,
    missing_faults,
    number,
    text,
)
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.pattern import Pattern
from jaxint.radio.masks import MASK_ALIASES, MASK_NAMES, most_eirp_dbw_hz

POWER_KEYS = ("eirp_dbw_hz", "eirp_dbw", "power_dbw")
MOST_CONTROL_SIGMA_DB = 4


class Emitter(NamedTuple):
    """A class as the victim meets it. `eirp_dbw_hz` is on axis and before any back-off."""

    pattern: Pattern
    eirp_dbw_hz: Array
    backoff_db: Array
    pointing_sigma_deg: Array

    def peak_dbi(self) -> Array:
        return self.pattern.gain_dbi(jnp.zeros_like(self.eirp_dbw_hz))

    def typical_gain_dbi(self, angle_deg: Array) -> Array:
        """The mean gain one pointing error to either side, which fills a dish's nulls."""
        sides_deg = jnp.stack(
            [angle_deg - self.pointing_sigma_deg, angle_deg + self.pointing_sigma_deg]
        )
        return sum_db(*self.pattern.gain_dbi(jnp.abs(sides_deg))) - 10 * math.log10(2)

    def feed_dbw_hz(self) -> Array:
        """The power density into the antenna, after the class's back-off."""
        return self.eirp_dbw_hz - self.backoff_db - self.peak_dbi()


class Terminal(Record):
    """A class of terminals with one antenna, power and pointing error.

    Its power is `eirp_dbw_hz`, or `eirp_dbw` or `power_dbw` in `bandwidth_mhz`. With none of them,
    it sends the most that its `mask` allows when well pointed.
    """

    name: str | None = text(meaning="The class's name in tables, plots and the report.")
    antenna: Antenna = child(Antenna, meaning="The dish of this class.")
    eirp_dbw_hz: Scalar | None = number(
        None,
        unit="dB(W/Hz)",
        plausible=plausible.TERMINAL_EIRP,
        meaning="The e.i.r.p. density on the axis, before any back-off.",
    )
    eirp_dbw: Scalar | None = number(
        None,
        unit="dBW",
        plausible=plausible.CARRIER_EIRP,
        meaning="The carrier's e.i.r.p. on the axis, in place of eirp_dbw_hz.",
    )
    power_dbw: Scalar | None = number(
        None,
        unit="dBW",
        plausible=plausible.CARRIER_POWER,
        meaning="The carrier's power into the antenna, in place of eirp_dbw_hz.",
    )
    bandwidth_mhz: Scalar | None = number(
        None,
        above=0,
        unit="MHz",
        plausible=plausible.CARRIER_BANDWIDTH,
        meaning="The bandwidth over which the carrier's power is spread evenly.",
    )
    mask: str | None = choice(
        *MASK_NAMES,
        default=None,
        aliases=MASK_ALIASES,
        meaning="The off-axis mask; a class with no power of its own sends the most it allows.",
    )
    pointing_sigma_deg: Scalar = number(
        0.0,
        at_least=0,
        at_most=10,
        unit="°",
        plausible=plausible.POINTING_ERROR,
        meaning="The standard deviation of the pointing error on each axis.",
    )
    power_control_sigma_db: Scalar | None = number(
        None,
        at_least=0,
        at_most=MOST_CONTROL_SIGMA_DB,
        unit="dB",
        plausible=plausible.CONTROL_ERROR,
        meaning="The standard deviation of the error of its power control; by default 0.",
    )
    share: Scalar = number(
        1.0, at_least=0, plausible=plausible.ANY, meaning="This class's relative share of the time."
    )
    backoff_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.BACKOFF,
        meaning="The back-off that lowers this class's power.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        stated = [key for key in POWER_KEYS if getattr(self, key) is not None]
        if not stated and self.mask is None:
            cause = "missing: give it, or a mask that sets it, or eirp_dbw or power_dbw."
            yield Fault("eirp_dbw_hz", cause)
        for key in stated[1:]:
            yield Fault(key, f"{stated[0]} already sets the power. Give one of them.")
        if stated and stated[0] != "eirp_dbw_hz":
            yield from missing_faults(self, f"{stated[0]} needs it.", "bandwidth_mhz")
        yield from (fault.under("antenna") for fault in self.antenna.circular_faults())

    def power_key(self) -> str | None:
        """The key that states the class's power; None where its mask sets it."""
        return next((key for key in POWER_KEYS if getattr(self, key) is not None), None)

    def on_axis_eirp_dbw_hz(self, frequency_ghz: Scalar) -> Array:
        """The e.i.r.p. density before any back-off, however it is given."""
        if self.eirp_dbw_hz is not None:
            return jnp.asarray(self.eirp_dbw_hz)
        if self.power_key() is None:
            return self.mask_eirp_dbw_hz(frequency_ghz)
        spread_db = to_db(1e6 * given(self.bandwidth_mhz))
        if self.eirp_dbw is not None:
            return self.eirp_dbw - spread_db
        peak_dbi = self.antenna.pattern_at(frequency_ghz).gain_dbi(jnp.zeros_like(spread_db))
        return given(self.power_dbw) + peak_dbi - spread_db

    def mask_eirp_dbw_hz(self, frequency_ghz: Scalar) -> Array:
        assert self.mask is not None
        pattern = self.antenna.pattern_at(frequency_ghz)
        return most_eirp_dbw_hz(self.mask, pattern, jnp.asarray(frequency_ghz))

    def emitter(self, frequency_ghz: Scalar) -> Emitter:
        return Emitter(
            self.antenna.pattern_at(frequency_ghz),
            self.on_axis_eirp_dbw_hz(frequency_ghz),
            jnp.asarray(self.backoff_db),
            jnp.asarray(self.pointing_sigma_deg),
        )


class Family(NamedTuple):
    """Classes of one form, stacked so that `vmap` compiles their pattern once."""

    classes: np.ndarray
    emitters: Emitter


def classes_by_form(terminals: Sequence[Terminal]) -> list[list[int]]:
    by_form: dict[Any, list[int]] = {}
    for index, terminal in enumerate(terminals):
        leaves, structure = jax.tree.flatten(without_names(terminal))
        by_form.setdefault((structure, *map(jnp.shape, leaves)), []).append(index)
    return list(by_form.values())


def class_order(terminals: Sequence[Terminal]) -> np.ndarray:
    """The indices that put rows, one family after another, in the order of `terminals`."""
    return np.argsort(np.concatenate(classes_by_form(terminals)))


def families_of(terminals: Sequence[Terminal], frequency_ghz: Scalar) -> list[Family]:
    families = []
    for classes in classes_by_form(terminals):
        members = (without_names(terminals[index]) for index in classes)
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *members)
        emitters = jax.vmap(lambda terminal: terminal.emitter(frequency_ghz))(stacked)
        families.append(Family(np.array(classes), emitters))
    return families


@jax.jit
def eirp_by_class_dbw_hz(terminals: Sequence[Terminal], frequency_ghz: Scalar) -> Array:
    by_family = [family.emitters.eirp_dbw_hz for family in families_of(terminals, frequency_ghz)]
    return jnp.concatenate(by_family)[class_order(terminals)]
