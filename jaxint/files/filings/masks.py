"""Reading and writing the XML of a pfd mask (ITU-R S.1503-4, § C4.2)."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from jaxint.files import limits
from jaxint.files.filings.elements import ROOT, Element, band_ghz, chosen, read_filing
from jaxint.files.text import written_whole
from jaxint.parameters.errors import Fault, InputError, listed, warn
from jaxint.radio.orbits.pfd_masks import AXES, PfdMask

_PARENTS = {"pfd_mask": ROOT, "by_a": "pfd_mask", "by_b": "by_a", "pfd": "by_b"}
_AXIS_NAMES = {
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
_NO_EMISSION_DB = -999
_DECIMALS = 4


class _Table(NamedTuple):
    rows_deg: np.ndarray
    columns_deg: np.ndarray
    pfd_db: np.ndarray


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
    if is_swapped:
        tables = [_Table(columns, rows, pfd_db.T) for rows, columns, pfd_db in tables]
    rows_deg, columns_deg, pfd_db = _stacked(tables, mask)
    if unknown := [name for name in mask.attributes if name not in _KNOWN]:
        warn(mask.place(), f"these attributes are not modelled: {listed(unknown)}.")
    for name, axis_deg in zip(_AXIS_NAMES[mask_type], (rows_deg, columns_deg), strict=True):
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
        "reference_bandwidth_khz": mask.number("refbw_khz", 1e-3, 1e6) if has_bandwidth else 40.0,
        "names": tuple(mask.attributes.get(name, "") for name in _NAMES),
    }


def _layout(mask: Element) -> tuple[str, bool]:
    """The type, and whether b and c have changed places."""

    def stated(attribute: str, usual: str = "") -> str:
        return mask.attributes.get(attribute, usual).strip().lower()

    by_name = {name.lower(): name for name in _AXIS_NAMES}
    if (mask_type := by_name.get(stated("type"))) is None:
        found = f"is {mask.attributes['type']!r:.40}" if "type" in mask.attributes else "is missing"
        raise mask.error(f"the mask's type {found}. S.1503-4 has {' and '.join(_AXIS_NAMES)}.")
    first, second = (name.lower() for name in _AXIS_NAMES[mask_type])
    names = stated("a_name", "latitude"), stated("b_name", first), stated("c_name", second)
    if names not in (("latitude", first, second), ("latitude", second, first)):
        wanted = ", ".join(("latitude", *_AXIS_NAMES[mask_type]))
        raise mask.error(f"its axes are {', '.join(names):.100}, but its type has {wanted}.")
    return mask_type, names[1] == second


def _table(rows: list[Element], most_cells: int) -> _Table:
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
    filled_db = [np.interp(columns_deg, cells[:, 0], cells[:, 1]) for cells in listed_cells]
    return _Table(np.array(rows_deg), columns_deg, np.array(filled_db))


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


def _stacked(tables: list[_Table], mask: Element) -> _Table:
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
    return _Table(rows_deg, columns_deg, pfd_db)


def save_pfd_mask(mask: PfdMask, path: str | os.PathLike[str], offset_db: float = 0.0) -> None:
    """Write a pfd mask as the XML of ITU-R S.1503-4, with its offsets added in.

    A row is added at each α at which an offset is given, so the file reads back as the same
    function. Values are rounded down to 0.0001 dB, and cells of no emission stay as they are.

    Args:
        mask: The mask, such as `scenario.constellation.pfd_mask`.
        path: The file to write.
        offset_db: A further offset for every cell, such as `scenario.constellation.offset_db`.

    Raises:
        InputError: If `mask` is no mask, or the file cannot be written.
    """
    if not isinstance(mask, PfdMask):
        raise InputError(Fault("mask", f"expected a PfdMask, not {mask!r:.60}."))
    with written_whole(Path(path)) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in _lines(mask, float(offset_db)))


def _lines(mask: PfdMask, offset_db: float) -> Iterator[str]:
    ntc_id, sat_name, mask_id = mask.names or ("", "", "")
    band = {"low_freq_mhz": mask.low_frequency_ghz, "high_freq_mhz": mask.high_frequency_ghz}
    header = {
        "mask_id": mask_id or "1",
        **{name: f"{1000 * float(ghz):.10g}" for name, ghz in band.items() if ghz is not None},
        "refbw_khz": f"{float(mask.reference_bandwidth_khz):.10g}",
        "type": mask.mask_type(),
        "a_name": "latitude",
        **dict(zip(("b_name", "c_name"), _AXIS_NAMES[mask.mask_type()], strict=True)),
    }
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f"<{ROOT} ntc_id={quoteattr(ntc_id or '0')} sat_name={quoteattr(sat_name)}>"
    yield f"  <pfd_mask {' '.join(f'{name}={quoteattr(text)}' for name, text in header.items())}>"
    for latitude_deg, table in zip(
        np.asarray(mask.latitudes_deg), _offset_tables(mask, offset_db), strict=True
    ):
        yield f'    <by_a a="{latitude_deg:.10g}">'
        starts = [f'<pfd c="{column_deg:.10g}">' for column_deg in table.columns_deg]
        for row_deg, row_db in zip(table.rows_deg, table.pfd_db.tolist(), strict=True):
            cells = "".join(
                f"{start}{pfd_db:.10g}</pfd>" for start, pfd_db in zip(starts, row_db, strict=True)
            )
            yield f'      <by_b b="{row_deg:.10g}">{cells}</by_b>'
        yield "    </by_a>"
    yield f"  </pfd_mask>\n</{ROOT}>"


def _offset_tables(mask: PfdMask, offset_db: float) -> Iterator[_Table]:
    count, all_db = len(mask.latitudes_deg), np.asarray(mask.pfd_dbw_m2, float)
    all_rows, all_columns = (
        np.broadcast_to(np.asarray(axis, float), (count, axis.shape[-1]))
        for axis in mask.axes_deg()
    )
    knots_deg = np.asarray([] if mask.offset_alphas_deg is None else mask.offset_alphas_deg, float)
    offsets_db = np.zeros((count, 1)) if mask.offsets_db is None else mask.table_offsets_db()
    for at, knots_db in enumerate(np.asarray(offsets_db, float)):
        listed_deg, rows = np.unique(all_rows[at], return_index=True)
        columns_deg, columns = np.unique(all_columns[at], return_index=True)
        rows_deg = np.unique(np.concatenate([listed_deg, knots_deg]).round(6))
        listed_db = all_db[at][np.ix_(rows, columns)]
        pfd_db = np.array([np.interp(rows_deg, listed_deg, column) for column in listed_db.T]).T
        added_db = np.interp(rows_deg, knots_deg, knots_db) if len(knots_deg) else knots_db
        # The nudge keeps a value such as -150.1 from falling by its last place.
        scaled = np.floor((pfd_db + added_db[:, None] + offset_db) * 10**_DECIMALS + 1e-5)
        pfd_db = np.where(pfd_db <= _NO_EMISSION_DB, pfd_db, scaled / 10**_DECIMALS)
        yield _Table(rows_deg, columns_deg, pfd_db)
