"""The page's parts. Text enters only through an element's own text, so it is always escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from importlib import resources
from xml.etree.ElementTree import Element, tostring

from matplotlib.figure import Figure

from jaxint.models.budgets import BudgetLine
from jaxint.views.sheets import MET, MISSED, UNRESOLVED, Sheet, printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_VERDICT_STYLES = {MET: "met", MISSED: "missed", UNRESOLVED: "unresolved"}
_OPERATIONS = {
    "note": ("", "note"),
    "start": ("", "start"),
    "+": ("+", ""),
    "-": ("−", ""),
    "=": ("=", "sum"),
}


def element(tag: str, content: str | Iterable[Element] = "", style: str = "") -> Element:
    made = Element(tag, {"class": style} if style else {})
    if isinstance(content, str):
        made.text = content
    else:
        made.extend(content)
    made.tail = "\n" if tag not in ("td", "th") else ""
    return made


def bullets(lines: Iterable[str]) -> Element:
    return element("ul", (element("li", line) for line in lines))


def table(sheet: Sheet, *, has_names: bool = False) -> Element:
    """With `has_names`, the first column is text and the others are numbers."""
    styles = _VERDICT_STYLES if sheet.headings[-1] == "Verdict" else {}
    head = element("tr", (element("th", heading.strip()) for heading in sheet.headings))
    rows = (
        element(
            "tr", [*(element("td", c) for c in cells), element("td", last, styles.get(last, ""))]
        )
        for *cells, last in sheet.rows
    )
    style = (
        ("text" if sheet.is_text else "")
        + ("named" if has_names else "")
        + (" dense" if len(sheet.headings) > 7 else "")
    )
    if len(sheet.rows) <= 20:
        style += " short"
    return _scrolling([element("thead", [head]), element("tbody", rows)], style.strip())


def budget_table(lines: Iterable[BudgetLine]) -> Element:
    rows = []
    for line in lines:
        label = element("td", line.label)
        if line.working:
            label.append(element("small", line.working))
        digits = {"°": 3, "km": 1}.get(line.unit, 2)
        text = f"{line.value:g}" if line.unit == "GHz" else f"{line.value:z.{digits}f}"
        sign, style = _OPERATIONS[line.operation]
        cells = [label, element("td", text.replace("-", "−")), element("td", line.unit)]
        rows.append(element("tr", [element("td", sign), *cells], style))
    return _scrolling([element("tbody", rows)], "budget")


def grouped_table(groups: Iterable[tuple[str, Iterable[Sequence[str]]]]) -> Element:
    """Each group has a heading over rows of three cells."""
    bodies = []
    for heading, rows in groups:
        (title := element("th", heading)).set("colspan", "3")
        cells = ([element("td", cell) for cell in row] for row in rows)
        bodies.append(element("tbody", [element("tr", row) for row in ([title], *cells)]))
    return _scrolling(bodies, "inputs")


def _scrolling(parts: Iterable[Element], style: str) -> Element:
    return element("div", [element("table", parts, style)], "sheet")


def pictures(figures: Iterable[Figure], *, is_wide: bool = False) -> Element:
    images = []
    for figure in figures:
        figure.savefig(
            buffer := io.BytesIO(),
            format="png",
            dpi=150,
            bbox_inches="tight",
            metadata={"Software": None},
        )
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        images.append(Element("img", src=source, alt=f"Plot: {figure.axes[0].get_title()}"))
    return element("div", images, "plots" + (" wide" if is_wide else ""))


def page(title: str, parts: Iterable[Element]) -> str:
    style = resources.files("jaxint.views.report").joinpath("style.css").read_text(encoding="utf-8")
    head = [
        Element("meta", charset="utf-8"),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        Element("meta", {"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        element("title", title),
        element("style", style),
    ]
    whole = element(
        "html", [element("head", head), element("body", [element("h1", title), *parts])]
    )
    whole.set("lang", "en")
    return printable(f"<!DOCTYPE html>\n{tostring(whole, encoding='unicode', method='html')}")
