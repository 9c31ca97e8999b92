"""Inverting a falling function that may have steps and flats."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import Tree, by_precision
from jaxint.backend.sharding import varying_like
from jaxint.numerics.derivatives import instantiate_zeros, jvp_where_moving

_MOST_STEPS = 200
_LAST_STEP_DB = 1e-3


class _Bracket(NamedTuple):
    """Rows for the newest point, the other end of the bracket, and the point last dropped."""

    x: Array
    excess: Array
    steps: Array


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def invert_falling(
    function: Callable[[Tree, Array], Array],
    parameters: Tree,
    targets: Array,
    lowest: Array,
    highest: Array,
) -> Array:
    """The least x in lowest..highest at which `function(parameters, x)` is at most each target.

    The function is positive, falls, and acts on each x alone. The gradient is implicit; where the
    function has no slope, the answer moves with `highest`.
    """
    lowest = varying_like(lowest, (parameters, targets))
    return _search(functools.partial(function, parameters), targets, lowest, highest)


def _implicit_jvp(
    invert: Any,
    function: Callable[[Any, Array], Array],
    primals: tuple[Any, ...],
    tangents: tuple[Any, ...],
) -> tuple[Array, Array]:
    root, parameters = invert(function, *primals), primals[0]
    by_parameters, by_targets, _, by_highest = tangents
    _, slope = jax.jvp(lambda x: function(parameters, x), (root,), (jnp.ones_like(root),))
    rise = jvp_where_moving(lambda values: function(values, root), parameters, by_parameters)
    has_slope = slope < -1e-25
    moved = (instantiate_zeros(by_targets) - rise) / jnp.where(has_slope, slope, -1)
    return root, jnp.where(has_slope, moved, instantiate_zeros(by_highest))


def invert_tail(
    function: Callable[[Tree, Array], Array],
    parameters: Tree,
    rough: Tree,
    targets: Array,
    lowest: Array,
    highest: Array,
) -> Array:
    """As `invert_falling`, for a costly tail in dB that has no steps or flats.

    `rough` are like parameters that cost far less. Their root and slope start the search.
    """
    fixed = jax.lax.stop_gradient((parameters, rough, targets, lowest, highest))
    start = (fixed[3], jnp.full_like(targets, 10 / math.log(10)))
    near = _secants(functools.partial(function, fixed[1]), start, *fixed[2:])
    root, _ = _secants(functools.partial(function, fixed[0]), near, *fixed[2:])
    return _with_gradient(function, parameters, targets, root, highest)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _with_gradient(
    function: Any, parameters: Any, targets: Array, root: Array, highest: Array
) -> Array:
    return root


invert_falling.defjvp(functools.partial(_implicit_jvp, invert_falling), symbolic_zeros=True)
_with_gradient.defjvp(functools.partial(_implicit_jvp, _with_gradient), symbolic_zeros=True)


def _secants(
    function: Callable[[Array], Array],
    start: tuple[Array, Array],
    targets: Array,
    lowest: Array,
    highest: Array,
) -> tuple[Array, Array]:
    """From a point and its run, the dB for one neper of fall, to those of the root."""

    def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
        x, run, before, excess_before, low, high, is_open, steps = state
        excess = jnp.log(jnp.maximum(function(x) / targets, 1e-30))
        low, high = jnp.where(excess > 0, x, low), jnp.where(excess > 0, high, x)
        is_apart = is_open & (steps > 0) & (jnp.abs(excess_before - excess) > 1e-4)
        run = jnp.where(is_apart, (x - before) / (excess_before - excess), run)
        trial = x + excess * run
        trial = jnp.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
        # The last step is taken too, and leaves an error far smaller than itself.
        stays_open = is_open & (jnp.abs(trial - x) > _LAST_STEP_DB)
        return jnp.where(is_open, trial, x), run, x, excess, low, high, stays_open, steps + 1

    state: tuple[Array, ...] = (
        *start,
        lowest,
        targets,
        lowest,
        highest,
        jnp.ones(targets.shape, bool),
        jnp.int32(0),
    )
    found = _while_loop(lambda s: s[-2].any() & (s[-1] < _MOST_STEPS), improve, state)
    return found[0], found[1]


def _while_loop(is_open: Callable[..., Any], step: Callable[..., Any], start: Any) -> Any:
    return jax.lax.while_loop(is_open, step, varying_like(start, start))


def _search(
    function: Callable[[Array], Array],
    targets: Array,
    lowest: Array,
    highest: Array,
    xp: Any = jnp,
    while_loop: Callable[..., _Bracket] = _while_loop,
) -> Array:
    """Chandrupatla's method on the logarithm, which makes a tail nearly straight."""
    tolerance = by_precision(targets, 5e-7, 1e-12)

    def least_step(bracket: _Bracket) -> Array:
        new, other, _ = bracket.x
        return tolerance * xp.maximum(1, xp.abs(new) / 4) / xp.abs(other - new)

    def narrow(bracket: _Bracket) -> _Bracket:
        (new, other, _), least = bracket.x, least_step(bracket)
        fraction, is_open = xp.clip(_next_fraction(bracket, xp), least, 1 - least), least < 0.5
        # A search that has ended waits at the top, where a function has the least to do.
        trial = xp.where(is_open, new + fraction * (other - new), highest)
        f_trial = xp.log(xp.maximum(function(trial) / targets, 1e-30))
        same_side = (f_trial > 0) == (bracket.excess[0] > 0)

        def shifted(newest: Array, old: Array) -> Array:
            kept, dropped = (xp.where(same_side, old[i], old[1 - i]) for i in (1, 0))
            return xp.where(is_open, xp.stack([newest, kept, dropped]), old)

        return _Bracket(
            shifted(trial, bracket.x), shifted(f_trial, bracket.excess), bracket.steps + 1
        )

    # Infinite values at the ends force bisection until real ones replace them.
    low, high = xp.broadcast_to(lowest, targets.shape), xp.broadcast_to(highest, targets.shape)
    infinite = xp.full_like(targets, xp.inf)
    found = while_loop(
        lambda bracket: (least_step(bracket) < 0.5).any() & (bracket.steps < _MOST_STEPS),
        narrow,
        _Bracket(
            xp.stack([low, high, low]), xp.stack([infinite, -infinite, infinite]), xp.int32(0)
        ),
    )
    return xp.maximum(found.x[0], found.x[1])


def search_on_host(function: Callable[[Any], Any], targets: Any, lowest: Any, highest: Any) -> Any:
    """The search of `invert_falling` on NumPy arrays, for a function that is compiled apart."""

    def while_loop(is_open: Callable[..., Any], narrow: Callable[..., Any], state: Any) -> Any:
        while is_open(state):
            state = narrow(state)
        return state

    with np.errstate(all="ignore"):
        return _search(function, targets, lowest, highest, np, while_loop)


def _next_fraction(bracket: _Bracket, xp: Any) -> Array:
    """Inverse quadratic interpolation where the three points allow it, else bisection."""
    (x1, x2, x3), (f1, f2, f3) = bracket.x, bracket.excess
    place, height = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
    is_smooth = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
    near_term = f1 / (f2 - f1) * f3 / (f2 - f3)
    far_term = (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
    return xp.where(is_smooth, near_term + far_term, 0.5)
