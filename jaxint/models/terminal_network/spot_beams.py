"""The network's own beams, which reuse a frequency, so that their terminals' powers add up."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.tracing import is_traced
from jaxint.models.file_kinds import FileKinds, RecordRows
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import gradient_only, highest
from jaxint.parameters.errors import Fault
from jaxint.parameters.groups import group_name
from jaxint.parameters.records import Record, Scalar, missing_faults, number, whole
from jaxint.radio import plausible
from jaxint.radio.geometry import LATITUDE, LONGITUDE, ground_at
from jaxint.radio.regions import Points, Region

# Finite, so that gradients are too, and far under any real level.
SILENT_DB = -1000.0


class SpotBeam(Record):
    """One of the network's own beams. Beams are independent, and those of one colour add up."""

    file_kinds: ClassVar[FileKinds] = (RecordRows(),)

    name: str = group_name(meaning="The beam's name, by which regions and sites refer to it.")
    lat_deg: Scalar | None = number(
        None,
        **LATITUDE,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude of its centre; a place that names no beam takes the nearest.",
    )
    lon_deg: Scalar | None = number(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude of its centre.",
    )
    activity_percent: Scalar | None = number(
        None,
        at_least=0,
        at_most=100,
        unit="%",
        plausible=plausible.ACTIVITY,
        meaning="The time for which each of its transmitters is on; by default the network's.",
    )
    backoff_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.BACKOFF,
        meaning="The back-off that lowers every terminal in the beam.",
    )
    transmitters: int = whole(
        1,
        at_least=1,
        at_most=10_000,
        meaning="The number of its terminals that may send on one frequency at once.",
    )
    colour: str | None = group_name(
        None, meaning="Its frequency and polarisation, as a name or a number."
    )

    def _structure_faults(self) -> Iterator[Fault]:
        if self.lat_deg is not None or self.lon_deg is not None:
            yield from missing_faults(self, "a centre needs both.", "lat_deg", "lon_deg")

    def is_plain(self) -> bool:
        """Whether it says nothing but its name."""
        is_unset = all(x is None for x in (self.lat_deg, self.activity_percent, self.colour))
        return is_unset and self.transmitters == 1 and not (is_traced(self) or self.backoff_db)


def names_in(region: Region) -> Sequence[str]:
    """The beams that a region names, in the order in which they first come."""
    names = region.beam if isinstance(region.beam, tuple) else (region.beam,)
    return [name for name in dict.fromkeys(names) if name is not None]


def every_beam(listed: Sequence[SpotBeam], regions: Sequence[Region]) -> tuple[SpotBeam, ...]:
    """Those listed, then any others that the regions name.

    A plain one that is not among those named is left over from other regions, and is dropped.
    """
    named = dict.fromkeys(name for region in regions for name in names_in(region))
    kept = [beam for beam in listed if beam.name in named or not (named and beam.is_plain())]
    known = {beam.name for beam in kept}
    return (*kept, *(SpotBeam(name=name) for name in named if name not in known))


def beam_faults(beams: Sequence[SpotBeam], regions: Sequence[Region]) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, beam in enumerate(beams):
        if first.setdefault(beam.name, index) != index:
            cause = f'"{beam.name}" is also the name of beams.{first[beam.name]}.'
            yield Fault(f"beams.{index}.name", cause)
    if 0 < len(blank := [at for at, beam in enumerate(beams) if beam.colour is None]) < len(beams):
        cause = f'missing: "{beams[blank[0]].name}" has none, but other beams have.'
        yield Fault(f"beams.{blank[0]}.colour", f"{cause} List each beam with its colour.")
    if beams and all(beam.lat_deg is None for beam in beams):
        cause = "missing: the network has beams. Name this region's, or give the beams centres."
        for index, region in enumerate(regions):
            if region.beam is None:
                yield Fault(f"regions.{index}.beam", cause)


def possible_beams(beams: Sequence[SpotBeam], region: Region) -> list[int]:
    """The numbers of the beams in which a region may have points."""
    named = set(names_in(region))
    return [
        index
        for index, beam in enumerate(beams)
        if (beam.name in named if named else beam.lat_deg is not None)
    ] or [0]


def beam_numbers(beams: Sequence[SpotBeam], region: Region, points: Points) -> Array:
    """For each of a region's points, the number of its beam."""
    numbers, count = {beam.name: index for index, beam in enumerate(beams)}, len(points.lat_deg)
    if isinstance(region.beam, tuple):
        return jnp.asarray(np.array([numbers[name] for name in region.beam], np.int32))
    if len(possible := possible_beams(beams, region)) == 1:
        return jnp.full(count, possible[0], jnp.int32)
    centres_deg = (
        jnp.stack([getattr(beams[at], key) for at in possible]) for key in ("lat_deg", "lon_deg")
    )
    places = ground_at(points.lat_deg[:, None], points.lon_deg[:, None])
    gap_km = places.position_km.minus(ground_at(*centres_deg).position_km)
    return jnp.asarray(possible, jnp.int32)[jnp.argmin(gap_km.dot(gap_km), axis=1)]


def colour_numbers(beams: Sequence[SpotBeam]) -> list[int]:
    """For each beam, that of its colour. A network without beams has one of each."""
    # Two spellings of one colour would keep its beams apart, and so hide their sum.
    spelt = [unicodedata.normalize("NFKC", beam.colour or "").casefold() for beam in beams]
    own = [re.sub(r"\s|(?<=\d)[.,]0+$|\.$", "", colour) for colour in spelt]
    colours = [*dict.fromkeys(own)]
    return [colours.index(colour) for colour in own] or [0]


def transmitter_counts(beams: Sequence[SpotBeam]) -> list[int]:
    return [beam.transmitters for beam in beams] or [1]


def highest_by_beam_db(beams: Sequence[SpotBeam], beam: Array, levels_db: Array) -> Array:
    """From each point's `beam` and its level, which is -inf if it never sends."""
    levels_db, count = jnp.maximum(levels_db, SILENT_DB), len(beams) or 1
    fixed_db = jax.lax.stop_gradient(levels_db)
    top_db = jnp.full(count, SILENT_DB, fixed_db.dtype).at[beam].max(fixed_db)
    # Points at the top share its gradient. XLA may round the levels anew for each reader.
    is_top = (fixed_db > top_db[beam] - 1e-4).astype(fixed_db.dtype)
    moving_db, tops = (jax.ops.segment_sum(x, beam, count) for x in (is_top * levels_db, is_top))
    return top_db + gradient_only(moving_db / jnp.maximum(tops, 1))


def sums_by_colour_db(beams: Sequence[SpotBeam], by_beam_db: Array) -> Array:
    """For each colour, the power of all its transmitters at once."""
    colours, most_db = np.array(colour_numbers(beams)), jax.lax.stop_gradient(by_beam_db.max())
    powers = from_db(by_beam_db - most_db) * np.array(transmitter_counts(beams), by_beam_db.dtype)
    return most_db + to_db(jax.ops.segment_sum(powers, colours, colours.max() + 1) + 1e-15)


def all_at_once_db(beams: Sequence[SpotBeam], beam: Array, levels_db: Array) -> Array:
    """The level when each transmitter of the worst colour is at its beam's highest point."""
    return highest(sums_by_colour_db(beams, highest_by_beam_db(beams, beam, levels_db)))
