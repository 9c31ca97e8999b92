"""Thousands of sites reduced to a few dozen bins of path gain."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.loops import sum_rows
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import Paths
from jaxint.numerics.decibels import from_db
from jaxint.numerics.moments import binned_powers, powers_of

_LEAST_WIDTH = 0.01
_LEAST_SHARE = 1e-14


class Extent(NamedTuple):
    """The range of the sites' paths. It carries no gradient."""

    least: Paths
    most: Paths


class BinAxis(NamedTuple):
    """Equal steps of one variable. `centres` has a value for each bin."""

    centres: Array
    width: Array


class Bins(NamedTuple):
    """`moments` has a row for each of `powers_of` and a column for each bin.

    They are the moments of a site's separation less `middle_deg`, and of its place in its bin,
    from -1/2 to 1/2, along each of the `axes`. The first axis is the path gain in dB. A second
    one is the power of the downlink term, as a part of the strongest site's.
    """

    share: Array
    axes: list[BinAxis]
    middle_deg: Array
    moments: Array

    def moment(self, *powers: int) -> Array:
        """The powers are those of the separation and the places; any left out are 0."""
        count = 1 + len(self.axes)
        return self.moments[powers_of(count).index((*powers, 0, 0)[:count])]


def bins_by_axis(network: Network, count: int) -> tuple[int, ...]:
    """Empty where bins would save no work.

    With the downlink term there are fewer bins of path gain, each cut again by that term's power.
    """
    shape: tuple[int, ...] = (count,)
    if network.satellite.gain_ratio_db is not None:
        shape = (math.ceil(3 * count / 8), math.ceil(3 * count / 16))
    points = sum(region.point_count() for region in network.regions)
    return shape if 0 < 2 * math.prod(shape) < points else ()


def bin_sites(paths: Paths, share: Array, extent: Extent, shape: tuple[int, ...]) -> Bins:
    """Sites come in chunks, one a row. `shape` is from `bins_by_axis`."""
    least, most = extent
    middle_deg = (least.separation_deg + most.separation_deg) / 2

    def on_axes(paths: Paths) -> list[Array]:
        if paths.downlink_db is None or most.downlink_db is None:
            return [paths.uplink_db]
        return [paths.uplink_db, from_db(paths.downlink_db - most.downlink_db)]

    ranges = list(zip(on_axes(least), on_axes(most), shape, strict=True))
    widths = [jnp.maximum((high - low) / (n - 0.1), _LEAST_WIDTH) for low, high, n in ranges]
    firsts = [low + 0.45 * width for (low, _, _), width in zip(ranges, widths, strict=True)]
    scales = [1 / width for width in widths]

    def of_chunk(chunk: tuple[Paths, Array]) -> Array:
        paths, share = chunk
        indices, variables = [], [paths.separation_deg - middle_deg]
        for value, first, scale, steps in zip(on_axes(paths), firsts, scales, shape, strict=True):
            position = (value - first) * scale
            indices.append(jnp.clip((position + 0.5).astype(jnp.int32), 0, steps - 1))
            variables.append(position - indices[-1])
        index = indices[0] if len(shape) == 1 else indices[0] * shape[1] + indices[1]
        return binned_powers(math.prod(shape), index, variables, share)

    sums = sum_rows(of_chunk, (paths, share)).T
    numbers = np.indices(shape, share.dtype).reshape(len(shape), -1)
    axes = [
        BinAxis(a + width * n, width) for a, width, n in zip(firsts, widths, numbers, strict=True)
    ]
    return Bins(sums[0], axes, middle_deg, sums / jnp.maximum(sums[0], _LEAST_SHARE))
