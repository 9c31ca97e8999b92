"""A pattern in a table, which may hold several cuts, several gains and a preamble."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxint.files.opening import opened
from jaxint.files.patterns.cuts import Cut, envelope, numbers_in
from jaxint.files.tables import headings
from jaxint.files.tables.grids import CellGrid, grids_of
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column, Table
from jaxint.files.text import Decoded
from jaxint.parameters.errors import Fault, InputError, listed, warn

_ANGLES = "(offaxis)?(angles?|phi|theta|angulo|angolo|winkel)|offaxis|az|azimuth|φ|θ"
_ANGLE = Column("angle", _ANGLES, "angle_column", "deg")
_GAIN = Column("gain", "g|gains?|ganancia|ganho|guadagno|gewinn", "gain_column", "dbi")
_ELEVATION = Column("elevation", "el|elev|elevation(angle)?", "elevation_column", "deg")
PATTERN_COLUMNS = {"angles_deg": _ANGLE, "gains_dbi": _GAIN}
# Each is matched against whole words of a heading or of a cell.
_CROSS_POLAR = re.compile(r"\b(cross\w*|x ?pol\w*|cx\w*|xpd?|h ?v|v ?h|kreuz\w*|cruzad[ao])\b|^x$")
_CO_POLAR = re.compile(r"\b(co|copol\w*|hh|vv|[eh] ?plane|horizontal|vertical)\b")
_TOTAL = re.compile(r"\b(total|abs (gain|dir|grlz)|directivity)\b")
_LEVEL = re.compile(r"\b(level|amplitude|ampl?|magnitude|mag|power|s21)\b")
_NO_GAIN = re.compile(r"\b(phase|ratio|mask|limit|spec|error|uncertainty)\b")
_NAMES_A_CUT = re.compile(r"^(cut|plane|phi|φ|roll|freq\w*|pol|polari[sz]ation)\b")
_THETA = re.compile(r"\b(theta|θ)\b")
_UNIT = re.compile(r"(?<=\S) {0,20}+([\[(][^\[\]()]{0,20}[\])])")
_PREAMBLE_LINES = 200
# As shares of the span: a positioner's jitter, and the step back that starts another cut.
_JITTER, _TURN = 0.01, 0.1


class _Header(NamedTuple):
    """The row `grid.top[at]`."""

    grid: CellGrid
    at: int
    cells: list[str]

    def words(self, column: int) -> str:
        return _words(self.cells[column])

    def varies(self, column: int) -> bool:
        below = (
            cells[column : column + 1] for _, cells in self.grid.rows(self.grid.top[self.at][0])
        )
        numbers = (cell for cells in below for cell in cells if _is_number(cell))
        first = next(numbers, None)
        return any(cell != first for cell in numbers)


def table_pattern(path: Path, keys: Mapping[str, Any]) -> Table | dict[str, np.ndarray]:
    """The antenna's `angles_deg` and `gains_dbi`. A plain table keeps its rows, for messages."""
    source = opened(path, keys)
    if isinstance(source, Decoded):
        source = source._replace(text=_tidied(source.text))
    if (header := _find_header(grids_of(source, path, keys), keys)) is None:
        return _from_axis(read_table(path, PATTERN_COLUMNS, keys, source=source))
    columns, picks = _columns(header, keys, path)
    if header.grid.sheet and not any(map(_is_number, header.cells)):
        # A workbook is read as it stands, with its formats and its hidden rows.
        names = [header.cells[at - 1] for at in picks.values()]
        is_named = all(header.cells.count(name) == 1 for name in names)
        named = dict(zip(picks, names, strict=True)) if is_named else picks
        return _from_axis(read_table(path, columns, {**keys, **named}, source=source))
    if header.grid.sheet:
        rows = [number for number, _ in header.grid.rows(header.grid.top[header.at][0])][1:]
        header.grid.sheet.review(
            rows, {picks[column.key] - 1: column for column in columns.values()}
        )
    settled = {key: value for key, value in keys.items() if key != "sheet"} | picks
    return _from_axis(read_table(path, columns, settled, source=_below(header)))


def _words(text: str) -> str:
    return " ".join(headings.words_of(text))


def _is_number(cell: str) -> bool:
    return len(numbers_in(cell.rstrip("°").replace("\N{MINUS SIGN}", "-"), is_single=True)) == 1


def _tidied(text: str) -> str:
    """Without ruled lines, and with units joined to their headings where spaces part those."""
    *top, rest = text.split("\n", _PREAMBLE_LINES)
    for at, line in enumerate(top):
        if not line.strip("-=_ \t"):
            top[at] = ""
        elif not any(mark in line for mark in ",;|\t"):
            top[at] = _UNIT.sub(lambda unit: unit[1].replace(" ", ""), line)
    return "\n".join([*top, rest])


def _find_header(grids: list[CellGrid], keys: Mapping[str, Any]) -> _Header | None:
    """The first row that heads a column of angles, unless that leaves the table in doubt."""
    found = []
    for grid in grids:
        for at, (_, cells) in enumerate(grid.top):
            if len(cells) > 1 and all(map(_is_number, cells)):
                break
            angles = [n for n, cell in enumerate(cells) if _heads_angles(cell, keys)]
            below = [row for _, row in grid.top[at + 1 : at + 3] if len(row) >= len(cells) > 1]
            rows = [row for row in below if sum(map(_is_number, row)) > 1]
            if any(_is_number(row[n]) for row in rows for n in angles):
                # A title that speaks of angles may stand just above the header.
                if any(_heads_angles(cell, keys) for cell in grid.top[at + 1][1]):
                    continue
                found.append(_Header(grid, at, cells))
                break
    found = [h for h in found if not (h.grid.sheet and h.grid.sheet.is_hidden)] or found
    if not found or (len(found) > 1 and found[0].grid.sheet) or found[0].grid.keys:
        return None
    return max(found, key=lambda header: (header.grid.delimiter != " ", len(header.cells)))


def _heads_angles(cell: str, keys: Mapping[str, Any]) -> bool:
    return cell == keys.get(_ANGLE.key) or headings.strength(cell, _ANGLE) > 0


def _below(header: _Header) -> Decoded:
    """The table without its preamble, each row under its old number."""
    grid, text = header.grid, io.StringIO()
    delimiter = grid.delimiter.strip(" ") or "\t"
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    first, last = grid.top[header.at][0], 0
    for number, cells in grid.rows(first):
        if number == first:
            cells = [f"level at {cell}" if _is_number(cell) else cell for cell in header.cells]
        text.write("\n" * (number - last - 1))
        writer.writerow([cell.replace("\n", " ") for cell in cells])
        last = number
    return Decoded(text.getvalue(), grid.guess)


def _picked(header: _Header, column: Column, keys: Mapping[str, Any], path: Path) -> int:
    chosen, cells = keys[column.key], header.cells
    if type(chosen) is int and 0 < chosen <= len(cells):
        return chosen - 1
    wanted = headings.plain(str(chosen))
    alike = [at for at, cell in enumerate(cells) if headings.plain(cell) == wanted]
    alike = alike or [
        at for at, cell in enumerate(cells) if headings.plain(headings.without_unit(cell)) == wanted
    ]
    if len(found := [at for at in alike if cells[at] == chosen] or alike) != 1:
        cause = f'no one "{chosen!s:.40}" column among {_quoted(cells)}. Check {column.key}.'
        raise InputError(Fault(str(path), cause))
    return found[0]


def _quoted(cells: list[str]) -> str:
    return listed([f'"{cell[:40]}"' for cell in cells], 20)


def _columns(
    header: _Header, keys: Mapping[str, Any], path: Path
) -> tuple[dict[str, Column], dict[str, int]]:
    """What to read, and the key that picks each column by its number."""
    angle = _angle_column(header, keys, path)
    others = [at for at, cell in enumerate(header.cells) if cell and at != angle]
    labels = [at for at in others if _NAMES_A_CUT.match(header.words(at))]
    labels = [at for at in labels if not re.search(r"\b(db[id]?|gain)\b", header.words(at))]
    if _GAIN.key in keys:
        gains = [_picked(header, _GAIN, keys, path)]
    else:
        gains = _gain_columns(header, [at for at in others if at not in labels], keys, path)
    found = {"angles_deg": (angle, _ANGLE)}
    for at in gains:
        column = replace(_GAIN, key=f"gain_{at}_column", is_relative="peak_gain_dbi" in keys)
        # In "dB(GainTotal)" the brackets hold no unit.
        is_unitless = header.words(at).startswith("db ")
        name = "gains_dbi" if at == gains[0] else f"gains_{at}"
        found[name] = at, replace(column, headings="") if is_unitless else column
    for at in others:
        if at in labels and at not in gains:
            label = Column("cut", "", f"cut_{at}_column", is_text=True, is_label=True)
            found[f"cut_{at}"] = at, label
        elif header.words(angle).startswith("az") and headings.strength(
            header.cells[at], _ELEVATION
        ) in (headings.EXACT, headings.BRACKETED):
            found["elevations_deg"] = at, _ELEVATION
    columns = {name: column for name, (_, column) in found.items()}
    return columns, {column.key: at + 1 for at, column in found.values()}


def _angle_column(header: _Header, keys: Mapping[str, Any], path: Path) -> int:
    if _ANGLE.key in keys:
        return _picked(header, _ANGLE, keys, path)
    # Of θ and φ, θ is the angle from the axis, unless φ alone was swept.
    strengths = {at: headings.strength(cell, _ANGLE) for at, cell in enumerate(header.cells)}
    candidates = [at for at, strength in strengths.items() if strength > headings.PREFIXED]
    candidates = candidates or [at for at, strength in strengths.items() if strength]
    merits = {
        at: (
            not headings.strength(header.cells[at], _GAIN),
            1 < len(candidates) <= 4 and header.varies(at),
            not _NAMES_A_CUT.match(header.words(at)),
            strengths[at],
            bool(_THETA.search(header.words(at))),
        )
        for at in candidates
    }
    best = max(merits.values())
    if len(candidates := [at for at, merit in merits.items() if merit == best]) > 1:
        cause = f"{_quoted([header.cells[at] for at in candidates])} could each be the angle."
        raise InputError(Fault(str(path), f"{cause} Pick it with angle_column."))
    return candidates[0]


def _gain_columns(
    header: _Header, others: list[int], keys: Mapping[str, Any], path: Path
) -> list[int]:
    def saying(pattern: re.Pattern[str], among: list[int]) -> list[int]:
        return [at for at in among if pattern.search(header.words(at))]

    cells, crossed = header.cells, saying(_CROSS_POLAR, others)
    strengths = {at: headings.strength(cells[at], _GAIN) for at in others}
    # A mask may be the pattern, if it stands alone.
    doubtful = saying(_NO_GAIN, others) if sum(map(bool, strengths.values())) != 1 else []
    doubtful += [at for at in saying(_NO_GAIN, others) if not strengths[at]]
    usable = [at for at in others if at not in crossed and at not in doubtful]
    copolar = saying(_CO_POLAR, usable)
    plain = [at for at in usable if strengths[at] > headings.PREFIXED]
    named = [at for at in usable if strengths[at] or at in copolar]
    gains = plain or saying(_TOTAL, usable) or named
    if not gains:
        gains = [at for at in usable if _is_number(cells[at])] or saying(_LEVEL, usable)
        if gains and "peak_gain_dbi" not in keys:
            cause = f"{_quoted([cells[at] for at in gains])} may be a level, and no gain in dBi."
            raise InputError(Fault(str(path), f"{cause} Give peak_gain_dbi, or gain_column."))
    if not gains and len(others) == 1 and crossed and strengths[crossed[0]]:
        warn(str(path), f'its only gain, "{cells[crossed[0]][:40]}", is cross-polar.')
        return crossed
    if not gains:
        cause = f"no {'co-polar ' if crossed else ''}gain column among {_quoted(cells)}."
        fix = "Pick it with gain_column, by heading or by number from 1."
        raise InputError(Fault(str(path), f"{cause} {fix}"))
    if len(gains) > 1:
        cause = f"the highest of {_quoted([cells[at] for at in gains])} is taken at each angle."
        warn(str(path), f"{cause} To use one alone, set gain_column.")
    return gains


def _from_axis(table: Table) -> Table | dict[str, np.ndarray]:
    """A table that can be no set of cuts is passed on as it is, for the antenna to refuse."""
    values = table.values
    angles_deg = values["angles_deg"]
    gains_dbi = np.max([values[name] for name in values if name.startswith("gains")], axis=0)
    plain = replace(table, values={"angles_deg": angles_deg, "gains_dbi": gains_dbi})
    is_two_sided = angles_deg.min() < 0 or angles_deg.max() > 180
    if np.abs(angles_deg).max() > 360:
        return plain
    if np.ptp(elevations_deg := values.get("elevations_deg", np.zeros(1))) > 0:
        cuts = list(_grid_cuts(angles_deg, elevations_deg, gains_dbi))
        return dict(zip(PATTERN_COLUMNS, envelope(cuts, table.path), strict=True))
    is_rising = (np.diff(angles_deg) > 0).all()
    if not is_two_sided and (is_rising or angles_deg.min() > _JITTER * angles_deg.max()):
        return plain
    cuts = []
    for rows in _copolar_groups(table):
        sweeps = _sweeps(angles_deg[rows])
        is_shuffled = len(sweeps) > max(len(rows) / 3, 1)
        if not is_two_sided and (is_shuffled or _has_stray_angle(angles_deg[rows], sweeps)):
            return plain
        for sweep in [slice(None)] if is_shuffled else sweeps:
            cuts.append((angles_deg[rows[sweep]], gains_dbi[rows[sweep]]))
    return dict(zip(PATTERN_COLUMNS, envelope(cuts, table.path), strict=True))


def _copolar_groups(table: Table) -> list[np.ndarray]:
    """The rows of each cut that the table names."""
    names = [name for name in table.values if name.startswith("cut")]
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, label in enumerate(zip(*(table.values[n].tolist() for n in names), strict=True)):
        groups.setdefault(label, []).append(row)
    for at, name in enumerate(names):
        found = [*dict.fromkeys(label[at] for label in groups)]
        if _words(table.headings[name]).startswith("freq") and len(found) > 1:
            cause = f"the highest gain among its frequencies is taken: {listed(found)}."
            warn(str(table.path), cause)
    copolar = [
        np.array(rows)
        for label, rows in groups.items()
        if not any(_CROSS_POLAR.search(_words(part)) for part in label)
    ]
    if groups and not copolar:
        warn(str(table.path), "all of its rows are marked cross-polar.")
    return copolar or [np.arange(len(table.rows))]


def _sweeps(angles_deg: np.ndarray) -> list[slice]:
    """Cuts that follow one another unnamed: a new one starts where the angle turns back."""
    angles, turn_deg = angles_deg.tolist(), _TURN * np.ptp(angles_deg)
    starts, sense, farthest = [0], 0, 0
    for row, angle_deg in enumerate(angles):
        step_deg = angle_deg - angles[farthest]
        if sense * step_deg < -turn_deg:
            starts.append(farthest + 1)
            sense, farthest = 0, farthest + 1
            step_deg = angle_deg - angles[farthest]
        if sense == 0 and abs(step_deg) > turn_deg:
            sense = 1 if step_deg > 0 else -1
        if sense != 0 and sense * step_deg >= 0:
            farthest = row
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(angles)], strict=True)]


def _has_stray_angle(angles_deg: np.ndarray, sweeps: list[slice]) -> bool:
    """A slip of the hand, as opposed to jitter or to a further cut, which has the axis in it."""
    span_deg = np.ptp(angles_deg)
    for sweep in sweeps:
        steps_deg = np.diff(angles_deg[sweep])
        is_uneven = min(steps_deg.max(initial=0), -steps_deg.min(initial=0)) > _JITTER * span_deg
        if is_uneven or angles_deg[sweep].min() > angles_deg.min() + _JITTER * span_deg:
            return True
    return False


def _grid_cuts(
    azimuths_deg: np.ndarray, elevations_deg: np.ndarray, gains_dbi: np.ndarray
) -> Iterator[Cut]:
    """Each half of each row and column of a grid, by the angle from azimuth 0° and elevation 0°."""
    azimuths_deg = (azimuths_deg + 180) % 360 - 180
    cosines = np.cos(np.radians(azimuths_deg)) * np.cos(np.radians(elevations_deg))
    off_axis_deg = np.degrees(np.arccos(cosines)).round(6)
    for fixed_deg, swept_deg in ((elevations_deg, azimuths_deg), (azimuths_deg, elevations_deg)):
        order = np.argsort(fixed_deg, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(fixed_deg[order])) + 1):
            for half in (rows[swept_deg[rows] >= 0], rows[swept_deg[rows] <= 0]):
                if half.size:
                    yield off_axis_deg[half], gains_dbi[half]
