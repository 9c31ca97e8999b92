"""Which places and which beams cause the interference."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.evaluated import Evaluated
from jaxint.models.panels import Map
from jaxint.models.terminal_network.describing import UplinkDescription, points_and_shares
from jaxint.models.terminal_network.paths import population_of
from jaxint.models.terminal_network.spot_beams import colour_numbers
from jaxint.models.terminal_network.terminals import class_order
from jaxint.models.vsat_uplink.scenario import VsatUplink
from jaxint.numerics.decibels import from_db
from jaxint.parameters.rebuilding import without_names
from jaxint.radio.regions import SiteList

_LEAST_TELLING_PERCENT = 1e-4


def contributions_map(description: UplinkDescription[VsatUplink], result: Evaluated) -> Map:
    """Against one victim."""
    scenario = description.scenario
    regions, level_db = scenario.regions, _telling_level_db(result)
    points, share = jax.device_get(points_and_shares(scenario))
    shares = np.split(share, np.cumsum([region.point_count() for region in regions])[:-1])
    # The points of a surface differ in area, so they are compared at equal area.
    even = [
        part if isinstance(region, SiteList) else np.full_like(part, part.mean())
        for region, part in zip(regions, shares, strict=True)
    ]
    if scenario.is_summed():
        title, own = "Contribution to the mean interference", _mean_powers(scenario)[0]
    else:
        title = f"Contribution to the time above {level_db:g} dB"
        own = np.asarray(scenario.exceedance_by_point(level_db))
    percent = np.concatenate(even) * own
    contributions = Map(
        title,
        points.lat_deg,
        points.lon_deg,
        percent / max(percent.mean(), 1e-30),
        "Contribution (1 is the average)",
        scale="log",
        is_surface=~scenario.is_site(),
    )
    if scenario.beams:
        parts = 100 * share * own / np.sum(share * own)
        contributions = description.with_beam_names(
            contributions, parts, "{:.2g} %", "their part", is_mean=False
        )
    return description.under_beam(contributions)


def _telling_level_db(result: Evaluated) -> float:
    """The tightest limit's level, unless next to nothing exceeds it."""
    tightest = min(result.verdicts, key=lambda verdict: verdict.margin_db, default=None)
    if tightest is not None and tightest.exceedance_percent >= _LEAST_TELLING_PERCENT:
        return tightest.level_db
    levels_db, percent, *_ = result.drawing
    return float(np.floor(10 * levels_db[percent >= 1].max()) / 10)


def _mean_powers(scenario: VsatUplink) -> tuple[np.ndarray, np.ndarray]:
    """With no pointing error: each point's while it sends, and each beam's. They are relative."""
    return call_compiled(_traced_mean_powers, without_names(scenario))


def _traced_mean_powers(scenario: VsatUplink) -> tuple[Array, Array]:
    population = population_of(scenario)
    by_family_db = scenario._site_by_site().well_pointed_dbw_hz()[:, : len(population.share)]
    powers = from_db(jnp.maximum(by_family_db - by_family_db.max(), -300))
    own = jnp.sum(powers[class_order(scenario.terminals)] * population.mix, axis=0)
    return own, jax.ops.segment_sum(
        own * population.share, population.beam, len(scenario.beams) or 1
    )


def strongest_beam_text(scenario: VsatUplink, where: str) -> str:
    """In the colour whose mean interference is highest."""
    powers, colours = _mean_powers(scenario)[1], np.array(colour_numbers(scenario.beams))
    powers = np.where(colours == np.bincount(colours, powers).argmax(), powers, 0)
    beam = scenario.beams[int(powers.argmax())]
    whole = "the mean interference" + (
        f" of the strongest colour, “{beam.colour}”" if colours.any() else ""
    )
    start = f"At {where}, the" if where else "The"
    return f"{start} beam “{beam.name}” gives {100 * powers.max() / powers.sum():.0f} % of {whole}."
