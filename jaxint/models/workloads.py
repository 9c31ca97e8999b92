"""What `jaxint bench` times for a model. A model's folder lists its own in `workloads.py`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np


class Workload(NamedTuple):
    """A batch of curves, for values of one key between two ends.

    `tables` take the place of the example's own top-level keys, and None takes one out.
    `reference_percent` is the curve at `levels_db` for each end, by the independent code in
    `reference/`; a device must come within the relative `tolerance` of it.
    """

    name: str
    example: str
    tables: Mapping[str, Any]
    key: str
    ends: tuple[float, float]
    usual_size: int
    levels_db: Sequence[float]
    reference_percent: Sequence[Sequence[float]]
    tolerance: float = 0.01


def spread_sites(count: int, lat_deg: Sequence[float], lon_deg: Sequence[float]) -> dict[str, Any]:
    """A region of sites on a golden-ratio lattice, between these latitudes and longitudes."""
    steps = np.arange(count) + 0.5
    return {
        "lat_deg": np.interp(steps, [0, count], lat_deg),
        "lon_deg": np.interp(steps * (np.sqrt(5) - 1) / 2 % 1, [0, 1], lon_deg),
    }
