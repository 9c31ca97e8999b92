"""What a link that tracks a constellation hears, by the elevation of its satellite.

Its C/N, its rain and its interference all depend on that elevation. So the time is cut into bands
of elevation that are equally likely, each with its own interference, and each band into nodes.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.models.link_degradation.links import Link
from jaxint.models.link_degradation.sky import views_of_link
from jaxint.models.sky.aggregate import picked_through_time, power_through_time
from jaxint.models.sky.differences import differenced
from jaxint.models.sky.long_run import LongRun
from jaxint.models.sky.rules import Picked, aggregate_level_db
from jaxint.models.sky.runs import histogram_of_run, summed_db
from jaxint.models.sky.stepping import Orbits
from jaxint.models.sky.sums import sum_of
from jaxint.models.sky.tracking import (
    BANDS,
    band_order,
    picked_in_long_run,
    pointings_of,
    tracking_crossing_s,
    tracking_levels,
)
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram, WeightedLevels, histogram_of
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import given
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.wanted import Wanted

NODES_A_BAND = 8
_SAMPLES_A_DIRECTION, _MOST_SORTED = 32, 65_536


class Track(NamedTuple):
    """I/N less `budget_db`, by band and over all; and the nodes, from the lowest band up.

    Without a constellation, the first two are None.
    """

    by_band: Histogram | None
    overall: Histogram | None
    elevation_deg: Float[Array, " nodes"]
    range_km: Float[Array, " nodes"]
    served: Array


class Tracking(NamedTuple):
    """With `orbits`, the constellations are stepped."""

    link: Link
    wanted: Wanted
    systems: tuple[Constellation, ...]
    sampling: LongRun
    orbits: Orbits | None
    number: Array | int

    def track(self) -> Track:
        return differenced(_in_long_run, None, self) if self.orbits is None else _stepped(self)

    def views(self) -> tuple[View, list[View]]:
        """Of the wanted system, and of each interferer."""
        link = self.link
        if not self.systems:
            # The dish's pattern is then of no account, and may be unknown.
            link = with_fields(link, diameter_m=jnp.ones_like(given(link.frequency_ghz)))
        wanted, *others = views_of_link((link, (self.wanted.as_constellation(), *self.systems)))
        return wanted, others

    def crossing_s(self) -> Array:
        wanted, views = self.views()
        return jnp.stack([tracking_crossing_s(one, self.wanted) for one in views or [wanted]]).min()


def _nodes(view: View, picked: Picked) -> tuple[Array, Array, Array, Array]:
    """Elevations, ranges, the share of the time that they stand for, and where the bands meet.

    Within a band the nodes are by range, which tells real satellites' altitudes apart.
    """
    stride = -(-picked.priority.size // _MOST_SORTED)
    some = jax.tree.map(lambda values: values.ravel()[::stride], picked)
    _, elevation_deg, range_km = view.ground.look_along(some.path_km)
    is_found, count = some.priority > 0, BANDS * NODES_A_BAND
    order = band_order(view, some)
    rising = jnp.argsort(order)
    # So many evenly ranked samples stand for each node.
    shares = (jnp.arange(16 * count, dtype=range_km.dtype) + 0.5) / (16 * count)
    rows = rising[(shares * is_found.sum()).astype(jnp.int32)].reshape(BANDS, -1)
    starts = order[rows[1:, 0]]
    rows = jnp.take_along_axis(rows, jnp.argsort(-range_km[rows], axis=1), axis=1).reshape(
        count, -1
    )
    served = jnp.mean(picked.priority > 0, dtype=range_km.dtype)
    return elevation_deg[rows].mean(axis=1), range_km[rows].mean(axis=1), served, starts


def _in_long_run(tracking: Tracking) -> Track:
    (wanted, views), sampling = tracking.views(), tracking.sampling
    wanted = jax.lax.stop_gradient(wanted)
    picked = picked_in_long_run(wanted, sampling, tracking.number)
    *nodes, _ = _nodes(wanted, picked)
    if not views:
        return Track(None, None, *nodes)
    key = jax.random.fold_in(jax.random.key(sampling.seed), tracking.number)
    pointings = pointings_of(
        wanted, views, picked, sampling.used_samples() // _SAMPLES_A_DIRECTION, key
    )
    parts = []
    for at, view in enumerate(views):
        number = tracking.number * len(views) + at
        states = tracking_levels(functools.partial(_along, view), pointings, sampling, number)
        parts.append((_by_band(states), histogram_of(states)))
    by_band, overall = zip(*parts, strict=True)
    by_band_sum = functools.reduce(jax.vmap(sum_of), by_band)
    smaller = jax.vmap(Histogram.without_replicates)(by_band_sum)
    return Track(smaller, functools.reduce(sum_of, overall).without_replicates(), *nodes)


def _along(view: View, wanted_km: Vector3) -> View:
    return view._replace(axis=wanted_km.unit())


def _by_band(states: WeightedLevels) -> Histogram:
    arrays = states._replace(weights=BANDS * states.weights, top=None, service=None)  # type: ignore[arg-type]
    rows = jax.tree.map(lambda values: values.reshape(BANDS, -1, *values.shape[1:]), arrays)
    return jax.vmap(lambda own: histogram_of(own._replace(top=states.top)))(rows)


def _stepped(tracking: Tracking) -> Track:
    (wanted, views), orbits = tracking.views(), tracking.orbits
    assert orbits is not None
    first = tracking.number * (len(views) + 1)
    picked = picked_through_time(wanted, orbits, first)
    *nodes, starts = _nodes(wanted, picked)
    if not views:
        return Track(None, None, *nodes)
    axes, is_found = picked.path_km.unit(), picked.priority > 0
    levels_db = summed_db(
        [
            aggregate_level_db(view, power_through_time(view, orbits, first + at, axes)[0])
            for at, view in enumerate(views, 1)
        ]
    )
    band = jnp.searchsorted(starts, band_order(wanted, picked), side="right")

    def histogram(is_counted: Array) -> Histogram:
        crossing_steps = tracking.crossing_s() / orbits.used_step_s()
        counted = is_counted.astype(levels_db.dtype)
        return histogram_of_run(levels_db, counted, views, crossing_steps).without_replicates()

    by_band = jax.lax.map(lambda at: histogram(is_found & (band == at)), jnp.arange(BANDS))
    return Track(by_band, histogram(is_found), *nodes)
