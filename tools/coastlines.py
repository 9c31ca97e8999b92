"""Makes the maps' coasts and borders: python tools/coastlines.py land-50m.json countries-50m.json

The inputs are Natural Earth 4.1.0's land and countries at 1:50 million (public domain), as TopoJSON
in Michael Bostock's npm package world-atlas 2.0.2. The files go to jaxint/views/.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

_OUT = Path(__file__).resolve().parents[1] / "jaxint/views"
_TOLERANCE_DEG = 0.02


def main(land_path: Path, countries_path: Path) -> None:
    land, countries = (
        json.loads(p.read_text(encoding="utf-8")) for p in (land_path, countries_path)
    )
    _write(land, range(len(land["arcs"])), _OUT / "coastlines.npz")
    # A border is an arc that two countries share.
    outlines = countries["objects"]["countries"]["geometries"]
    users = Counter(arc for country in outlines for arc in set(_arcs_in(country["arcs"])))
    _write(countries, sorted(arc for arc in users if users[arc] > 1), _OUT / "borders.npz")


def _arcs_in(nested: Any) -> Iterator[int]:
    """TopoJSON marks an arc that is run backwards by its one's complement."""
    if isinstance(nested, int):
        yield max(nested, ~nested)
    else:
        for part in nested:
            yield from _arcs_in(part)


def _write(topology: dict[str, Any], arcs: Iterable[int], path: Path) -> None:
    scale, origin, lines = topology["transform"]["scale"], topology["transform"]["translate"], []
    for arc in arcs:
        arc_deg = np.cumsum(topology["arcs"][arc], axis=0) * scale + origin
        # Outlines are closed along 180° and round the pole, where there is no coast.
        is_seam = (np.abs(arc_deg[:, 0]) > 179.999) | (arc_deg[:, 1] < -89)
        is_cut = (is_seam[1:] & is_seam[:-1]) | (np.abs(np.diff(arc_deg[:, 0])) > 180)
        parts = [part for part in np.split(arc_deg, np.flatnonzero(is_cut) + 1) if len(part) > 1]
        lines += [shapely.LineString(part).simplify(_TOLERANCE_DEG) for part in parts]
    hundredths = np.round(100 * shapely.get_coordinates(lines)).astype(int)
    steps = np.diff(hundredths, axis=0, prepend=0).astype(np.int32)
    np.savez_compressed(path, steps=steps.T.copy(), counts=shapely.get_num_coordinates(lines))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
