"""What a map file holds, whatever its format."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from jaxint.parameters.errors import Fault, InputError, listed, warn

Geometry = Literal["points", "polygons"]


class Feature(NamedTuple):
    """A point is a longitude, a latitude and perhaps a height; a polygon is a list of rings.

    `other` names any further kind of geometry, and `lines` holds the corners of its paths.
    `tracks` holds paths that can be only routes, each with the times of its corners or None.
    """

    points: tuple[Any, ...] = ()
    polygons: tuple[Any, ...] = ()
    other: str = ""
    names: tuple[str, ...] = ()
    values: tuple[Any, ...] = ()
    lines: tuple[Any, ...] = ()
    tracks: tuple[tuple[Any, Any], ...] = ()

    def having(self, properties: dict[str, Any]) -> "Feature":
        """A dictionary for each of a million features would take too much memory."""
        return self._replace(names=_shared(tuple(properties)), values=tuple(properties.values()))

    def with_closed_lines(self) -> "Feature":
        """With each line that ends where it starts as a polygon."""
        closed = [[line] for line in self.lines if len(line) > 3 and line[0][:2] == line[-1][:2]]
        is_all = bool(closed) and len(closed) == len(self.lines)
        return self._replace(polygons=(*self.polygons, *closed), other="" if is_all else self.other)


@functools.lru_cache(64)
def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    return names


class Features(NamedTuple):
    """`noun` is what the format calls one; they count from 1."""

    path: Path
    noun: str
    all: list[Feature]
    guess: str = ""

    def has(self, geometry: Geometry) -> bool:
        return any(getattr(feature, geometry) for feature in self.all)

    def has_cartesian_edges(self) -> bool:
        """KML's edges take the short way round the globe; those of the other formats do not."""
        return self.noun != "placemark"

    def holding(self, geometry: Geometry) -> Iterator[tuple[int, Feature]]:
        return ((n, feature) for n, feature in enumerate(self.all, 1) if getattr(feature, geometry))

    def check_for(self, geometry: Geometry, *, is_chosen: bool) -> None:
        """Names the rest, unless the user chose between points and polygons."""
        opposite: Geometry = "polygons" if geometry == "points" else "points"
        if not self.has(geometry):
            cause = f"the file holds no {geometry[:-1]}."
            if self.has(opposite):
                cause += f" Its {opposite} can be a region's file."
            elif other := next((feature.other for feature in self.all if feature.other), ""):
                cause += f" A region takes points or polygons; a {other} has no area."
                if any(feature.lines for feature in self.all):
                    cause += " End it where it starts."
                if any(feature.lines or feature.tracks for feature in self.all):
                    cause += " For the path of a ship or an aircraft, give it as route, not file."
            raise InputError(Fault(str(self.path), cause))
        left_out: dict[str, list[int]] = {}
        for number, member in enumerate(self.all, 1):
            if member.other or not (member.points or member.polygons):
                left_out.setdefault(
                    f"a {member.other}" if member.other else "no geometry", []
                ).append(number)
            elif getattr(member, opposite) and not is_chosen:
                left_out.setdefault(opposite, []).append(number)
        for what, numbers in left_out.items():
            warn(f"{self.path}, {self.noun} {listed(numbers)}", f"left out, as it has {what}.")
