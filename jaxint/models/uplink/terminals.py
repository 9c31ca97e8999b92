"""Classes of terminal: what each one radiates."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import without_names
from jaxint.parameters.records import Record, Scalar, child, choice, number, text
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.pattern import Pattern
from jaxint.radio.masks import MASK_ALIASES, MASK_NAMES, most_eirp_dbw_hz


class Emitter(NamedTuple):
    """A class as the victim meets it. `eirp_dbw_hz` is on axis and before any back-off."""

    pattern: Pattern
    eirp_dbw_hz: Array
    backoff_db: Array
    pointing_sigma_deg: Array

    def peak_dbi(self) -> Array:
        return self.pattern.gain_dbi(jnp.zeros_like(self.eirp_dbw_hz))

    def feed_dbw_hz(self) -> Array:
        """The power density into the antenna, after the class's back-off."""
        return self.eirp_dbw_hz - self.backoff_db - self.peak_dbi()


class Terminal(Record):
    """A class of terminals with one antenna, power and pointing error.

    Without `eirp_dbw_hz`, a class sends the most that its `mask` allows when well pointed.
    """

    name: str | None = text(meaning="The class's name in tables, plots and the report.")
    antenna: Antenna = child(Antenna, meaning="The dish of this class.")
    eirp_dbw_hz: Scalar | None = number(
        None,
        unit="dB(W/Hz)",
        plausible=plausible.TERMINAL_EIRP,
        meaning="The e.i.r.p. density on the axis, before any back-off.",
    )
    mask: str | None = choice(
        *MASK_NAMES,
        default=None,
        aliases=MASK_ALIASES,
        meaning="The off-axis mask; without eirp_dbw_hz, the class sends the most that it allows.",
    )
    pointing_sigma_deg: Scalar = number(
        0.0,
        at_least=0,
        at_most=10,
        unit="°",
        plausible=plausible.POINTING_ERROR,
        meaning="The standard deviation of the pointing error on each axis.",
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
        if self.eirp_dbw_hz is None and self.mask is None:
            yield Fault("eirp_dbw_hz", "missing: give it, or a mask that sets it.")
        yield from (fault.under("antenna") for fault in self.antenna.circular_faults())

    def mask_eirp_dbw_hz(self, frequency_ghz: Scalar) -> Array:
        assert self.mask is not None
        pattern = self.antenna.pattern_at(frequency_ghz)
        return most_eirp_dbw_hz(self.mask, pattern, jnp.asarray(frequency_ghz))

    def emitter(self, frequency_ghz: Scalar) -> Emitter:
        given = self.eirp_dbw_hz
        return Emitter(
            self.antenna.pattern_at(frequency_ghz),
            self.mask_eirp_dbw_hz(frequency_ghz) if given is None else jnp.asarray(given),
            jnp.asarray(self.backoff_db),
            jnp.asarray(self.pointing_sigma_deg),
        )


class Family(NamedTuple):
    """Classes of one form, stacked so that `vmap` compiles their pattern once."""

    classes: np.ndarray
    emitters: Emitter


def families_of(terminals: Sequence[Terminal], frequency_ghz: Scalar) -> list[Family]:
    terminals = [without_names(terminal) for terminal in terminals]
    by_form: dict[Any, list[int]] = {}
    for index, terminal in enumerate(terminals):
        leaves, structure = jax.tree.flatten(terminal)
        by_form.setdefault((structure, *map(jnp.shape, leaves)), []).append(index)
    families = []
    for classes in by_form.values():
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *(terminals[i] for i in classes))
        emitters = jax.vmap(lambda terminal: terminal.emitter(frequency_ghz))(stacked)
        families.append(Family(np.array(classes), emitters))
    return families


@jax.jit
def eirp_by_class_dbw_hz(terminals: Sequence[Terminal], frequency_ghz: Scalar) -> Array:
    families = families_of(terminals, frequency_ghz)
    order = np.argsort(np.concatenate([family.classes for family in families]))
    return jnp.concatenate([family.emitters.eirp_dbw_hz for family in families])[order]
