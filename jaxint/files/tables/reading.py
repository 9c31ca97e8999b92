"""From a file to a `Table`. Whatever is left out, or had to be assumed, is named."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxint.files.limits import MOST_ROWS
from jaxint.files.opening import Opened, opened
from jaxint.files.tables import headings
from jaxint.files.tables.grids import grids_of
from jaxint.files.tables.layout import Layout, Wanted, find_layout
from jaxint.files.tables.levels import is_level, level_offset_db, level_unit, usual_spellings
from jaxint.files.tables.marks import thousands_marks
from jaxint.files.tables.table import UNCALCULATED, Column, Row, Table
from jaxint.files.tables.values import Values, is_value, number_in
from jaxint.parameters.errors import Fault, InputError, listed, warn

_TOTAL = re.compile("(grand|sub)?totale?s?|sum|summe|gesamt|suma|soma")
_NOTE = re.compile(r"\s*+([#*©]|[^:]{1,30}: )")
_LONGEST_TEXT = 300
_MOST_NOTES = 100
_MOST_WARNINGS = 10


def read_table(
    path: Path,
    columns: Mapping[str, Column],
    keys: Mapping[str, object],
    further: Callable[[str], Column | None] = lambda heading: None,
    source: Opened | None = None,
    *,
    keeps_labels: bool = False,
) -> Table:
    """The `columns` that the file has. `keys` holds any of their keys that the user gave.

    `further` may make a column of any other heading. `source` is the file, if it is open already.
    """
    grids = grids_of(source or opened(path, keys), path, keys)
    layout = find_layout(grids, Wanted(columns, keys, further), path)
    taken = {
        at: layout.columns[name] for name, positions in layout.positions.items() for at in positions
    }
    labelled = [at for at in range(len(layout.header)) if keeps_labels and at not in taken]
    rows, cells, labels = _data_cells(path, layout, labelled)
    if layout.grid.sheet:
        layout.grid.sheet.review(rows, taken)
    names = {name: layout.heading(name) for name in layout.positions}
    table = Table(path, {}, names, np.array(rows), _unused(layout, taken), layout.grid.noun)
    _keep_labels(table, labels, layout.header)
    values, given = Values(table.place_of, keys), keys.get("decimal_mark")
    marks = thousands_marks(cells, layout.columns, given, layout.grid.delimiter, table.place_of)
    for name in layout.positions:
        column_cells, is_blank = cells.pop(name), None
        if layout.columns[name].may_be_blank:
            is_blank = [not cell.strip() for cell in column_cells]
            filler = next((cell for cell in column_cells if cell.strip()), "0")
            column_cells = [cell if cell.strip() else filler for cell in column_cells]
        with np.errstate(all="ignore"):
            parsed = _column(column_cells, layout, name, table, values, marks.get(name, ""))
        table.values[name] = parsed if is_blank is None else np.where(is_blank, np.nan, parsed)
        for entry in np.flatnonzero(~np.isfinite(parsed))[:1] if parsed.dtype.kind == "f" else ():
            cause = f"{layout.columns[name].meaning} {parsed[entry]} is not a finite number."
            values.faults.append(Fault(table.place_of(int(entry)), cause))
    if values.faults:
        raise InputError(*values.faults)
    _doubt_split_angles(table, layout)
    if layout.is_assumed:
        _settle_order(table, layout)
    if not layout.header and not any(column.key in keys for column in columns.values()):
        first = layout.sample()[0]
        spare = [
            at + 1
            for at, c in enumerate(first)
            if at not in taken and is_value(c, Column("", "", ""))
        ]
        if spare and (
            optional := [column.key for column in columns.values() if not column.is_required]
        ):
            cause = (
                f"the numbers in column {listed(spare)} are not read. See {listed(optional, 3)}."
            )
            warn(str(path), cause)
    return table


def _unused(layout: Layout, taken: Mapping[int, Column]) -> tuple[str, ...]:
    """A column without a heading goes by its number, unless it is empty."""
    filled = {at for _, cells in layout.grid.top[layout.start :] for at, c in enumerate(cells) if c}
    headed = {at: heading for at, heading in enumerate(layout.header) if heading}
    return tuple(headed.get(at, f"column {at + 1}") for at in sorted({*filled, *headed} - {*taken}))


def _keep_labels(table: Table, labels: dict[int, list[str]], header: list[str]) -> None:
    """Columns without any text are left out. A heading that is blank or repeated gets a number."""
    for at, cells in labels.items():
        texts = tuple("" if cell == UNCALCULATED else str.strip(cell) for cell in cells)
        if any(texts):
            heading = header[at].strip()
            if not heading or heading in table.labels:
                heading = f"{heading} column {at + 1}".strip()
            table.labels[heading], table.label_numbers[heading] = texts, at + 1


def _column(
    cells: list[str], layout: Layout, name: str, table: Table, values: Values, thousands_mark: str
) -> np.ndarray:
    column, at = layout.columns[name], layout.positions[name][0]
    if column.is_text:
        texts = ["" if cell == UNCALCULATED else cell.strip() for cell in cells]
        return _texts(texts, column, layout.grid.guess, values)
    heading, unit = "".join(layout.header[at : at + 1]), "".join(layout.units[at : at + 1])
    if not column.headings and not column.is_coordinate():
        # A column that stands for a scenario key has that key's unit. Any other has none to check.
        key_unit = headings.unit_of_key(column.meaning)
        column = replace(column, unit=key_unit) if key_unit else column
        heading = heading if key_unit and column.key in values.keys else ""
    elif not column.headings:
        heading = ""
    if column.may_be_density and (bandwidth_hz := level_unit(heading).bandwidth_hz or 0) > 0:
        table.bandwidths_hz[name] = bandwidth_hz
        column = replace(column, unit=f"{column.unit}/{bandwidth_hz:.2f} Hz")
    if (conversion := headings.conversion(heading, column)) is None:
        wanted = usual_spellings(column.unit) if is_level(column.unit) else column.unit
        cause = f'the unit of "{heading}" is not known, or does not suit the {column.meaning}'
        values.faults.append(Fault(values.place_of(None), f"{cause}; give that in {wanted}."))
        return np.zeros(len(cells))
    if column.is_coordinate():
        said = headings.positive_sense(heading, column)
        return values.coordinates(cells, column, said) * conversion[0]
    if is_level(column.unit):
        doubts = [*_level_doubts(layout, column, heading, unit)]
    else:
        doubts = [*_unit_doubts(column, heading, unit)]
    for cause in doubts[:1]:
        warn(values.place_of(None), cause)
    return values.numbers(cells, column, conversion, thousands_mark)


def _unit_doubts(column: Column, heading: str, unit: str) -> Iterator[str]:
    """`unit` is the part of the heading that stood in a second row."""
    stated = headings.units_stated(heading, column)
    if stated and headings.plain(unit) and headings.unit_named(unit) not in stated:
        yield f'the unit "{unit}" does not suit the {column.meaning}, so {stated[0]} is taken.'
    if len({headings.cell_conversion(named, column) for named in stated}) > 1:
        yield f'"{heading}" names two units. It is read in {stated[0]}.'


def _level_doubts(layout: Layout, column: Column, heading: str, unit: str) -> Iterator[str]:
    stated = level_unit(heading)
    if heading and headings.plain(unit) and not level_unit(unit).is_stated():
        yield f'the unit "{unit}" does not suit the {column.meaning}, and is passed over.'
    if stated.is_twofold:
        yield f'"{heading}" names two units. It is read in the last of them.'
    if stated.bandwidth_hz is not None:
        return
    for row, cells in layout.grid.top[: layout.start - bool(layout.header) - bool(layout.units)]:
        title = level_unit(text := " ".join(cells))
        has_bandwidth, has_power = (title.bandwidth_hz or 0) > 0, title.offset_db is not None
        # Above a table of plain powers, a bandwidth by itself is a carrier's.
        is_other = has_bandwidth and (has_power or column.unit != "dbw")
        is_other |= has_power and stated.offset_db is None
        if is_other and level_offset_db(text, column.unit) != 0:
            fix = f"If it is that of the {column.meaning}, put it in that column's heading."
            yield f"the unit in row {row} is not read. {fix}"


def _doubt_split_angles(table: Table, layout: Layout) -> None:
    """Unread columns of a coordinate may hold its minutes, or its sign."""
    for name, positions in layout.positions.items():
        column, degrees = layout.columns[name], table.values[name]
        if not (column.is_coordinate() and column.headings):
            continue
        kin = [
            heading
            for heading in table.unused
            if any(re.fullmatch(column.headings, word) for word in headings.words_of(heading))
        ]
        if len(kin) > 1 and len(positions) == 1 and not (degrees % 1).any():
            quoted = listed([f'"{heading}"' for heading in kin])
            cause = f"every {column.meaning} is a whole degree, and {quoted} are not read."
            warn(str(table.path), f"{cause} If they are its parts, list them all in {column.key}.")
        signs = [text for text in kin if headings.part_of(text, column, is_adjacent=False) == 3]
        has_hemisphere = re.search("[A-Za-z]", layout.cell(layout.sample()[0], name))
        if signs and degrees.min() >= 0 and not has_hemisphere:
            cause = f'"{signs[0]}" is not read, and every {column.meaning} is taken as positive.'
            warn(str(table.path), f"{cause} Write hemispheres as N, S, E or W.")


def _texts(cells: list[str], column: Column, guess: str, values: Values) -> np.ndarray:
    for entry, cell in enumerate(cells):
        if len(cell) > _LONGEST_TEXT or not (cell or column.is_label):
            cause = f"is over {_LONGEST_TEXT} characters" if cell else "is missing"
            values.faults.append(Fault(values.place_of(entry), f"{column.meaning} {cause}."))
        elif guess and not cell.isascii():
            cause = (
                f'"{cell[:40]}" is read as {guess}, which is a guess. If it is wrong, set encoding.'
            )
            warn(values.place_of(entry), cause)
            guess = ""
    return np.array([cell[:_LONGEST_TEXT] for cell in cells])


def _settle_order(table: Table, layout: Layout) -> None:
    """Only a longitude can be over 90°."""
    names = [name for name in layout.positions if layout.columns[name].is_coordinate()]
    if len(names) == 2:
        is_wide = [np.abs(table.values[name]).max() > 90 for name in names]
        if is_wide == [True, False]:
            lat, lon = names
            table.values[lat], table.values[lon] = table.values[lon], table.values[lat]
            table.headings[lat], table.headings[lon] = table.headings[lon], table.headings[lat]
        if any(is_wide):
            return
    if layout.is_paired:
        warn(str(table.path), 'the latitude is taken to come first. If not, head them "lon lat".')
        return
    placed = [layout.columns[name] for name in layout.positions]
    order, keys = (
        ", then ".join(column.meaning for column in placed),
        " and ".join(column.key for column in placed),
    )
    warn(str(table.path), f"it has no header, and is taken as {order}. Settle that with {keys}.")


def _data_cells(
    path: Path, layout: Layout, labelled: list[int]
) -> tuple[list[int], dict[str, list[str]], dict[int, list[str]]]:
    """The rows' numbers, the cells of each column, and those at the `labelled` positions."""
    grid, rows = layout.grid, []
    labels: dict[int, list[str]] = {at: [] for at in labelled}
    cells: dict[str, list[str]] = {name: [] for name in layout.positions}
    depth = 1 + bool(layout.units)
    header_rows = [record for _, record in grid.top[layout.start - depth : layout.start]]
    header_rows *= bool(layout.header)
    for row, record in grid.top[: layout.start - bool(layout.header)]:
        if any(are_values := layout.are_values(record)) and all(are_values):
            warn(f"{path}, row {row}", "it looks like data, but lies above the header.")
    width, faults = len(layout.header or layout.sample()[0]), []
    last: list[Row] = []
    left_out: list[tuple[int, str]] = []
    for row, record in grid.rows(grid.top[layout.start][0]) if layout.sample() else ():
        is_comment = record[0].startswith("#") and not any(layout.are_values(record))
        if is_comment or any(
            record[0].strip() == header[0] and [*map(str.strip, record)] == header
            for header in header_rows
        ):
            left_out.append((row, "a comment" if is_comment else "the header again"))
            continue
        if grid.delimiter and len(record) > width and "".join(record[width:]).strip():
            fix = f'Does a name or a number hold an unquoted "{grid.delimiter}"?'
            faults.append((row, f"{len(record)} cells where {width} are expected. {fix}"))
        rows.append(row)
        for name, column_cells in cells.items():
            column_cells.append(layout.cell(record, name))
        for at, texts in labels.items():
            texts.append(record[at] if at < len(record) else "")
        last.append((row, record))
        if len(last) > 2 * _MOST_NOTES:
            del last[:_MOST_NOTES]
        if len(rows) > MOST_ROWS:
            raise InputError(Fault(str(path), f"it is over the limit of {MOST_ROWS:,} rows."))
    for row, what in left_out[:_MOST_WARNINGS]:
        warn(f"{path}, row {row}", f"{what}; left out.")
    if more := [row for row, _ in left_out[_MOST_WARNINGS:]]:
        warn(str(path), f"further comments or headers are left out, in rows {listed(more)}.")
    count = len(rows) - (_count_footer(path, layout, last, cells) if grid.noun == "row" else 0)
    if count == 0:
        raise InputError(Fault(str(path), "the list is empty: no row holds data."))
    if faults := [fault for fault in faults if fault[0] <= rows[count - 1]]:
        raise InputError(*(Fault(f"{path}, row {row}", cause) for row, cause in faults[:1000]))
    for column_cells in (*cells.values(), *labels.values()):
        del column_cells[count:]
    return rows[:count], cells, labels


def _count_footer(path: Path, layout: Layout, last: list[Row], cells: dict[str, list[str]]) -> int:
    """Notes and a total, below the last row of data."""
    causes: list[tuple[int, str]] = []
    for row, record in reversed(last):
        are_values, filled = layout.are_values(record), [cell for cell in record if cell.strip()]
        is_short = len(record) != len(layout.header or layout.sample()[0])
        is_prose = not any(are_values) and (len(filled) == 1 or is_short)
        count = len(next(iter(cells.values()))) - len(causes)
        says_total = any(_TOTAL.fullmatch(headings.plain(cell)) for cell in filled)
        if (
            says_total
            and count > 1
            and all(_ends_in_sum(column_cells[:count]) for column_cells in cells.values())
        ):
            causes.append((row, "it adds up the rows above, and is left out."))
        elif filled == [UNCALCULATED] and len(are_values) > 1:
            causes.append((row, "it holds only a formula with no stored value, and is left out."))
        elif is_prose or (
            _NOTE.match(filled[0]) and sum(are_values) <= is_short and not all(are_values)
        ):
            causes.append((row, f'"{filled[0][:60]}" holds no data, and is taken as a note.'))
        else:
            break
    if len(causes) < len(last):
        for row, cause in reversed(causes):
            warn(f"{path}, row {row}", cause)
    return len(causes)


def _ends_in_sum(cells: list[str]) -> bool:
    """Or in no number at all. The word alone proves nothing: a site may be called Total."""
    if number_in(cells[-1]) is None:
        return not re.search(r"\d", cells[-1])
    for thousands_mark in ("", ",", "."):
        *terms, total = (number_in(cell, thousands_mark) or 0 for cell in cells)
        if math.isclose(sum(terms), total, rel_tol=1e-3):
            return True
    return False
