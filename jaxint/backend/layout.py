"""How a grid of scenarios is cut up: the order of its loops, their blocks, and the calls."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxint.backend.jaxprs import Work, total

WorkByAxes = dict[frozenset[int], Work]
Axes = tuple[int, ...]

# Axes get loops of their own only if that saves this part of the work.
_LEAST_SAVING = 0.1
_MOST_AXES_COMPARED = 5
# Longer calls would keep an interruption waiting.
_MOST_OPERATIONS_A_CALL = 4e9
# Each call repeats the work that no axis changes, so it does at least this many times as much.
_LEAST_SETUPS_A_CALL = 200
# About how many arrays as large as its largest a program holds at once.
_LIVE_ARRAYS = 12


class Loop(NamedTuple):
    """It runs through every combination of its `axes`, `block` of them at a time."""

    axes: Axes
    block: int


class BatchLayout(NamedTuple):
    """`loops` run from the outermost in. One call does `rows` steps of the first."""

    loops: tuple[Loop, ...]
    rows: int


def loop_order(work: WorkByAxes, sizes: Sequence[int], least_rows: int = 1) -> list[Axes]:
    """The axes of each loop, outermost first, such that the least work is repeated.

    The outermost has at least `least_rows` steps if it can, since it is what cores share out.
    """
    operations = functools.partial(_operations, work, sizes)

    def needed_by(axis: int) -> float:
        return sum(part.operations for axes, part in work.items() if axis in axes)

    loops: list[Axes]
    if len(sizes) <= _MOST_AXES_COMPARED:
        orders = itertools.permutations((axis,) for axis in range(len(sizes)))
        loops = list(min(orders, key=operations))
    else:
        loops = [(axis,) for axis in sorted(range(len(sizes)), key=needed_by, reverse=True)]
    least, at = operations(loops), 0
    while at + 1 < len(loops):
        joined = [*loops[:at], loops[at] + loops[at + 1], *loops[at + 2 :]]
        is_short = at == 0 and _steps(loops[0], sizes) < least_rows
        # An idle core costs no more than repeating half of the work.
        if operations(joined) <= (2 if is_short else 1 + _LEAST_SAVING) * least:
            loops = joined
        else:
            at += 1
    return loops


def _work_in(loops: Sequence[Axes], work: WorkByAxes) -> list[Work]:
    """That of one step of each loop, without the loops inside it."""

    def depth(needed: frozenset[int]) -> int:
        return max((at for at, axes in enumerate(loops) if needed & set(axes)), default=-1)

    return [total(w for axes, w in work.items() if depth(axes) == at) for at in range(len(loops))]


def loops_of(
    order: Sequence[Axes], work: WorkByAxes, sizes: Sequence[int], block_bytes: float
) -> tuple[Loop, ...]:
    """With blocks whose largest array takes at most `block_bytes`."""
    loops: list[Loop] = []
    inner_bytes = 1
    for axes, own in reversed([*zip(order, _work_in(order, work), strict=True)]):
        step_bytes = max(own.largest_array_bytes, inner_bytes)
        block = _even_part(_steps(axes, sizes), block_bytes // step_bytes)
        loops.insert(0, Loop(axes, block))
        inner_bytes = block * step_bytes
    return tuple(loops)


def on_cores(work: WorkByAxes, sizes: Sequence[int], cores: int, block_bytes: int) -> BatchLayout:
    order = loop_order(work, sizes, cores)
    outer, *inner = loops_of(order, work, sizes, block_bytes)
    steps, operations = _steps(outer.axes, sizes), _operations(work, sizes, order)
    setup = work.get(frozenset(), Work()).operations
    a_call = max(_MOST_OPERATIONS_A_CALL, _LEAST_SETUPS_A_CALL * setup)
    calls = cores * max(math.ceil(operations / cores / a_call), 1)
    rows = math.ceil(steps / calls)
    block = _even_part(rows, outer.block)
    return BatchLayout((Loop(outer.axes, block), *inner), block * math.ceil(rows / block))


def on_devices(
    work: WorkByAxes, sizes: Sequence[int], devices: int, memory_bytes: int
) -> BatchLayout:
    """Plain `vmap`, of as many scenarios as each device has room for."""
    order = loop_order(work, sizes, devices)
    outer, *inner = loops_of(order, work, sizes, memory_bytes / _LIVE_ARRAYS)
    block = _even_part(math.ceil(_steps(outer.axes, sizes) / devices), outer.block)
    return BatchLayout((Loop(outer.axes, block), *inner), devices * block)


def _steps(axes: Sequence[int], sizes: Sequence[int]) -> int:
    return math.prod(sizes[axis] for axis in axes)


def _operations(work: WorkByAxes, sizes: Sequence[int], order: Sequence[Axes]) -> float:
    return sum(
        _steps(sum(order[: at + 1], ()), sizes) * own.operations
        for at, own in enumerate(_work_in(order, work))
    )


def _even_part(count: int, most: float) -> int:
    """The length of the fewest equal parts of at most `most`, and at least 1."""
    return math.ceil(count / math.ceil(count / min(max(most, 1), count)))
