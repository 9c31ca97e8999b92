"""Values that must be read before a record can hold them: a file, a table of keys, "67W".

Records do no input or output, so they hand such values to the reader that the package installs.
"""

from collections.abc import Callable
from typing import Any

# The keys that give a record its lists from elsewhere.
SOURCE_KEYS = frozenset({"file", "log", "outline_lat_deg", "outline_lon_deg"})

# Set by `jaxint/__init__.py` to a function that returns the module `files.constructing`.
reader: Callable[[], Any]


class ChangedKeys(dict[str, Any]):
    """A record's keys after a change. A new file may override those in `inherited`."""

    inherited: frozenset[str] = frozenset()
