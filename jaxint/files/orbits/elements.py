"""Mean elements from two- and three-line sets, or from OMM as JSON, CSV, XML or KVN."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sgp4 import omm
from sgp4.api import Satrec

from jaxint.files.markup import parsed_json, xml_elements
from jaxint.files.orbits.two_lines import XP_TYPE, Elements, has_sets, two_line_sets
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column
from jaxint.files.text import read_text
from jaxint.parameters.errors import Fault, InputError

_OMM_RANGES = {
    "MEAN_MOTION": (0.01, 20),
    "ECCENTRICITY": (0, 0.999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-1000, 1000),
}
_OMM_FRAME = {"REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
# SGP4 uses none of these, and takes no catalogue number past 339 999.
_OMM_UNUSED = dict.fromkeys(
    ("NORAD_CAT_ID", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH"), 0
) | {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "", "MEAN_MOTION_DOT": 0, "MEAN_MOTION_DDOT": 0}
_KVN = re.compile(r"^[ \t]*+(CCSDS_OMM_VERS|MEAN_MOTION)[^\S\n]*+=", re.IGNORECASE | re.MULTILINE)
_KVN_UNITS = {"MEAN_MOTION": "rev/day"} | dict.fromkeys(
    ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"), "deg"
)


def read_elements(path: Path) -> list[Elements]:
    """The kind of file is told from its content."""
    text = read_text(path)
    if has_sets(text) or (records := _omm_records(text, path)) is None:
        found = list(two_line_sets(text, path))
    else:
        found = [_from_omm(record, place) for place, record in records]
    if faults := [item for item in found if isinstance(item, Fault)]:
        raise InputError(*faults)
    if not found:
        raise InputError(Fault(str(path), "the file holds no satellite."))
    return [item for item in found if isinstance(item, Elements)]


def _omm_records(text: str, path: Path) -> list[tuple[str, Any]] | None:
    if text.lstrip().startswith(("[", "{")):
        records = parsed_json(text, path)
        records = records if isinstance(records, list) else [records]
    elif text.lstrip().startswith("<"):
        segments = xml_elements(text.encode(errors="replace"), path, ["segment"])
        records = [
            {field.tag: field.text or "" for field in segment.iter()} for segment in segments
        ]
    elif _KVN.search(text):
        return list(_kvn_records(text, path))
    elif re.search("MEAN.?MOTION", text[:100_000].upper()):
        return _omm_rows(path)
    else:
        return None
    return [(f"{path}, record {number}", record) for number, record in enumerate(records, 1)]


def _kvn_records(text: str, path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    """Lines of `KEY = value [unit]`. A record starts at its version, or where a key comes again."""
    start, record = "", dict[str, str]()
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        place, (key, equals, value) = f"{path}, line {number}", line.partition("=")
        key, value = key.strip().upper(), value.strip()
        if not line or key.startswith(("COMMENT", "#")) or key.endswith(("_START", "_STOP")):
            continue
        if not equals:
            raise InputError(Fault(place, f'"{line[:40]}" is no KEY = value, nor a COMMENT.'))
        if record and (key in record or key == "CCSDS_OMM_VERS"):
            yield start, record
            record = {}
        if key in _OMM_RANGES and value.endswith("]"):
            value, _, unit = value[:-1].partition("[")
            if unit.strip().lower() != _KVN_UNITS.get(key, unit.strip().lower()):
                raise InputError(Fault(place, f"{key} is in {unit:.20}, not {_KVN_UNITS[key]}."))
        start, record[key] = start if record else place, value
    yield start or str(path), record


def _omm_rows(path: Path) -> list[tuple[str, Any]]:
    def column(key: str, **kind: Any) -> Column:
        return Column(key, key.lower().replace("_", ""), "", **kind)

    columns = {key: column(key) for key in _OMM_RANGES} | {"EPOCH": column("EPOCH", is_text=True)}
    for key in ("OBJECT_NAME", "NORAD_CAT_ID", "EPHEMERIS_TYPE", *_OMM_FRAME):
        columns[key] = column(key, is_required=False, is_text=True, is_label=True)
    table = read_table(path, columns, {})
    rows = zip(*(values.tolist() for values in table.values.values()), strict=True)
    return [
        (table.place_of(n), dict(zip(table.values, row, strict=True))) for n, row in enumerate(rows)
    ]


def _from_omm(record: Any, place: str) -> Elements | Fault:
    if not isinstance(record, Mapping):
        return Fault(place, "not an OMM record.")
    theory, kind = (
        str(record.get(key)).strip() for key in ("MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE")
    )
    if is_xp := theory.upper().endswith("XP") or kind.partition(".")[0] == str(XP_TYPE):
        # It is only named, never run. Its drag terms have other keys.
        record = {**record, "BSTAR": 0, "MEAN_ELEMENT_THEORY": ""}
    fields: dict[str, Any] = {}
    for key, (least, most) in _OMM_RANGES.items():
        try:
            fields[key] = float(record[key])
        except (KeyError, TypeError, ValueError, OverflowError):
            fields[key] = math.nan
        if not least <= fields[key] <= most:
            cause = (
                f"is {record[key]!r:.30}, not in {least}..{most}" if key in record else "is missing"
            )
            return Fault(place, f"{key} {cause}.")
    for key, wanted in _OMM_FRAME.items():
        if not str(record.get(key) or wanted).strip().upper().endswith(wanted):
            return Fault(place, f"{key} is {record[key]!r:.30}; SGP4 needs {wanted}.")
    if (epoch := utc_time(record.get("EPOCH"))) is None:
        return Fault(
            place, f"EPOCH {record.get('EPOCH')!r:.40} is no time like 2026-04-27T00:55:03."
        )
    orbit = Satrec()
    epoch_text = epoch.replace(tzinfo=None).isoformat(timespec="microseconds")
    omm.initialize(orbit, _OMM_UNUSED | fields | {"EPOCH": epoch_text})
    name, number = (str(record.get(key) or "").strip() for key in ("OBJECT_NAME", "NORAD_CAT_ID"))
    return Elements(name or ("" if number else place), number, orbit, is_xp)


def utc_time(value: Any) -> datetime.datetime | None:
    """From ISO 8601, by month or by day of the year. Without a zone, it is UTC."""
    text = str(value).strip()[:100].removesuffix("UTC").strip()
    try:
        if by_day := re.match(r"\d{4}-\d{3}(?=[T ])", text):
            day = datetime.datetime.strptime(by_day[0], "%Y-%j").date()
            text = f"{day}{text[by_day.end() :]}"
        time = datetime.datetime.fromisoformat(text)
        time = time.replace(tzinfo=time.tzinfo or datetime.UTC).astimezone(datetime.UTC)
    except (ValueError, OverflowError):
        return None
    return time if 1957 <= time.year <= 2200 else None
