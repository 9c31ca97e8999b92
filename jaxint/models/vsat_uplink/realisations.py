"""Poisson realisations: the few terminals that a thinly settled surface really holds."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import population_of
from jaxint.numerics.uniforms import pick, poisson_counts, random_uniforms
from jaxint.radio.regions import Surface


def has_density(network: Network) -> bool:
    return any(getattr(region, "density_per_km2", None) is not None for region in network.regions)


def realised_shares(network: Network, key: Array) -> Array:
    """Each point's share of the time in one realisation. Every region keeps its total share."""
    population = population_of(network)
    shares, start = [], 0
    for index, region in enumerate(network.regions):
        in_region = slice(start, start + region.point_count())
        share, start = population.share[in_region], in_region.stop
        if isinstance(region, Surface) and region.density_per_km2 is not None:
            expected = region.density_per_km2 * population.points.weight[in_region]
            counts = _terminals_in_cells(expected, jax.random.fold_in(key, index))
            share = share.sum() * counts / counts.sum()
        shares.append(share)
    return jnp.concatenate(shares)


def _terminals_in_cells(expected: Array, key: Array) -> Array:
    """Poisson counts, given that there is at least one terminal.

    Let terminals arrive over a unit of time: the first comes at a truncated exponential time, and
    the rest are Poisson in what is left. No draw is rejected.
    """
    expected = jax.lax.stop_gradient(expected)
    uniforms = random_uniforms(key, 1, 2 + len(expected))[0].astype(expected.dtype)
    total = expected.sum()
    time_left = jnp.maximum(1 + jnp.log1p(uniforms[0] * jnp.expm1(-total)) / total, 0)
    first, _ = pick(expected, uniforms[1])
    counts = poisson_counts(expected * time_left, uniforms[2:])
    return counts + (jnp.arange(len(expected)) == first)
