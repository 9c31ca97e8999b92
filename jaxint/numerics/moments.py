"""Sums of the products of a few variables, up to the fourth degree, for points sorted into bins."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.indexing import add_to_rows, scatter_rows

DEGREE = 4


@functools.cache
def powers_of(variables: int) -> list[tuple[int, ...]]:
    """The exponents of each product, by degree. Repeats at the end fill a vector register."""
    found = itertools.product(range(DEGREE + 1), repeat=variables)
    powers = sorted((row for row in found if sum(row) <= DEGREE), key=sum)
    return powers + powers[:1] * (-len(powers) % 8)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def binned_powers(bins: int, index: Array, variables: Sequence[Array], weight: Array) -> Array:
    """Sums each point's weight × products in row `index`. The columns follow `powers_of`."""
    terms, exponents = weight[:, None], np.array(powers_of(len(variables))).T
    for power in range(DEGREE):
        for values, exponent in zip(variables, exponents, strict=True):
            terms *= jnp.where(exponent > power, values[:, None], 1)
    return add_to_rows(bins, index, terms)


@binned_powers.defjvp
def _binned_powers_jvp(
    bins: int, primals: tuple[Any, ...], tangents: tuple[Any, ...]
) -> tuple[Array, Array]:
    # One wide scatter is fastest forward, but a scatter a column transposes to gathers that fuse.
    powers = powers_of(len(primals[1]))

    def products(variables: Sequence[Array], weight: Array) -> dict[tuple[int, ...], Array]:
        return {row: math.prod(map(pow, variables, row), start=weight) for row in powers}

    changes = jax.jvp(products, primals[1:], tangents[1:])[1]
    columns = {row: scatter_rows(bins, primals[0], change) for row, change in changes.items()}
    return binned_powers(bins, *primals), jnp.stack([columns[row] for row in powers], axis=1)
