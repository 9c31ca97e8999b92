"""The power of the satellites that are picked, as a sum to which any satellite can be added."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.sharding import varying_like
from jaxint.models.sky.view import View
from jaxint.radio.orbits.constellation import Constellation

# So few satellites are added or ranked faster one by one than by XLA's reduction or sort.
_FEW = 16

_Instants = Float[Array, "*instants"]


class Service(NamedTuple):
    """Counts of satellites. Of those that `may` operate, some are `avoided`; of those that are
    `needed` to transmit, some are `lost` for that reason."""

    may: _Instants
    avoided: _Instants
    needed: _Instants
    lost: _Instants


class PowerSum(NamedTuple):
    """The power of the satellites added so far, relative to `View.usual_db`.

    `strongest` holds those that compete for the places of `most_transmitting`, and `summed` the
    rest. One that is negative in `strongest` only holds a place: it is silent, or it counts in any
    case and is in `summed` too. It is a pytree of fixed shape, so it can be the carry of a loop.

    The other fields are None unless they are needed. `priority` ranks the places in place of their
    power. `counts` holds the satellites that may operate, and those of them that are avoided.
    `peak` is the strongest that competes, and `strongest` then has one spare place.
    """

    strongest: Float[Array, "places *instants"]
    summed: _Instants
    priority: Float[Array, "places *instants"] | None = None
    counts: Float[Array, "2 *instants"] | None = None
    peak: _Instants | None = None

    def picked(self) -> Float[Array, "places *instants"]:
        return self.strongest if self.peak is None else self.strongest[:-1]

    def power(self) -> _Instants:
        """The power that counts."""
        if not len(picked := self.picked()):
            return self.summed
        return self.summed + sum_of_group(jnp.where(picked < 0, 0, picked))

    def outcomes(self) -> list[_Instants]:
        """`power`; or for a split choice, that with the strongest satellite and that without.

        Taking both, each with its chance, leaves no rare event to luck.
        """
        if self.peak is None:
            return [self.power()]
        is_peak = (self.strongest == self.peak) & (self.peak > 0)
        others = jnp.where(jnp.cumsum(is_peak, axis=0)[:-1] > 0, self.strongest[1:], self.picked())
        others = jnp.where(others < 0, 0, others)
        without = self.summed + sum_of_group(others)
        with_peak = self.summed + self.peak + sum(others[:-1])
        return [jnp.where(self.peak > 0, with_peak, without), without]

    def chances(self, rules: Constellation) -> list[_Instants | float]:
        """Of the `outcomes`."""
        if self.peak is None or self.counts is None:
            return [1.0]
        rivals = self.counts[0] - (rules.avoidance != "silent") * self.counts[1]
        chance = jnp.minimum(len(self.picked()) / jnp.maximum(rivals, 1), 1)
        return [chance, 1 - chance]

    def service(self, rules: Constellation) -> Service | None:
        if self.counts is None or rules.avoidance_angle_deg is None:
            return None
        (may, avoided), most = self.counts, len(self.picked())
        if not most:
            return Service(may, avoided, may, avoided)
        needed = jnp.minimum(may, most)
        if rules.avoidance == "silent":
            return Service(may, avoided, needed, (self.picked() < 0).sum(0, dtype=may.dtype))
        return Service(may, avoided, needed, needed - jnp.minimum(may - avoided, most))


def empty_sum(view: View, shape: tuple[int, ...]) -> PowerSum:
    """The sum of no satellite, for an array of instants of this shape."""
    rules, dtype = view.constellation, view.ground.up.x.dtype
    is_split = (
        rules.picks_by_priority() and rules.selection == "random" and view.is_split is not None
    )
    places = jnp.zeros((_places(rules) + is_split, *shape), dtype)
    has_counts = is_split or rules.avoidance_angle_deg is not None
    empty = PowerSum(
        places,
        jnp.zeros(shape, dtype),
        places if rules.picks_by_priority() else None,
        jnp.zeros((2, *shape), dtype) if has_counts else None,
        jnp.zeros(shape, dtype) if is_split else None,
    )
    return varying_like(empty, view)


def joined(view: View, first: PowerSum, second: PowerSum) -> PowerSum:
    """The sum of two sets of satellites that have none in common.

    The places of `second` may be in any order, and any number.
    """
    found = first._replace(summed=first.summed + second.summed)
    if first.counts is not None and second.counts is not None:
        found = found._replace(counts=first.counts + second.counts)
    if first.peak is not None and second.peak is not None:
        found = found._replace(peak=jnp.maximum(first.peak, second.peak))
    return with_candidates(view, found, second.strongest, second.priority)


def with_candidates(view: View, so_far: PowerSum, power: Array, priority: Array | None) -> PowerSum:
    """With more satellites that compete for its places."""
    if not len(so_far.strongest):
        return so_far
    if so_far.priority is None or priority is None:
        return so_far._replace(strongest=_ranked(view, so_far.strongest, power))
    if len(power) > _FEW:
        both, ranks = (
            jnp.moveaxis(jnp.concatenate(pair), 0, -1)
            for pair in ((so_far.strongest, power), (so_far.priority, priority))
        )
        ranks, order = jax.lax.top_k(ranks, len(so_far.strongest))
        places = jnp.take_along_axis(both, order, axis=-1)
        return so_far._replace(
            strongest=jnp.moveaxis(places, -1, 0), priority=jnp.moveaxis(ranks, -1, 0)
        )
    places, ranks = so_far.strongest, so_far.priority
    for candidate, rank in zip(power, priority, strict=True):
        before = jnp.concatenate([jnp.full_like(ranks[:1], jnp.inf), ranks[:-1]])
        moved = jnp.where(before < rank, jnp.concatenate([places[:1], places[:-1]]), candidate)
        places = jnp.where(ranks < rank, moved, places)
        ranks = jnp.maximum(ranks, jnp.minimum(before, rank))
    return so_far._replace(strongest=places, priority=ranks)


def _ranked(view: View, strongest: Array, candidates: Array) -> Array:
    """The largest of both, in falling order and with their signs, as far as they count."""
    if len(candidates) <= _FEW:
        for candidate in candidates:
            before = jnp.concatenate([jnp.full_like(strongest[:1], jnp.inf), strongest[:-1]])
            moved = jnp.where(jnp.abs(before) < jnp.abs(candidate), before, candidate)
            strongest = fusion_barrier(
                jnp.where(jnp.abs(strongest) < jnp.abs(candidate), moved, strongest)
            )
    else:
        both = jnp.moveaxis(jnp.concatenate([strongest, candidates]), 0, -1)
        order = jax.lax.top_k(jax.lax.stop_gradient(jnp.abs(both)), len(strongest))[1]
        strongest = jnp.moveaxis(jnp.take_along_axis(both, order, axis=-1), -1, 0)
    rules = view.constellation
    if (filed := rules.operating_parameters) is None or not rules.is_filed("co_frequency_counts"):
        return strongest
    ranks = jnp.arange(len(strongest)).reshape(-1, *[1] * (strongest.ndim - 1))
    count = filed.co_frequency_count(view.ground)
    return jnp.where(ranks < count, strongest, 0 * count)


def _places(rules: Constellation) -> int:
    """How many of the strongest satellites a sum keeps apart; 0 if all count."""
    if (filed := rules.operating_parameters) is None or not rules.is_filed("co_frequency_counts"):
        return rules.most_transmitting or 0
    most = rules.satellite_count() if filed.most_co_frequency is None else filed.most_co_frequency
    return min(max(most, 1), rules.satellite_count())


def sum_of_group(power: Array) -> Array:
    return sum(power[1:], power[0]) if len(power) <= _FEW else power.sum(axis=0)
