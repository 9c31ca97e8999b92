"""A link budget as plain data. The report sets it out line by line."""

from collections.abc import Sequence
from typing import Literal, NamedTuple


class BudgetLine(NamedTuple):
    """A line of a `LinkBudget`.

    Args:
        operation: "start" begins a sum, "+" and "-" add to it and take from it, and "=" shows it.
            "note" gives a quantity that later lines use, such as a range.
        label: What it is, in words and without its unit.
        unit: Its unit.
        value: Its value, such as a loss as a positive number. A line of "=" takes none.
        working: The formula or the source from which a reader can check it.
        reveals_place: Whether it tells where a site is. A report without places joins such lines.
    """

    operation: Literal["start", "+", "-", "=", "note"]
    label: str
    unit: str
    value: float = 0.0
    working: str = ""
    reveals_place: bool = False


class LinkBudget(NamedTuple):
    """The worst case of a scenario, as sums in dB.

    Args:
        case: A sentence or two that say which case it is, and name no place.
        lines: The lines, of which the first that is no note has the operation "start".
        place: A sentence that says where the case is, if anywhere.
    """

    case: str
    lines: Sequence[BudgetLine]
    place: str = ""

    def summed(self) -> list[BudgetLine]:
        """Return the lines, with the sum so far as the value of each "="."""
        lines, total = [], 0.0
        for line in self.lines:
            if line.operation == "start":
                total = 0.0
            total += _SIGNS.get(line.operation, 0) * float(line.value)
            lines.append(line._replace(value=total if line.operation == "=" else float(line.value)))
        return lines

    def without_places(self) -> "LinkBudget":
        """Return it with each run of lines that reveal a place as one line, with the same sums."""
        lines: list[BudgetLine] = []
        for line in self.lines:
            if not line.reveals_place:
                lines.append(line)
            elif line.operation in _SIGNS:
                is_run = bool(lines) and lines[-1].reveals_place
                if line.operation == "start":
                    run = BudgetLine("start", _JOINED, line.unit)
                else:
                    run = lines.pop() if is_run else BudgetLine("+", _JOINED, "dB")
                total = run.value + _SIGNS[line.operation] * float(line.value)
                lines.append(run._replace(value=total, reveals_place=True))
        return LinkBudget(self.case, lines)


_SIGNS = {"start": 1, "+": 1, "-": -1}
_JOINED = "The terms that depend on the place, together"
