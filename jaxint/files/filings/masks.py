"""Reading the XML of a pfd mask (ITU-R S.1503-4, § C4.2)."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxint.files import limits
from jaxint.files.filings.elements import ROOT, Element, band_ghz, chosen, read_filing
from jaxint.parameters.errors import InputError, listed, warn
from jaxint.radio.orbits.pfd_masks import AXES

_PARENTS = {"pfd_mask": ROOT, "by_a": "pfd_mask", "by_b": "by_a", "pfd": "by_b"}
AXIS_NAMES = {
    "alpha_deltaLongitude": ("alpha", "deltaLongitude"),
    "azimuth_elevation": ("azimuth", "elevation"),
}
_NAMES = ("ntc_id", "sat_name", "mask_id")
_KNOWN = (
    *_NAMES,
    "low_freq_mhz",
    "high_freq_mhz",
    "refbw_khz",
    "type",
    "a_name",
    "b_name",
    "c_name",
)
USUAL_BANDWIDTH_KHZ = 40.0
# Two ways of filling a sparse table agree if they differ by less.
_SAME_DB = 0.01


class MaskTable(NamedTuple):
    rows_deg: np.ndarray
    columns_deg: np.ndarray
    pfd_db: np.ndarray
    # The most by which it would differ, were it filled along b.
    doubt_db: float = 0.0


def read_mask(
    path: Path, mask_id: object = None, frequency_ghz: float | None = None
) -> dict[str, Any]:
    """The keys of a `PfdMask`. Of several in a file, `mask_id` picks one, or else the frequency."""
    mask = chosen(read_filing(path, _PARENTS), "mask_id", mask_id, frequency_ghz)
    mask_type, is_swapped = _layout(mask)
    rows_by_latitude: dict[float, list[Element]] = {}
    for table in mask.children:
        if not table.children:
            raise table.error("<by_a> holds no <by_b>.")
        rows_by_latitude.setdefault(table.number("a", -90, 90), []).extend(table.children)
    if not rows_by_latitude:
        raise mask.error("<pfd_mask> holds no <by_a>.")
    latitudes_deg = sorted(rows_by_latitude)
    tables = [
        _table(rows_by_latitude[latitude_deg], limits.MOST_MASK_CELLS // len(latitudes_deg))
        for latitude_deg in latitudes_deg
    ]
    doubt_db, doubted_deg = max(zip((t.doubt_db for t in tables), latitudes_deg, strict=True))
    if is_swapped:
        tables = [MaskTable(columns, rows, pfd_db.T) for rows, columns, pfd_db, _ in tables]
    rows_deg, columns_deg, pfd_db, _ = _stacked(tables, mask)
    if doubt_db > _SAME_DB:
        cause = (
            "its sparse tables are filled along c, which is unconfirmed. Filled along b, they "
            f"would differ by up to {doubt_db:.3g} dB, at latitude {doubted_deg:g}°."
        )
        warn(mask.place(), cause)
    if unknown := [name for name in mask.attributes if name not in _KNOWN]:
        warn(mask.place(), f"these attributes are not modelled: {listed(unknown)}.")
    for name, axis_deg in zip(AXIS_NAMES[mask_type], (rows_deg, columns_deg), strict=True):
        if axis_deg.min() == 0 < axis_deg.max():
            cause = (
                f"it has no negative {name}. No symmetry is assumed: the pfd at 0° is held there."
            )
            warn(mask.place(), cause)
    values = dict(zip(AXES[mask_type], (rows_deg, columns_deg), strict=True))
    has_bandwidth = "refbw_khz" in mask.attributes
    return {
        **values,
        **band_ghz(mask),
        "latitudes_deg": np.array(latitudes_deg),
        "pfd_dbw_m2": pfd_db,
        "reference_bandwidth_khz": mask.number("refbw_khz", 1e-3, 1e6)
        if has_bandwidth
        else USUAL_BANDWIDTH_KHZ,
        "names": tuple(mask.attributes.get(name, "") for name in _NAMES),
    }


def _layout(mask: Element) -> tuple[str, bool]:
    """The type, and whether b and c have changed places."""

    def stated(attribute: str, usual: str = "") -> str:
        return mask.attributes.get(attribute, usual).strip().lower()

    by_name = {name.lower(): name for name in AXIS_NAMES}
    if (mask_type := by_name.get(stated("type"))) is None:
        found = f"is {mask.attributes['type']!r:.40}" if "type" in mask.attributes else "is missing"
        raise mask.error(f"the mask's type {found}. S.1503-4 has {' and '.join(AXIS_NAMES)}.")
    first, second = (name.lower() for name in AXIS_NAMES[mask_type])
    names = stated("a_name", "latitude"), stated("b_name", first), stated("c_name", second)
    if names not in (("latitude", first, second), ("latitude", second, first)):
        wanted = ", ".join(("latitude", *AXIS_NAMES[mask_type]))
        raise mask.error(f"its axes are {', '.join(names):.100}, but its type has {wanted}.")
    return mask_type, names[1] == second


def _table(rows: list[Element], most_cells: int) -> MaskTable:
    """One latitude's table. A sparse row is filled along c: straight inside, level at its ends."""
    cells_by_row: dict[float, list[np.ndarray]] = {}
    for row in rows:
        if row.cells is None:
            raise row.error("<by_b> holds no <pfd>.")
        cells_by_row.setdefault(row.number("b", -180, 180), []).append(row.cells)
    rows_deg = sorted(cells_by_row)
    listed_cells = [_in_order(np.concatenate(cells_by_row[row]), rows[0]) for row in rows_deg]
    columns_deg = np.unique(np.concatenate([cells[:, 0] for cells in listed_cells]))
    if len(rows_deg) * len(columns_deg) > most_cells:
        raise _too_large(rows[0])
    filled_db = np.array([np.interp(columns_deg, *cells.T[:2]) for cells in listed_cells])
    is_listed = np.array([np.isin(columns_deg, cells[:, 0]) for cells in listed_cells])
    table, doubts_db = MaskTable(np.array(rows_deg), columns_deg, filled_db), [0.0]
    for at in np.flatnonzero(~is_listed.all(axis=0)):
        known, column_db = is_listed[:, at], filled_db[:, at]
        along_b_db = np.interp(table.rows_deg, table.rows_deg[known], column_db[known])
        doubts_db.append(np.abs(along_b_db - column_db).max())
    return table._replace(doubt_db=max(doubts_db))


def _in_order(cells: np.ndarray, row: Element) -> np.ndarray:
    cells = cells[np.argsort(cells[:, 0], kind="stable")]
    for angle_deg, _, line in cells[np.abs(cells[:, 0]) > 180][:1]:
        raise row.error(f"c of <pfd> is {angle_deg:g}, which is outside -180..180.", line)
    for _, pfd_db, line in cells[(cells[:, 1] > 0) | (cells[:, 1] < -1e6)][:1]:
        hint = " Is its minus sign lost?" if pfd_db > 0 else " No emission is written -1000."
        raise row.error(f"<pfd> is {pfd_db:g} dB(W/m²), which no satellite gives.{hint}", line)
    clashes = (cells[1:, 0] == cells[:-1, 0]) & (cells[1:, 1] != cells[:-1, 1])
    for at in np.flatnonzero(clashes)[:1]:
        (angle_deg, first_db, first_line), (_, second_db, line) = cells[at : at + 2]
        cause = (
            f"c = {angle_deg:g} is {second_db:g} here, but {first_db:g} on line {first_line:.0f}."
        )
        raise row.error(cause, line)
    return cells


def _too_large(element: Element) -> InputError:
    cause = f"filled out, its tables would be over the limit of {limits.MOST_MASK_CELLS:,} cells."
    return element.error(cause)


def _stacked(tables: list[MaskTable], mask: Element) -> MaskTable:
    """Tables filled out to one shape. An axis that all of them share is kept once."""
    height, width = np.max([table.pfd_db.shape for table in tables], axis=0)
    if len(tables) * height * width > limits.MOST_MASK_CELLS:
        raise _too_large(mask)

    def padded(values: np.ndarray, *shape: int) -> np.ndarray:
        ends = [(0, wanted - size) for wanted, size in zip(shape, values.shape, strict=True)]
        return np.pad(values, ends, mode="edge")

    rows_deg = np.array([padded(table.rows_deg, height) for table in tables])
    columns_deg = np.array([padded(table.columns_deg, width) for table in tables])
    rows_deg, columns_deg = (
        axis[0] if (axis == axis[0]).all() else axis for axis in (rows_deg, columns_deg)
    )
    pfd_db = np.array([padded(table.pfd_db, height, width) for table in tables])
    return MaskTable(rows_deg, columns_deg, pfd_db)
