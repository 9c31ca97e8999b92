"""Finding a table's header, or its first row, and the cells that belong to each column."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from jaxint.files.tables import headings
from jaxint.files.tables.angles import angle_in, pair_in
from jaxint.files.tables.grids import CellGrid
from jaxint.files.tables.table import Column, Row
from jaxint.files.tables.values import cleaned, is_value
from jaxint.parameters.errors import Fault, InputError, listed, warn

_LAT, _LON = "lat(itude)?", "(lon|lng|long|longitude)"
_PAIR = Column(
    "place",
    f"{_LAT}{_LON}|{_LON}{_LAT}|coord\\w*|koordinaten|location|position|gps|wkt|geom(etry)?",
    "",
)
_ANY_NUMBER = Column("", "", "")
_ROWS_TRIED, _ROWS_SAMPLED = 100, 20
_LONGEST_HEADING = 300


class Wanted(NamedTuple):
    """`further` may make a column of any other heading; its meaning is its name."""

    columns: Mapping[str, Column]
    keys: Mapping[str, Any]
    further: Callable[[str], Column | None]


@dataclass
class Layout:
    """The data start at `grid.top[start]`. A column's cell is those at its `positions`, joined.

    `is_paired` says that one cell holds both coordinates. `is_assumed` says that nothing in the
    file gave the columns' order. `units` is the header's second row, if it has one.
    """

    grid: CellGrid
    start: int
    header: list[str]
    columns: dict[str, Column]
    positions: dict[str, list[int]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    is_paired: bool = False
    is_assumed: bool = False
    units: list[str] = field(default_factory=list)

    def sample(self) -> list[list[str]]:
        return [cells for _, cells in self.grid.top[self.start : self.start + _ROWS_SAMPLED]]

    def heading(self, name: str) -> str:
        positions = self.positions[name]
        named = [self.header[at] if self.header else f"column {at + 1}" for at in positions]
        return ", ".join(filter(None, named))

    def cell(self, cells: list[str], name: str) -> str:
        positions = self.positions[name]
        if len(positions) > 1:
            parts = [cells[at].strip() if at < len(cells) else "" for at in positions]
            # Seconds must not move up into the place of blank minutes, nor minutes into degrees.
            if len(parts) > 2 and not parts[1] and parts[2][:1].isdecimal():
                parts[1] = "0"
            return " ".join(filter(None, parts)) if parts[0] else ""
        text = cells[positions[0]] if positions[0] < len(cells) else ""
        if self.is_paired and (unit := self.columns[name].unit) in ("lat", "lon"):
            is_lon_first = re.search(f"{_LON}.*lat", headings.plain(self.heading(name)))
            pair = pair_in(cleaned(text), is_lon_first=bool(is_lon_first))
            return pair[unit == "lon"] if pair else text + (" (as a pair)" if text else "")
        return text

    def are_values(self, cells: list[str]) -> list[bool]:
        """For each column of numbers."""
        names = [name for name in self.positions if not self.columns[name].is_text]
        return [is_value(self.cell(cells, name), self.columns[name]) for name in names]

    def merit(self) -> tuple[bool, bool, int, int]:
        """A title that names the columns is followed by no data."""
        has_data = any(any(self.are_values(cells)) for cells in self.sample()[:1])
        found = sum(not self.columns[name].is_label for name in self.positions)
        return has_data and not self.faults, not self.faults, found, has_data


def find_layout(grids: Sequence[CellGrid], wanted: Wanted, path: Path) -> Layout:
    for column in wanted.columns.values():
        given = wanted.keys.get(column.key, "")
        parts = given if isinstance(given, list) and given and column.is_coordinate() else [given]
        if not all(isinstance(part, str) or (type(part) is int and part > 0) for part in parts):
            cause = f"{column.key} must be a heading, or a column number from 1."
            raise InputError(Fault(str(path), cause))
    if not (grids := [grid for grid in grids if grid.top]):
        raise InputError(Fault(str(path), "the file is empty."))
    # Spaces part the cells only where nothing else can.
    best_each = [_best_in(grid, wanted) for grid in grids]
    best = max(
        best_each,
        key=lambda candidate: (
            candidate.merit()[:2],
            not (candidate.grid.sheet and candidate.grid.sheet.is_hidden),
            candidate.merit()[2:],
            candidate.grid.delimiter != " ",
            bool(candidate.header),
            len(candidate.header),
        ),
    )
    if not (best.faults or best.positions):
        keys = listed([column.key for column in wanted.columns.values() if column.key], 100)
        cause = f"no heading is known among {_quoted(best.header)}."
        best.faults.append(f"{cause} Pick the columns with {keys}." if keys else cause)
    if not best.faults and best.grid.sheet:
        _check_sheet(best, best_each, path, wanted.keys.get("sheet"))
    if best.faults:
        place = f"{path}, row {best.grid.top[max(best.start - 1, 0)][0]}"
        raise InputError(
            *(Fault(place if best.grid.noun == "row" else str(path), c) for c in best.faults)
        )
    return best


def _check_sheet(best: Layout, layouts: list[Layout], path: Path, chosen: object) -> None:
    """A sheet that is in view outranks a hidden one."""
    assert best.grid.sheet is not None
    fitting = [
        layout.grid.sheet
        for layout in layouts
        if layout.grid.sheet and layout.merit()[0] and bool(layout.header) == bool(best.header)
    ]
    title, is_hidden = best.grid.sheet.title, best.grid.sheet.is_hidden
    if len(candidates := [f'"{s.title}"' for s in fitting if s.is_hidden == is_hidden]) > 1:
        cause = f"the sheets {listed(candidates)} could each be meant. Pick one with sheet."
        raise InputError(Fault(str(path), cause))
    if is_hidden and title.casefold() != str(chosen).casefold():
        warn(str(path), f'the hidden sheet "{title}" is read. If it is meant, name it with sheet.')
    elif not is_hidden and (hidden := [f'"{s.title}"' for s in fitting if s.is_hidden]):
        warn(str(path), f'sheet "{title}" is read, and not the hidden {listed(hidden)}.')


def _best_in(grid: CellGrid, wanted: Wanted) -> Layout:
    if grid.keys:
        return _headed(grid, 0, wanted._replace(keys={**grid.keys, **wanted.keys}))
    layouts = []
    for index, (_, cells) in enumerate(grid.top[:_ROWS_TRIED]):
        layout = _headed(grid, index, wanted)
        if not layout.faults and any(layout.are_values(cells)):
            # Columns picked by number, with no header above this row.
            layout.start, layout.header, layout.units = index, [], []
            layout.positions = {n: at for n, at in layout.positions.items() if n in wanted.columns}
        layouts.append(layout)
        if layout.merit()[0] and layout.positions:
            return layout
        # No header lies below several rows of numbers.
        if index > 20 and all(_numbers_in(row) > 1 for _, row in grid.top[index - 20 : index]):
            break
    best = max(
        layouts,
        key=lambda candidate: (candidate.merit(), len(candidate.header) > 1, -candidate.start),
    )
    if (headless := _headless(grid, wanted)) is None or not best.positions:
        return headless or best
    # A row of data is no header, even if a place in it is called Long Beach.
    return headless if all(headless.are_values(best.header)) else best


def _numbers_in(cells: list[str]) -> int:
    return sum(is_value(cell, _ANY_NUMBER) for cell in cells)


def _headed(grid: CellGrid, index: int, wanted: Wanted) -> Layout:
    header, units, depth = _header_at(grid.top[: index + (1 if grid.keys else 3)], index)
    layout = Layout(grid, index + depth, header, dict(wanted.columns), units=units)
    shown = _quoted(header)
    strengths = {
        name: [headings.strength(cell, column) for cell in header]
        for name, column in wanted.columns.items()
        if column.key not in wanted.keys
    }
    for name, column in wanted.columns.items():
        if column.companion and name in strengths:
            is_paired = any(strengths.get(column.companion, [True]))
            for at, heading in enumerate(header):
                is_told = headings.units_stated(heading, column) or "angle" in heading.lower()
                is_foreign = headings.conversion(heading, column) is None
                strengths[name][at] *= bool(is_told or (is_paired and not is_foreign))
        if column.key in wanted.keys:
            given = wanted.keys[column.key]
            picked = [
                _picked(header, part) for part in (given if isinstance(given, list) else [given])
            ]
            if all(len(matches) == 1 for matches in picked):
                layout.positions[name] = [matches[0] for matches in picked]
            else:
                layout.faults.append(f'no one "{given}" column among {shown}. Check {column.key}.')
    taken = {at for positions in layout.positions.values() for at in positions}
    surest = [max(scores) for scores in zip(*strengths.values(), strict=True)]
    for name, scores in strengths.items():
        scores = [s * (at not in taken and s == surest[at]) for at, s in enumerate(scores)]
        column, candidates = (
            wanted.columns[name],
            [at for at, s in enumerate(scores) if s == max(scores) > 0],
        )
        if len(candidates) > 1 and column.is_coordinate():
            parts = [headings.part_of(header[at], column, is_adjacent=False) for at in candidates]
            candidates = (
                [candidates[parts.index(0)]]
                if parts.count(0) == 1 and None not in parts
                else candidates
            )
        if len(candidates) == 1:
            layout.faults += _shared_column_faults(layout, column, candidates)
            layout.positions[name] = candidates
        elif candidates:
            both = " and ".join(f'"{header[at]}"' for at in candidates[:5])
            layout.faults.append(f"{both} could each be the {column.meaning}. {_fix(column)}")
    _find_pair(layout)
    for name, column in wanted.columns.items():
        is_named = any(column.key in fault for fault in layout.faults)
        is_found = name in layout.positions or column.alternative in layout.positions
        if column.is_required and not is_found and not is_named:
            layout.faults.append(f"no {column.meaning} column among {shown}. {_fix(column)}")
        if (
            column.is_coordinate()
            and name in layout.positions
            and not (layout.is_paired or grid.keys)
        ):
            _add_parts(layout, name)
    _add_further(layout, wanted.further)
    return layout


def _shared_column_faults(layout: Layout, column: Column, positions: list[int]) -> list[str]:
    """One cell may hold a latitude and a longitude, but no other two numbers."""
    others = (layout.columns[name] for name, at in layout.positions.items() if at == positions)
    return [
        f'"{layout.header[positions[0]][:30]}" could be the {other.meaning} or the '
        f"{column.meaning}. Pick their columns with {other.key} and {column.key}."
        for other in others
        if other.is_required and column.is_required and {other.unit, column.unit} != {"lat", "lon"}
    ]


def _quoted(header: list[str]) -> str:
    return listed([f'"{cell[:30]}"' for cell in header], 20)


def _fix(column: Column) -> str:
    return f"Pick it with {column.key}, by heading or by number from 1." if column.key else ""


def _header_at(top: list[Row], index: int) -> tuple[list[str], list[str], int]:
    """With its second row, of units or of the parts under a merged cell, and its number of rows."""
    header, *below = [[cell[:_LONGEST_HEADING] for cell in cells] for _, cells in top[index:]]
    units = below.pop(0) if below and _is_second_row(below[0], header) else []
    # Official tables number their columns (1), (2), ..., which must not pass for negatives.
    numbers = [cell for cells in below[:1] for cell in cells if cell]
    is_numbered = len(numbers) > 1 and all(c == f"({n})" for n, c in enumerate(numbers, 1))
    joined, above = [], ""
    for upper, lower in itertools.zip_longest(header, units, fillvalue=""):
        above = upper or (above if lower else "")
        joined.append(headings.with_unit(upper, lower) if upper else f"{above} {lower}".strip())
    return joined, units, 1 + bool(units) + is_numbered


def _is_second_row(cells: list[str], header: list[str]) -> bool:
    worded = [cell for cell in cells if headings.plain(cell)]
    known = sum(map(headings.is_subheading, worded))
    if known == len(worded):
        # A lone H or S may be a value.
        return sum(map(bool, cells)) > 1 or any(map(headings.unit_named, worded))
    is_below = all(upper for upper, c in itertools.zip_longest(header, cells) if c)
    is_units = sum(bool(headings.unit_named(cell)) for cell in worded) >= max(2, len(worded) / 2)
    return is_below and is_units and not any(re.match(r"\W*+\d", cell) for cell in worded)


def _picked(header: list[str], chosen: str | int) -> list[int]:
    if isinstance(chosen, int):
        return [chosen - 1] if chosen <= len(header) else []
    alike = [at for at, cell in enumerate(header) if headings.plain(cell) == headings.plain(chosen)]
    unitless = [headings.plain(headings.without_unit(cell)) for cell in header]
    alike = alike or [at for at, cell in enumerate(unitless) if cell == headings.plain(chosen)]
    return [at for at in alike if header[at] == chosen] or alike


def _find_pair(layout: Layout) -> None:
    names = [name for name, column in layout.columns.items() if column.is_coordinate()]
    found = [layout.positions.get(name) for name in names]
    if found == [None, None] and not layout.faults:
        for at, heading in enumerate(layout.header):
            cells = [row[at] for row in layout.sample() if at < len(row)]
            if headings.strength(heading, _PAIR) and any(
                pair_in(c, is_lon_first=False) for c in cells
            ):
                layout.positions |= {name: [at] for name in names}
                is_told = re.search(_LAT, headings.plain(heading)) or re.search("[A-Z]", cells[0])
                layout.is_paired, layout.is_assumed = True, not is_told
                return
    if len(found) == 2 and found[0] is not None and found[0] == found[1]:
        layout.is_paired = True
        if not any(all(layout.are_values(row)) for row in layout.sample()):
            layout.positions = {n: at for n, at in layout.positions.items() if n not in names}


def _add_parts(layout: Layout, name: str) -> None:
    """Minutes, seconds and the hemisphere may have columns of their own."""
    positions, column, sample = layout.positions[name], layout.columns[name], layout.sample()
    if len(positions) > 1 or not sample:
        return

    def cells_at(at: int) -> list[str]:
        return [row[at] for row in sample if at < len(row) and row[at]]

    def is_hemisphere(at: int) -> bool:
        angles = [c.isalpha() and angle_in(f"1 {c}", column.unit) for c in cells_at(at)]
        # L stands for east in Portuguese, but in a column of its own for too much else.
        is_lone_l = {*map(str.upper, cells_at(at))} == {"L"}
        return bool(angles) and all(angle and angle.letter for angle in angles) and not is_lone_l

    taken = {at for positions in layout.positions.values() for at in positions}
    is_whole = 2 * sum(
        bool(re.fullmatch(r"\D*+\d++([.,]0++)?\D*+", c)) for c in cells_at(positions[0])
    ) > len(sample)
    # A table of links has two ends, each with its own degrees.
    ends = [h for h in layout.header if headings.part_of(h, column, is_adjacent=False) == 0][:10]
    first, width = "".join(layout.header[positions[0] : positions[0] + 1]), max(map(len, sample))
    parts, last = {0: positions[0]}, positions[0]
    for at in (*range(positions[0] + 1, width), *range(positions[0])):
        heading, is_next = layout.header[at] if at < len(layout.header) else None, at == last + 1
        part = headings.part_of(heading or "", column, is_adjacent=is_next)
        if heading and part:
            kinship = headings.kinship(heading, first)
            if any(headings.kinship(heading, end) > kinship for end in ends):
                continue
        if is_hemisphere(at) and (is_next or part or (at == positions[0] - 1 and not heading)):
            part = 3
        elif part == 3 or not is_whole:
            continue
        elif heading == "" and is_next and cells_at(at) and len(parts) < 3:
            part = len(parts)
        if part and part not in parts and at not in taken:
            parts[part], last = at, max(last, at)
    layout.positions[name] = [parts[part] for part in sorted(parts) if part != 2 or 1 in parts]


def _add_further(layout: Layout, further: Callable[[str], Column | None]) -> None:
    taken = {at for positions in layout.positions.values() for at in positions}
    for at, heading in enumerate(layout.header):
        if at not in taken and (column := further(heading)):
            if column.meaning in layout.columns:
                layout.faults.append(f'two columns are headed "{heading}".')
            layout.columns[column.meaning], layout.positions[column.meaning] = column, [at]


def _headless(grid: CellGrid, wanted: Wanted) -> Layout | None:
    """Where just enough columns hold numbers, or fractions, they are taken in order."""
    needed = {name: column for name, column in wanted.columns.items() if column.is_required}
    if not needed or any(column.is_text for column in needed.values()):
        return None

    def fitting(cells: list[str]) -> set[int]:
        return {
            at
            for at, c in enumerate(cells)
            if any(is_value(c, column) for column in needed.values())
        }

    start = next(
        (n for n, (_, cells) in enumerate(grid.top) if len(fitting(cells)) >= len(needed)), None
    )
    if start is None:
        return None
    layout = Layout(grid, start, [], dict(wanted.columns), is_assumed=True)
    first, places = layout.sample()[0], sorted(fitting(layout.sample()[0]))
    above = grid.top[start - 1][1] if start else []
    if all(at < len(above) and above[at] for at in places):
        return None
    if len(places) > len(needed):
        rows = [row for row in layout.sample() if len(row) >= len(first)]
        places = [
            at for at in places if not all(re.fullmatch(r"[+-]?\d+", row[at]) for row in rows)
        ]
    if len(places) != len(needed):
        keys = " and ".join(column.key for column in needed.values())
        layout.faults.append(f"it has no header, so pick the columns by number with {keys}.")
    for order in itertools.permutations(places[: len(needed)]):
        layout.positions = {name: [at] for name, at in zip(needed, order, strict=False)}
        if all(layout.are_values(first)):
            break
    for name in [name for name in layout.positions if needed[name].is_coordinate()]:
        _add_parts(layout, name)
        angle = angle_in(cleaned(layout.cell(first, name)), needed[name].unit)
        layout.is_assumed &= not (angle and angle.letter)
    return layout
