"""What constellations give at a link's station: I/N, and the epfd that a limit is stated for.

Most of the work is the satellites' geometry, which the links at one place with one wanted satellite
share. Links that also have the same dish and frequency differ only by a number of dB.
"""

import functools
import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from jaxint.backend.loops import batch_max
from jaxint.backend.sharding import varying_like
from jaxint.models.bounds import is_stand_in
from jaxint.models.curves import Criterion, level_on
from jaxint.models.link_degradation.links import Link
from jaxint.models.sky.aggregate import levels_through_time_db
from jaxint.models.sky.long_run import LongRun
from jaxint.models.sky.runs import histogram_of_run, summed_db
from jaxint.models.sky.stepping import Orbits, crossing_time_s
from jaxint.models.sky.systems import ViewsOf, long_run_histogram
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram
from jaxint.numerics.derivatives import value_and_jvp
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import whole
from jaxint.radio import article_22
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz
from jaxint.radio.orbits.constellation import Constellation

_PLACE_KEYS = ("lat_deg", "lon_deg", "height_m", "gso_longitude_deg")
_DISH_KEYS = ("frequency_ghz", "diameter_m")
# The geometry costs about as much as this many dishes.
_DISHES_A_PASS = 4


class Sampling(LongRun):
    """How many states of each constellation are drawn."""

    samples: int = whole(
        16_384,
        at_least=1024,
        at_most=2**22,
        meaning="The number of states of each shell; it is rounded up to a multiple of 512.",
    )


class Heard(NamedTuple):
    """From all the systems together. `link` lacks `budget_db`; `epfd` is for a limit's own dish."""

    link: Histogram
    epfd: Histogram | None

    def i_over_n(self, link: Link) -> Histogram:
        shift_db, found = budget_db(link), self.link
        origin_db, top_db = found.origin_db + jax.lax.stop_gradient(shift_db), found.top.level_db
        return found._replace(
            top=found.top._replace(
                level_db=jnp.where(is_stand_in(top_db), top_db, top_db + shift_db)
            ),
            origin_db=origin_db,
            rises_db=found.rises_db + found.shares * (shift_db - jax.lax.stop_gradient(shift_db)),
        )


def budget_db(link: Link) -> Array:
    """I/N from 0 dB(W/Hz) at 1 km, on the boresight."""
    loss_db = free_space_loss_db(1, link.frequency_ghz)
    return link.peak_gain_dbi - loss_db - noise_dbw_hz(link.noise_temperature_k)


class Sky(eqx.Module):
    """The constellations over a link, or over a list. With `orbits`, they are stepped."""

    link: Link
    systems: tuple[Constellation, ...]
    sampling: LongRun
    index: Array | int
    orbits: Orbits | None
    epfd_limit: str | None = eqx.field(static=True)

    def heard(self) -> Heard:
        """For a list, along a first axis."""
        return _heard_by_list(self) if self.link.count() else self._heard_by(self.link)

    def _heard_by(self, link: Link) -> Heard:
        def of_dish(views_of: ViewsOf) -> Histogram:
            if self.orbits is None:
                return long_run_histogram(views_of, (link, self.systems), self.sampling, self.index)
            return _stepped_histogram(views_of((link, self.systems)), self.orbits, self.index)

        if self.epfd_limit is None:
            return Heard(of_dish(views_of_link), None)
        return Heard(
            of_dish(views_of_link), of_dish(functools.partial(_epfd_views, self.epfd_limit))
        )

    def columns(self, keys: tuple[str, ...]) -> Float[Array, "links keys"]:
        shape = (self.link.count(),)
        return jnp.column_stack([jnp.broadcast_to(getattr(self.link, key), shape) for key in keys])

    def heard_at(self, place: Float[Array, " 4"], dish: Float[Array, " 2"]) -> Heard:
        """Without the replicates, which only a single link's figures need."""
        values = dict(zip((*_PLACE_KEYS, *_DISH_KEYS), (*place, *dish), strict=True))
        link, epfd = self._heard_by(with_fields(self.link, **values))
        return Heard(link.without_replicates(), None if epfd is None else epfd.without_replicates())


def _stepped_histogram(views: list[View], orbits: Orbits, index: Array | int) -> Histogram:
    levels_db = summed_db(
        [
            levels_through_time_db(view, orbits, index * len(views) + at)
            for at, view in enumerate(views)
        ]
    )
    crossing_s = jnp.stack([*map(crossing_time_s, views)]).min()
    return histogram_of_run(
        levels_db, jnp.ones_like(levels_db), views, crossing_s / orbits.used_step_s()
    )


def views_of_link(keys: tuple[Link, tuple[Constellation, ...]]) -> list[View]:
    """Their levels lack `budget_db`."""
    link, systems = keys
    pattern, frequency_ghz = link.pattern(), jnp.asarray(link.frequency_ghz)
    budget_db = -jnp.asarray(pattern.rows[0].level_db)
    return [
        View(rules, frequency_ghz, *link.ground_and_axis(rules.follows_s1503()), pattern, budget_db)
        for rules in systems
    ]


def _epfd_views(limit: str, keys: tuple[Link, tuple[Constellation, ...]]) -> list[View]:
    dish = Antenna(pattern=article_22.reference_pattern(limit), diameter_m=article_22.dish_m(limit))
    pattern = dish.pattern_at(jnp.asarray(keys[0].frequency_ghz))
    spread_db = 10 * math.log10(article_22.BANDWIDTH_KHZ / (4e3 * math.pi))
    budget_db = spread_db - pattern.gain_range_dbi()[1]
    return [view._replace(pattern=pattern, budget_db=budget_db) for view in views_of_link(keys)]


def _passes(
    places: Float[Array, "links 4"], dishes: Float[Array, "links 2"]
) -> tuple[Int[Array, "links dishes"], Int[Array, ""], Int[Array, " links"]]:
    """The links of each pass, the number of passes, and the link that stands in for each link.

    An unused slot holds the number of links. They are found from the values, inside the trace, so
    no change of a key can leave them stale.
    """
    count, rows = len(places), jnp.hstack([places, dishes])
    order = jnp.lexsort(rows.T[::-1]).astype(jnp.int32)
    differs = jnp.pad(rows[order][1:] != rows[order][:-1], ((1, 0), (0, 0)), constant_values=True)
    is_new_place, is_new = differs[:, : len(_PLACE_KEYS)].any(axis=1), differs.any(axis=1)
    dish = jnp.cumsum(is_new, dtype=jnp.int32)
    slot = (dish - jax.lax.cummax(jnp.where(is_new_place, dish, 0))) % _DISHES_A_PASS
    passes = jnp.cumsum(is_new & (slot == 0), dtype=jnp.int32)
    members = jnp.full((count, _DISHES_A_PASS), count, jnp.int32)
    members = members.at[jnp.where(is_new, passes - 1, count), slot].set(order, mode="drop")
    return members, passes[-1], jnp.zeros_like(order).at[order].set(members[passes - 1, slot])


@jax.custom_jvp
def _heard_by_list(sky: Sky) -> Heard:
    places, dishes = sky.columns(_PLACE_KEYS), sky.columns(_DISH_KEYS)
    members, passes, stand_ins = _passes(places, dishes)
    needed = batch_max(passes)

    @jax.jit
    def of_pass(links: Array) -> Heard:
        place, some_dishes = places.at[links[0]].get(mode="clip"), dishes.at[links].get(mode="clip")
        return jax.vmap(sky.heard_at, (None, 0))(place, some_dishes)

    shapes = of_pass.eval_shape(members[0])

    def zeros(links: Array) -> Heard:
        empty = jax.tree.map(lambda x: jnp.zeros((len(links), *x.shape[1:]), x.dtype), shapes)
        return varying_like(empty, places)

    def add_pass(found: Heard, row: tuple[Array, Array]) -> tuple[Heard, None]:
        at, links = row
        more = jax.lax.cond(at < needed, of_pass, zeros, links)
        return jax.tree.map(lambda old, new: old.at[links].set(new, mode="drop"), found, more), None

    found, _ = jax.lax.scan(add_pass, zeros(stand_ins), (jnp.arange(len(members)), members))
    return jax.tree.map(lambda values: values[stand_ins], found)


def _heard_by_list_jvp(primals: tuple[Sky], tangents: tuple[Sky]) -> tuple[Heard, Heard]:
    """Each link's place has a gradient of its own, so here nothing is shared."""

    def one_by_one(sky: Sky) -> Heard:
        rows = sky.columns(_PLACE_KEYS), sky.columns(_DISH_KEYS)
        return jax.lax.map(jax.checkpoint(lambda row: sky.heard_at(*row), prevent_cse=False), rows)

    # Under `vmap`, a function and its derivative's rule must have the batch on the same axis.
    # A loop's results have it second, and a new axis brings it first.
    return jax.tree.map(lambda x: x[None][0], value_and_jvp(one_by_one, primals[0], tangents[0]))


_heard_by_list.defjvp(_heard_by_list_jvp, symbolic_zeros=True)


def epfd_criterion(epfd: Histogram, limit: str, lat_deg: Array) -> Criterion:
    """The limit's tightest point."""
    levels_db, percent = article_22.limit_points(limit, lat_deg)
    allowed = jnp.asarray(percent, levels_db.dtype)
    margins_db = levels_db - level_on(epfd, allowed)
    at = jnp.argmin(margins_db)
    found = epfd.exceedance(levels_db[at, None])[0]
    return Criterion(levels_db[at], allowed[at], found, margins_db[at])
