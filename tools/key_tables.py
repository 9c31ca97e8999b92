"""Rewrites the manual's tables of keys from the records' own fields: `python tools/key_tables.py`.

A table stands between `<!-- keys MODEL -->` and `<!-- end of keys -->`. After the model may come a
dotted key, for the keys of that record alone. Records with a table elsewhere are one row.
"""

import json
import re
from pathlib import Path

from jaxint.files.catalogue import Key, keys_under
from jaxint.models.registry import scenario_type
from jaxint.parameters.records import Record, keys_of
from jaxint.radio import Antenna, Constellation
from jaxint.radio.orbits.ephemeris import Ephemeris
from jaxint.radio.regions import Region

DOCS = Path(__file__).resolve().parents[1] / "docs"
TABLE = re.compile(r"(<!-- keys (\S+) ?(\S*) -->\n).*?(<!-- end of keys -->)", re.S)
_CLOSED = (Antenna, Constellation, Ephemeris, Region)


def rewritten(page: str) -> str:
    on_this_page = [_record(found[2], found[3]) for found in TABLE.finditer(page)]
    closed: tuple[type, ...] = (*_CLOSED, *on_this_page)

    def filled(found: re.Match[str]) -> str:
        return f"{found[1]}\n{_table(_record(found[2], found[3]), closed)}\n{found[4]}"

    return TABLE.sub(filled, page)


def _record(model: str, place: str) -> type[Record]:
    kind: type[Record] = scenario_type(model)
    for name in filter(None, place.split(".")):
        kind = keys_of(kind)[name].metadata["rule"].kind
    return kind


def _table(kind: type[Record], closed: tuple[type, ...]) -> str:
    keys = keys_under(kind, closed=closed, with_reader_keys=False)
    rows = ["| Key | Unit | Default | Range | Meaning |", "|---|---|---|---|---|", *map(_row, keys)]
    return "\n".join(rows) + "\n"


def _row(key: Key) -> str:
    default = "" if key.default is None else f"`{json.dumps(key.default)}`"
    cells = f"`{key.key}`", key.unit, "Required" if key.required else default, key.range
    return f"| {' | '.join([*cells, key.meaning.replace('|', '&#124;')])} |"


if __name__ == "__main__":
    for path in sorted(DOCS.glob("*.md")):
        if (text := rewritten(old := path.read_text(encoding="utf-8"))) != old:
            path.write_text(text, encoding="utf-8")
            print(f"Rewrote {path.name}")
