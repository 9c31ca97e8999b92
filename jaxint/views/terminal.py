"""Tables for a terminal."""

import sys
from collections.abc import Iterable, Sequence

import numpy as np
from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table as Grid
from rich.text import Text

from jaxint.files.sites import MEANINGS
from jaxint.files.tables.table import Table
from jaxint.studies.results import Result, at_worst_entry
from jaxint.studies.worst_place import WorstPlace
from jaxint.views import comparison, sheets

_SITES_SHOWN, _ENTRIES_SHOWN = 10, 200
_WIDTH_IN_A_FILE = 120
_STYLES = {sheets.MET: "green", sheets.MISSED: "bold red", sheets.UNRESOLVED: "bold yellow"}


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], is_text: bool = False
) -> None:
    """Cells are shown as they are: users' text is never taken for markup."""
    grid = Grid(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=len(headings) > 5
    )
    for heading in headings:
        justify: JustifyMethod = "left" if is_text else "right"
        grid.add_column(sheets.printable(heading), justify=justify, overflow="fold")
    for row in rows:
        *cells, last = map(sheets.printable, row)
        grid.add_row(*cells, Text(last, _STYLES.get(last, "") if headings[-1] == "Verdict" else ""))
    # A file or a pipe has no edge, and at 80 columns a table of verdicts would fold every cell.
    width = None if sys.stdout.isatty() else _WIDTH_IN_A_FILE
    Console(markup=False, highlight=False, emoji=False, width=width).print(grid)


def print_lines(*lines: str) -> None:
    print(sheets.printable("\n".join(lines)))


def print_result(result: Result) -> None:
    if result.scenario.title:
        print(result.scenario.title)
    print(f"{result.scenario.model}: {result.scenario.level_name()}\n")
    for sheet in sheets.curve_sheets(result):
        print_table(*sheet)
        print()
    if lines := sheets.figure_lines(result.description, result.figures):
        print(*(f"{label}: {text}" for label, text in lines), "", sep="\n")
    print_verdicts(result)


def _print_entries(result: Result) -> None:
    """Below their table stand the figures that it leaves out and that are the same for all."""
    if (count := len(result.entries)) > _ENTRIES_SHOWN:
        noun = result.description.entry_noun()
        print(f"A row for each {noun}: the worst {_ENTRIES_SHOWN} of {count}. --json has all.\n")
    print_table(*sheets.entry_sheet(result, _ENTRIES_SHOWN))
    print()
    shared = {
        name: value
        for name, value in result.entries[0].figures.items()
        if not result.description.figure(name).heading
        and all(np.array_equal(entry.figures[name], value) for entry in result.entries)
    }
    if lines := sheets.figure_lines(result.description, shared):
        print(*(f"{label}: {text}" for label, text in lines), "", sep="\n")


def print_comparison(names: Sequence[str], results: Sequence[Result]) -> None:
    titles = [result.scenario.title or "" for result in results]
    shown = titles if all(titles) and len(set(titles)) == len(titles) else names
    print_table(*comparison.comparison_sheet(shown, results))
    print_lines("", *comparison.comparison_lines(shown, results))


def print_verdicts(result: Result) -> None:
    if result.entries:
        _print_entries(result)
    if result.verdicts:
        print_table(*sheets.verdict_sheet(result))
        print()
    for caption, sheet in sheets.uncertainty_sheets(result):
        print(caption, end="\n\n")
        print_table(*sheet)
        print()
    lines = sheets.level_lines(result.scenario, at_worst_entry(result))
    print_lines(*lines, result.conclusion())


def print_worst_place(found: WorstPlace) -> None:
    missed, count = found.missed_count()
    print(f"The worst place is {found.place_name()}.")
    between = ", but it is between them" if found.result.verdict == "missed" and not missed else ""
    print(f"A limit is missed at {missed:,} of the map's {count:,} places{between}.\n")
    print_result(found.result)
    print(*sheets.search_caveats(found))


def print_sites(table: Table) -> None:
    count = len(table.rows)
    print(f"{table.path}: {count} {'site' if count == 1 else 'sites'}\n")
    print_table(
        ["", "Read from", "Least", "Most"],
        (
            [
                MEANINGS[name],
                table.headings[name],
                f"{values.min():g}",
                f"{values.max():g}",
            ]
            for name, values in table.values.items()
        ),
        is_text=True,
    )
    if "weight" not in table.values:
        print("\nNo weight column: every site has the same share of the time.")
    print()
    shown = np.column_stack([table.rows, *table.values.values()])[:_SITES_SHOWN]
    names = [name for name, column in table.values.items() for _ in range(column[0].size)]
    print_table([table.noun, *names], ([f"{value:.10g}" for value in row] for row in shown))
    if count > len(shown):
        print(f"... and {count - len(shown)} more. --json prints them all.")
