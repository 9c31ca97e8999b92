"""Each standard batch alone: its speed by size, its memory, and how near the limit it runs."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from matplotlib.figure import Figure

from benchmarks.batches import BATCHES
from benchmarks.findings import Findings, Target, figure, table
from benchmarks.measure import (
    PRECISIONS,
    device_name,
    in_fresh_process,
    median_seconds,
    use_precision,
)
from jaxint.numerics.bessel import bessel_lambda
from jaxint.numerics.elementary import polynomial
from jaxint.numerics.exponentials import exp

# Each operation, with the number of times that one call of its function does it.
_OPERATIONS: dict[str, tuple[Callable[[Array], Array], int]] = {
    "exp or log": (lambda x: exp(-exp(-exp(-exp(-x)))), 4),
    "Bessel function": (lambda x: bessel_lambda(2, 10 * x), 1),
    "multiply-add": (lambda x: polynomial([0.03] * 17, x), 16),
}
# Each kernel's dominant operation, and how often a scenario needs it, counted from the source.
_NEEDS = {
    # Classes, levels, bins; 3 crossings, 6 nodes, 4 more. Two for each site.
    "vsat-uplink": ("exp or log", 2 * 64 * 64 * 13 + 2 * 5571),
    # Draws; a dish and a beam, from two places.
    "location-grid": ("Bessel function", 131_072 * 4),
    # Levels; 28 nodes of 4, 20 Newton steps of 2, 15 more.
    "rain-cir": ("exp or log", 64 * (28 * 4 + 20 * 2 + 15)),
    # Rings, spokes; 4 points of about 90, and 16 levels of 6.
    "ngso-downlink, exact": ("multiply-add", 212 * 128 * (4 * 90 + 16 * 6)),
    # Steps; one group of 8 satellites, of about 60 each.
    "ngso-downlink, orbits": ("multiply-add", 216_000 * 8 * 60),
    # Bins; about 13 passes of 3, and 2 for the rise.
    "fixed-link": ("exp or log", 256 * (13 * 3 + 2)),
}
_GROWTH, _LONGEST_S, _MOST_PLANNED_MB = 16, 0.1, 8000


class Scanned(NamedTuple):
    """Scenarios a second at each size; the memory that XLA plans for the standard size."""

    rates: dict[int, float]
    planned_mb: float


def _scanned(name: str, bits: int) -> Scanned:
    """Past the standard size it goes on while a call is brief, as on an accelerator."""
    use_precision(bits)
    batch, rates, planned_mb = BATCHES[name], {}, 0.0
    for size in [
        1,
        max(batch.size() // _GROWTH, 4),
        *(batch.size() * _GROWTH**n for n in range(3)),
    ]:
        call = batch.compiled(size)
        plan = call.program.memory_analysis()
        own_mb = (
            plan.temp_size_in_bytes + plan.argument_size_in_bytes + plan.output_size_in_bytes
        ) / 1e6
        planned_mb = own_mb if size == batch.size() else planned_mb
        rates[size] = size / median_seconds(call, repeats=3)[0]
        is_last = size / rates[size] > _LONGEST_S or _GROWTH * own_mb > _MOST_PLANNED_MB
        if size >= batch.size() and is_last:
            break
    return Scanned(rates, planned_mb)


def _operation_rates(bits: int) -> dict[str, float]:
    """The best a second, over arrays from those that stay in the cache to those that fill a GPU."""
    use_precision(bits)

    def rate(function: Callable[[Array], Array], count: int, size: int) -> float:
        passes, values = 2**26 // size, jnp.linspace(0.1, 0.9, size)
        loop = jax.jit(lambda x: jax.lax.fori_loop(0, passes, lambda _, state: function(state), x))
        return count * passes * size / median_seconds(lambda: loop(values), repeats=3)[0]

    return {
        n: max(rate(*operation, 2**power) for power in (14, 18, 22))
        for n, operation in _OPERATIONS.items()
    }


def scan(picture: Path) -> Findings:
    found, rows, chart = Findings(), [], Figure(figsize=(8, 5.5), layout="constrained")
    axes = chart.subplots()
    for bits in PRECISIONS:
        best, planned_mb = in_fresh_process(_operation_rates, bits), []
        for colour, (name, (operation, count)) in enumerate(_NEEDS.items()):
            rates, own_mb = in_fresh_process(_scanned, name, bits)
            style = f"C{colour}o" + ("-" if bits == 32 else "--")
            axes.loglog([*rates], [*rates.values()], style, label=name * (bits == 32))
            rate = max(rates.values())
            numbers = [rate, own_mb, best[operation] / 1e6, 100 * rate * count / best[operation]]
            cells = [figure(number) for number in numbers]
            rows.append([f"{name}, float{bits}", *cells[:2], operation, *cells[2:]])
            planned_mb.append(own_mb)
        name = f"Standard batches, float{bits}: most MB that XLA plans"
        found.targets.append(Target(name, np.max(planned_mb), at_most=_MOST_PLANNED_MB))
    axes.set(xlabel="Scenarios in a call", ylabel="Scenarios a second")
    axes.set_title(f"On {in_fresh_process(device_name)}: float32 solid, float64 dashed")
    axes.grid(alpha=0.3)
    chart.legend(loc="outside lower center", ncols=3, frameon=False)
    chart.savefig(picture, dpi=110)
    headings = ["Kernel", "Scenarios a second", "Planned MB", "Dominant operation"]
    found.notes.append(table([*headings, "Alone, 10⁶ a second", "Reached, %"], rows))
    return found
