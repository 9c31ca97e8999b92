"""Spectral efficiency against C/(N+I): ITU-R S.2131, or a table of modulation and coding."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.models.file_kinds import ColumnTable, FileKinds
from jaxint.numerics.elementary import clip
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Record, Vector, length_faults, numbers
from jaxint.parameters.rules import Plausible

PLAUSIBLE_THRESHOLD = Plausible(-20, 30, too_high="Is it a ratio, not in dB?")
S2131_FROM_DB, _S2131_TO_DB = -8.9, 25.02
# Each mode is compared with every other.
_MOST_MODES = 1000


class Modcods(Record):
    """The modes of an adaptive modem, in any order."""

    file_kinds: ClassVar[FileKinds] = (
        ColumnTable(
            {
                "threshold_db": ["C/(N+I)", "C/N", "Es/N0", "SNR"],
                "efficiency_bps_hz": ["efficiency", "spectral efficiency"],
            }
        ),
    )

    threshold_db: Vector = numbers(
        unit="dB", plausible=PLAUSIBLE_THRESHOLD, meaning="The least C/(N+I) of each mode."
    )
    efficiency_bps_hz: Vector = numbers(
        above=0,
        unit="bit/s/Hz",
        plausible=Plausible(0, 12, too_high="Is it a data rate? Divide that by the bandwidth."),
        meaning="The spectral efficiency of each mode.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        yield from length_faults(self, "threshold_db", "efficiency_bps_hz")
        if (count := len(self.threshold_db)) > _MOST_MODES:
            yield Fault("threshold_db", f"{count:,} modes are over the limit of {_MOST_MODES:,}.")


class Steps(NamedTuple):
    """The efficiency rises by each height, in bit/s/Hz, where C/(N+I) passes its threshold."""

    thresholds_db: Float[Array, " steps"]
    heights: Float[Array, " steps"]


def steps_of(modcods: Modcods | None, threshold_db: Array) -> Steps:
    """A table's whole curve, or the step at which S.2131's starts; none below the threshold."""
    if modcods is None:
        start_db = jnp.maximum(threshold_db, S2131_FROM_DB)[None]
        return Steps(start_db, s2131_bps_hz(start_db))
    # A modem takes the best mode that works, so a table may be in any order.
    thresholds_db, efficiency = jnp.asarray(modcods.threshold_db), modcods.efficiency_bps_hz
    order = jnp.arange(len(thresholds_db))
    is_before = (thresholds_db < thresholds_db[:, None]) | (
        (thresholds_db == thresholds_db[:, None]) & (order < order[:, None])
    )
    heights = jnp.maximum(efficiency - jnp.where(is_before, efficiency, 0).max(axis=1), 0)
    return Steps(jnp.maximum(thresholds_db, threshold_db), heights)


def s2131_bps_hz(cni_db: Array) -> Array:
    """Equation 3 of ITU-R S.2131, for a C/(N+I) from -8.9 dB up.

    >>> round(float(s2131_bps_hz(jnp.array(10.0))), 4)
    2.2813
    """
    cni_db = clip(cni_db, -jnp.inf, _S2131_TO_DB)
    parabola = 0.5933 + cni_db * jnp.where(
        cni_db < 0, 0.1415 + 0.0096 * cni_db, 0.1388 + 0.003 * cni_db
    )
    return jnp.where(cni_db < -2.5, 0.376643 + 0.030337 * cni_db, parabola)
