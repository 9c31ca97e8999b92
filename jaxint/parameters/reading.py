"""Values that must be read before a record can hold them: a file, a table of keys, "67W".

Records do no input or output, so they hand such values to `files/`. This is the one place where a
folder calls one above it: a constructor takes every key that a scenario file takes.
"""

import importlib
from typing import Any

# The keys that give a record its lists from elsewhere.
SOURCE_KEYS = frozenset({"file", "log", "route", "outline_lat_deg", "outline_lon_deg"})


def reader() -> Any:
    return importlib.import_module("jaxint.files.constructing")


class ChangedKeys(dict[str, Any]):
    """A record's keys after a change. A new file may override those in `inherited`."""

    inherited: frozenset[str] = frozenset()
