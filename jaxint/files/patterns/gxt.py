"""GIMS .gxt: a geostationary satellite's gain contours on the ground."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxint.parameters.errors import Fault, InputError, listed

_MARK = re.compile(r"^[ \t]*\[(GeoMain|COHeader)\]", re.IGNORECASE | re.MULTILINE)


class Contour(NamedTuple):
    """`gain_db` is relative to the peak. A row is a longitude and a latitude."""

    gain_db: float
    points_deg: np.ndarray


class Diagram(NamedTuple):
    """The highest boresight comes first."""

    longitude_deg: float
    boresights: list[Contour]
    contours: list[Contour]
    is_transmitting: bool
    is_cross_polar: bool


@dataclass
class _Section:
    name: str
    place: str
    values: dict[str, tuple[str, str]] = field(default_factory=dict)

    def text(self, key: str) -> str:
        return self.values.get(key, ("", ""))[0]

    def number(self, key: str) -> float:
        if key not in self.values:
            raise InputError(Fault(self.place, f"[{self.name}] has no {key}."))
        return _number(*self.values[key], most=1e6)

    def points_deg(self) -> np.ndarray:
        points = []
        for text, place in (
            entry for key, entry in self.values.items() if re.fullmatch(r"p\d*", key)
        ):
            lon, _, lat = text.partition(";")
            points.append([_number(lon, place, most=360), _number(lat, place, most=90)])
        stated = self.number("n_point") if "n_point" in self.values else max(len(points), 1)
        if len(points) != stated or not points:
            raise InputError(Fault(self.place, f"it has {len(points)} points, not {stated:g}."))
        return np.array(points)


def is_gxt(text: str) -> bool:
    return _MARK.search(text) is not None


def gxt_diagram(text: str, path: Path, chosen: int | None) -> Diagram:
    """`chosen` counts from 1. Without it, the file must have one diagram, or one co-polar."""
    sections = _sections(text, path)
    main = next(
        (section for section in sections if section.name == "geomain"),
        _Section("GeoMain", str(path)),
    )
    header, *parts = _chosen(sections, path, chosen)
    boresights, contours = ([p for p in parts if re.fullmatch(rf"{c}\d+", p.name)] for c in "bc")
    for key, found in (("n_bore", boresights), ("n_cont", contours)):
        stated = header.number(key) if key in header.values else max(len(found), 1)
        if len(found) != stated or not found:
            cause = (
                f"the diagram has {len(found)} of the {max(stated, 1):g} sections that {key} needs."
            )
            raise InputError(Fault(header.place, cause))
    levels_db = [section.number("gain") for section in contours]
    # A boresight without a gain is at 0 dB, if the contours are relative.
    peaks_db = [b.number("gain") if b.text("gain") or max(levels_db) > 0 else 0 for b in boresights]
    if max(levels_db) > max(peaks_db) or min(levels_db) == max(peaks_db):
        raise InputError(Fault(header.place, "its contours must lie below its boresight's gain."))

    peak_db = max(peaks_db)

    def relative(chosen: list[_Section], gains_db: list[float]) -> list[Contour]:
        found = [
            Contour(g - peak_db, s.points_deg()) for s, g in zip(chosen, gains_db, strict=True)
        ]
        return sorted(found, key=lambda contour: -contour.gain_db)

    shape = relative(boresights, peaks_db), relative(contours, levels_db)
    marks = header.text("emi_rcp").upper() == "E", header.text("polar_disc").upper() == "X"
    return Diagram(main.number("long_nom"), *shape, *marks)


def _chosen(sections: list[_Section], path: Path, chosen: int | None) -> list[_Section]:
    diagrams: list[list[_Section]] = []
    for section in sections:
        if section.name.endswith("header"):
            diagrams.append([])
        for latest in diagrams[-1:]:
            latest.append(section)
    usable = {n: diagram for n, diagram in enumerate(diagrams, 1) if diagram[0].name == "coheader"}
    copolar = [n for n, diagram in usable.items() if diagram[0].text("polar_disc").upper() != "X"]
    copolar = copolar or list(usable)
    if chosen in usable or (chosen is None and len(copolar) == 1):
        return usable[chosen or copolar[0]]
    keys = ("beam_id", "emi_rcp", "polar_disc")
    names = [f"{n} ({' '.join(map(diagram[0].text, keys))})" for n, diagram in usable.items()]
    cause = (
        f"pick a gain diagram with diagram: {listed(names)}." if names else "it has no [COHeader]."
    )
    raise InputError(Fault(str(path), cause))


def _sections(text: str, path: Path) -> list[_Section]:
    """Names repeat from diagram to diagram, which `configparser` would not allow."""
    sections: list[_Section] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        place, (key, equals, value) = f"{path}, line {number}", line.partition("=")
        if line.startswith("[") and line.endswith("]"):
            sections.append(_Section(line[1:-1].strip().lower(), place))
        elif equals and sections and (key := key.strip().lower()) not in sections[-1].values:
            sections[-1].values[key] = (value.strip(), place)
        elif sections and line[:1] not in ("", ";", "#"):
            raise InputError(Fault(place, f'"{line[:40]}" is no [section], nor a new key=value.'))
    return sections


def _number(text: str, place: str, *, most: float) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) <= most:
        raise InputError(Fault(place, f'"{text[:40]}" is no number within ±{most:g}.'))
    return number
