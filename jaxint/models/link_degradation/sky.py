"""What constellations give at a link's station: I/N, and the epfd that a limit is stated for."""

import functools
import math
from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from jaxint.models.link_degradation.interference import sum_of
from jaxint.models.link_degradation.links import Link
from jaxint.models.scenario import Criterion, level_on
from jaxint.models.sky.long_run import LongRun, long_run_levels
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram, histogram_of
from jaxint.radio import article_22
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz
from jaxint.radio.orbits.constellation import Constellation


def view_of(link: Link, constellation: Constellation) -> View:
    """Its levels are the I/N of a link that is no list."""
    frequency_ghz, pattern = jnp.asarray(link.frequency_ghz), link.pattern()
    budget_db = link.peak_gain_dbi - pattern.rows[0].level_db
    budget_db -= free_space_loss_db(1, frequency_ghz) + noise_dbw_hz(link.noise_temperature_k)
    ground, axis = link.ground_and_axis(constellation.follows_s1503())
    return View(constellation, frequency_ghz, ground, axis, pattern, budget_db)


def _for_epfd(view: View, limit: str) -> View:
    dish = Antenna(pattern=article_22.reference_pattern(limit), diameter_m=article_22.dish_m(limit))
    pattern = dish.pattern_at(view.frequency_ghz)
    spread_db = 10 * math.log10(article_22.BANDWIDTH_KHZ / (4e3 * math.pi))
    return view._replace(pattern=pattern, budget_db=spread_db - pattern.gain_range_dbi()[1])


def histograms_at(
    link: Link,
    systems: Sequence[Constellation],
    epfd_limit: str | None,
    sampling: LongRun,
    index: Array | int,
) -> tuple[Histogram, Histogram | None]:
    """Of I/N, and of the epfd if there is a limit; each of all the systems together."""

    def summed(views: list[View]) -> Histogram:
        parts = [
            histogram_of(long_run_levels(view, sampling, index * len(views) + at))
            for at, view in enumerate(views)
        ]
        return functools.reduce(sum_of, parts)

    views = [view_of(link, constellation) for constellation in systems]
    if epfd_limit is None:
        return summed(views), None
    return summed(views), summed([_for_epfd(view, epfd_limit) for view in views])


def epfd_criterion(epfd: Histogram, limit: str, lat_deg: Array) -> Criterion:
    """The limit's tightest point."""
    levels_db, percent = article_22.limit_points(limit, lat_deg)
    allowed = jnp.asarray(percent, levels_db.dtype)
    margins_db = levels_db - level_on(epfd, allowed)
    at = jnp.argmin(margins_db)
    found = epfd.exceedance(levels_db[at, None])[0]
    return Criterion(levels_db[at], allowed[at], found, margins_db[at])
