"""Where the closed form, a limit or a table of Article 22 is used outside its range."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxint.models.ngso_downlink.stations import EarthStation
from jaxint.models.scenario import Limit
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Scalar
from jaxint.radio import article_22
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.orbits.constellation import Constellation

_MOST_CONE_DEG = 10
# Limits on epfd lie far below this, and limits on I/N far above.
_BETWEEN_QUANTITIES_DB = -80


def quantity_warnings(quantity: str, limits: Sequence[Limit]) -> Iterator[Fault]:
    for index, limit in enumerate(limits):
        level_db = np.max(limit.level_db) if quantity == "epfd" else np.min(limit.level_db)
        likely = "epfd" if level_db < _BETWEEN_QUANTITIES_DB else "I/N"
        if likely != quantity:
            cause = f'{level_db:g} looks like a limit on {likely}, but quantity = "{quantity}".'
            yield Fault(f"limits.{index}.level_db", cause)


def filing_faults(
    constellation: Constellation, method: str, path_loss_db: Scalar | None
) -> Iterator[Fault]:
    if constellation.follows_s1503() and method in ("exact", "S.1257"):
        cause = f'"{method}" does not add satellites, as pfd masks and the rules of S.1503 need.'
        yield Fault("method", f'{cause} Use "long-run" or "orbits".')
    if constellation.masks() and path_loss_db is not None:
        yield Fault("path_loss_db", "a pfd mask gives the flux at the ground, after any loss.")


def closed_form_warnings(
    levels_db: np.ndarray, cones_deg: np.ndarray, above_deg: np.ndarray, room: np.ndarray
) -> Iterator[Fault]:
    doubts = {
        f"the cone is over {_MOST_CONE_DEG}° from its axis": cones_deg > _MOST_CONE_DEG,
        "the cone dips below the horizon": above_deg < 0,
        "the patch is near the orbit's highest latitude": room < 0,
    }
    for doubt, applies in doubts.items():
        if applies.any():
            where = f"at {levels_db[applies].max():.4g} dB and below, {doubt}"
            yield Fault("method", f'"S.1257" is not valid {where}. Use "exact".')


def article_22_warnings(name: str, station: EarthStation, frequency_ghz: Scalar) -> Iterator[Fault]:
    bands_ghz, dish_m = article_22.bands_ghz(name), article_22.dish_m(name)
    if not any(low <= frequency_ghz <= high for low, high in bands_ghz):
        bands = " and ".join(f"{low:g} to {high:g}" for low, high in bands_ghz)
        yield Fault("epfd_limit", f"this table is for {bands} GHz, not {frequency_ghz:g} GHz.")
    antenna, pattern = station.antenna, article_22.reference_pattern(name)
    if not np.all(is_reference_dish(name, antenna)):
        dish = f"{'an' if pattern == 'S.1428' else 'a'} {pattern} dish of {dish_m:g} m"
        yield Fault("station.antenna", f'"{name}" is stated for {dish}.')


def is_reference_dish(name: str, antenna: Antenna) -> Any:
    """Whether it is the dish for which a table is stated. Its diameter may be traced."""
    if antenna.pattern != article_22.reference_pattern(name) or antenna.diameter_m is None:
        return np.False_
    ratio: Any = antenna.diameter_m / article_22.dish_m(name)
    return abs(ratio - 1) < 1e-5
