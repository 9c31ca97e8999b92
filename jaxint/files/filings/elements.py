"""The elements of a filing's XML, read in one pass with their line numbers."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from jaxint.files import limits
from jaxint.files.archives import is_archive, opened_archive
from jaxint.files.text import decoded, read_bytes
from jaxint.parameters.errors import Fault, InputError, listed, warn

ROOT = "satellite_system"
_KINDS = ("pfd_mask", "non_gso_operating_parameters")
# The Recommendation's examples are printed with dashes for minus signs.
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011", "-"))
_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*", re.ASCII)
_LONGEST_NUMBER = 200
_LATE_DECLARATION = re.compile(r"\s++<\?xml\s[^>]*+>")


@dataclass(slots=True)
class Element:
    """An element with its children. Names are in lower case, without any namespace.

    A mask's `<pfd>` elements are too many to be objects, so they are rows of their parent's
    `cells`: the attribute c, the value and the line.
    """

    path: Path
    line: int
    tag: str
    attributes: dict[str, str]
    text: str = ""
    children: list["Element"] = field(default_factory=list)
    cells: np.ndarray | None = None

    def place(self, line: float | None = None) -> str:
        return f"{self.path}, line {int(line or self.line)}"

    def error(self, cause: str, line: float | None = None) -> InputError:
        return InputError(Fault(self.place(line), cause))

    def named(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def number(
        self, attribute: str | None, least: float = -math.inf, most: float = math.inf
    ) -> float:
        """The value of an attribute, or for None that of the text."""
        if attribute is not None and attribute not in self.attributes:
            raise self.error(f"<{self.tag}> lacks its attribute {attribute}.")
        what = f"<{self.tag}>" if attribute is None else f"{attribute} of <{self.tag}>"
        value = _number(self.text if attribute is None else self.attributes[attribute], what, self)
        if not least <= value <= most:
            raise self.error(f"{what} is {value:g}, which is outside {least:g}..{most:g}.")
        return value


def _number(text: str, what: str, element: Element, line: int | None = None) -> float:
    plain = text[: _LONGEST_NUMBER + 1].translate(_MINUS_SIGNS)
    if len(plain) <= _LONGEST_NUMBER and _NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
        return float(plain)
    hint = " Write a decimal point." if re.fullmatch(r"\s*[+-]?\d+,\d+\s*", plain) else ""
    raise element.error(f"{what} is {text.strip()!r:.40}, which is not a number.{hint}", line)


def read_filing(path: Path, parents: Mapping[str, str]) -> list[Element]:
    """The elements of one kind in a file, which may be zipped.

    Args:
        path: The file.
        parents: The parent's tag for each tag that is wanted, starting with that kind's.

    Raises:
        InputError: If the file is too large or malformed, declares entities, or has none of them.
    """
    text, kind = _text_of(path), next(iter(parents))
    reader = _Reader(path, parents, text)
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}."
        if "\u201c" in text or "\u201d" in text:
            cause += " Make its curly quotation marks straight."
        raise InputError(Fault(f"{path}, line {error.lineno}", cause)) from None
    if not reader.found:
        others = f", only <{listed([*reader.skipped])}>" if reader.skipped else ""
        raise InputError(Fault(str(path), f"it holds no <{kind}>{others}."))
    # Masks and operating parameters may share a file, which is then named under both keys.
    if unread := [tag for tag in reader.skipped if tag not in _KINDS]:
        warn(str(path), f"these elements are not modelled, and are left out: {listed(unread)}.")
    return reader.found


def _text_of(path: Path) -> str:
    data = read_bytes(path, limits.MOST_FILING_BYTES)
    if is_archive(data):
        with opened_archive(data, path) as archive:
            members = [item for item in archive.infolist() if _is_content(item.filename)]
            if len(members) != 1:
                cause = f"the archive holds {len(members)} files; expected one, of XML."
                raise InputError(Fault(str(path), cause))
            if members[0].file_size > limits.MOST_FILING_BYTES:
                cause = f"it would unpack to over {limits.MOST_FILING_BYTES / 1e6:g} MB."
                raise InputError(Fault(str(path), cause))
            with archive.open(members[0]) as member:
                data = member.read(members[0].file_size)
    if data[4:12] == b"Standard":
        cause = "an Access database. Export the zipped XML from its table of masks."
        raise InputError(Fault(str(path), cause))
    text = decoded(data, path).text
    # Nothing may precede a declaration. It has served by now, and lines must keep their numbers.
    if declared := _LATE_DECLARATION.match(text):
        return "\n" * declared[0].count("\n") + text[declared.end() :]
    return text


def _is_content(name: str) -> bool:
    return not (name.endswith("/") or name.startswith("__MACOSX/"))


def _local_name(name: str) -> str:
    return name.rpartition(":")[2].lower()


def _data(attributes: dict[str, str]) -> dict[str, str]:
    """Without those that only name a namespace or a schema."""
    names = (name for name in attributes if not name.startswith(("xmlns", "xsi:")))
    return {_local_name(name): attributes[name] for name in names}


class _Reader:
    """Expat's handlers. A tree of objects would take ten times the time and the memory."""

    def __init__(self, path: Path, parents: Mapping[str, str], text: str) -> None:
        self.found: list[Element] = []
        self.skipped: dict[str, None] = {}
        self._path, self._parents, self._text = path, parents, text
        self._open: list[Element] = []
        self._skipped_depth = self._elements = self._cell_count = 0
        self._cells: list[str | int] = []
        self._pieces: list[str] = []
        self._is_in_cell = False
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._pieces.append
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = lambda *_: self._refuse("it uses an entity that is unknown.")

    def _refuse(self, cause: str) -> None:
        raise InputError(Fault(f"{self._path}, line {self.parser.CurrentLineNumber}", cause))

    def _doctype(self, _name: str, _system: str | None, _public: str | None, inner: bool) -> None:
        if inner:
            self._refuse(
                "it declares XML entities or a document type of its own, which is refused."
            )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._is_in_cell:
            self._refuse(f"<{name:.40}> does not belong in <pfd>.")
        if name == "pfd" and "c" in attributes and self._is_in_row():
            self._start_cell(attributes["c"])
        else:
            self._start_other(_local_name(name), name, _data(attributes))

    def _is_in_row(self) -> bool:
        return not self._skipped_depth and bool(self._open) and self._open[-1].tag == "by_b"

    def _start_cell(self, angle: str) -> None:
        if self._pieces:
            self._drop_space()
        self._cells += angle, self.parser.CurrentLineNumber
        self._is_in_cell = True
        self._cell_count += 1
        if self._cell_count > limits.MOST_MASK_CELLS:
            self._refuse(f"it is over the limit of {limits.MOST_MASK_CELLS:,} cells.")

    def _drop_space(self) -> None:
        if stray := "".join(self._pieces).strip():
            self._refuse(f"{stray!r:.40} stands outside any value's element.")
        self._pieces.clear()

    def _start_other(self, tag: str, name: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1].tag if self._open else ROOT
        if tag == "pfd" and self._is_in_row():
            if "c" not in attributes:
                self._refuse("<pfd> lacks its attribute c.")
            self._start_cell(attributes["c"])
            return
        self._elements += not self._skipped_depth
        if self._skipped_depth > limits.MOST_DEPTH or self._elements > limits.MOST_FILING_ELEMENTS:
            most = f"{limits.MOST_DEPTH} levels of nesting, or {limits.MOST_FILING_ELEMENTS:,}"
            self._refuse(f"the XML has over {most} elements besides its cells.")
        if self._skipped_depth:
            self._pieces.clear()
            self._skipped_depth += 1
            return
        self._drop_space()
        if self._parents.get(tag) == parent or (tag == ROOT and not self._open):
            # Found now, a file that was cut short need not be read to its end.
            if not self._open and self._text.rfind(f"</{name}") < 0:
                self._refuse(f"not valid XML: <{tag}> is never closed. Was the file cut short?")
            inherited = self._open[0].attributes if parent == ROOT and self._open else {}
            line = self.parser.CurrentLineNumber
            self._open.append(Element(self._path, line, tag, inherited | attributes))
        elif not self._open:
            self._refuse(f"expected <{ROOT}>, not <{name:.40}>.")
        elif tag in self._parents or parent not in (ROOT, "non_gso_operating_parameters"):
            self._refuse(f"<{name:.40}> does not belong in <{parent}>.")
        else:
            self.skipped[tag[:40]], self._skipped_depth = None, 1

    def _end(self, _name: str) -> None:
        if self._is_in_cell:
            self._cells.append("".join(self._pieces))
            self._is_in_cell = False
        elif self._skipped_depth:
            self._skipped_depth -= 1
        else:
            element = self._open.pop()
            if element.tag == ROOT or element.tag in self._parents.values():
                self._drop_space()
            element.text = "".join(self._pieces)
            if self._cells:
                element.cells, self._cells = _cells_of(element, self._cells), []
            if self._parents.get(element.tag) == ROOT:
                self.found.append(element)
            elif self._open:
                self._open[-1].children.append(element)
        self._pieces.clear()


def _cells_of(row: Element, flat: list[str | int]) -> np.ndarray:
    """From the attribute c, the line and the text of each cell in turn."""
    angles, lines, values = [*map(str, flat[::3])], flat[1::3], [*map(str, flat[2::3])]
    joined = "".join(angles) + "".join(values)
    try:
        cells = np.array([[*map(float, angles)], [*map(float, values)], lines], float).T
        # `float` also takes digits of other scripts, underscores, "nan" and "inf".
        if joined.isascii() and "_" not in joined and np.isfinite(cells).all():
            return cells
    except ValueError:
        pass
    return np.array(
        [
            (_number(angle, "c of <pfd>", row, line), _number(value, "<pfd>", row, line), line)
            for angle, value, line in zip(angles, values, map(int, lines), strict=True)
        ]
    )


def band_ghz(element: Element) -> dict[str, float]:
    """The keys of the band for which an element is filed, as far as it gives them."""
    band = {
        f"{edge}_frequency_ghz": element.number(f"{edge}_freq_mhz", 1e-3, 3e6) / 1000
        for edge in ("low", "high")
        if f"{edge}_freq_mhz" in element.attributes
    }
    if band.get("low_frequency_ghz", 0) > band.get("high_frequency_ghz", math.inf):
        raise element.error("low_freq_mhz is above high_freq_mhz.")
    return band


def chosen(
    elements: list[Element], key: str, wanted: object, frequency_ghz: float | None
) -> Element:
    """The one element whose attribute `key` is `wanted`; without that, the one for a frequency."""

    def is_wanted(element: Element) -> bool:
        if wanted is not None:
            return element.attributes.get(key, "").strip() == str(wanted)
        band = band_ghz(element)
        low_ghz, high_ghz = band.get("low_frequency_ghz", 0), band.get("high_frequency_ghz", np.inf)
        return len(elements) == 1 or frequency_ghz is None or low_ghz <= frequency_ghz <= high_ghz

    if len(fitting := [*filter(is_wanted, elements)]) == 1:
        return fitting[0]
    names = listed([element.attributes.get(key, "none")[:20] for element in elements])
    which = f"with {key} {wanted}" if wanted is not None else "for the scenario's frequency"
    cause = f"it holds {len(fitting)} <{elements[0].tag}> {which}. Set {key} to one of: {names}."
    raise InputError(Fault(str(elements[0].path), cause))
