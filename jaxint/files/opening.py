"""Telling a file's kind from its content: its name may be wrong."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from jaxint.files.archives import is_archive, opened_archive
from jaxint.files.features.feature import Features
from jaxint.files.features.geojson import geojson_features
from jaxint.files.features.kml import kml_features, main_document
from jaxint.files.features.shapefiles import shapefile_features
from jaxint.files.limits import MOST_ROWS
from jaxint.files.text import Decoded, decoded, read_bytes
from jaxint.parameters.errors import Fault, InputError

_JSON = re.compile(r"\s*(\[\s*)?\{")
_XML = re.compile(r"\s*<(\?xml|!|(\w+:)?kml|Document|Folder|Placemark)")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


class Workbook(NamedTuple):
    data: bytes


Opened = Decoded | Workbook | Features


def opened(path: Path, keys: Mapping[str, object]) -> Opened:
    if features := shapefile_features(path, keys.get("encoding")):
        return features
    data = read_bytes(path)
    if data.startswith(_OLD_OFFICE):
        raise InputError(Fault(str(path), "an old or locked Office file. Save it as plain xlsx."))
    if is_archive(data):
        with opened_archive(data, path) as archive:
            if {"content.xml", "xl/workbook.bin", "Index/Document.iwa"} & {*archive.namelist()}:
                cause = "an OpenDocument, xlsb or Numbers file. Save it as xlsx or CSV."
                raise InputError(Fault(str(path), cause))
            if any(name.startswith("xl/") for name in archive.namelist()):
                return Workbook(data)
            data = main_document(archive, path)
    text, guess = decoded(data, path, keys.get("encoding"))
    del data
    is_json = _JSON.match(text) or path.suffix.lower().endswith("json")
    is_xml = _XML.match(text) or path.suffix.lower() in (".kml", ".kmz")
    if text.count('"Feature"' if is_json else "<Placemark" if is_xml else "\n") > MOST_ROWS:
        raise InputError(Fault(str(path), f"it is over the limit of {MOST_ROWS:,} rows."))
    if is_json:
        return Features(path, "feature", geojson_features(text, path), guess)
    if not is_xml:
        return Decoded(text, guess)
    data = text.encode(errors="replace")
    del text
    return Features(path, "placemark", kml_features(data, path), guess)
