"""The kinds of file that a record's keys may come from. `files/sources/` has their readers.

A record lists its own in the class variable `file_kinds`. They are read in that order, and each
sees the values that those before it gave.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np


@dataclass(frozen=True)
class EntryTable:
    """`file` names a table with a row for each entry of a list, and a column for any number.

    A column is headed by its key, with any unit that converts to the key's.

    Args:
        headings: For any key, further headings that its column may have.
        words: For any key whose cells hold words, the number that each word stands for.
        unused: Headings that are known to hold no key. Any other that is not read draws a warning.
        bandwidths: For any key in dBW, the key of its bandwidth. Its column may then be a density.
    """

    headings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    words: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    unused: Sequence[str] = ()
    bandwidths: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ColumnTable:
    """`file` names a table whose columns are some of the record's lists.

    A column `probability` must add up to 1, and may be given in percent.

    Args:
        headings: For each key that the table gives, any headings besides the key itself.
    """

    headings: Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class RecordRows:
    """In place of a list of such records, `file` names a table with a row for each."""


@dataclass(frozen=True)
class RainMaps:
    """Rain that is left out is read from the ITU's maps, at `lat_deg` and `lon_deg`.

    Args:
        quantities: For each key that the maps may fill, which of these it is: "rain_001_mm_h",
            "rain_percent", "rain_median_mm_h", "rain_log_sigma", "rain_height_km" (above the
            station), "rain_altitude_km" (above sea level) or "height_m" (of the ground).
        by_method: The keys that each value of the scenario's `method` needs, the default first.
            Without it, all are needed.
    """

    quantities: Mapping[str, str]
    by_method: Mapping[str, Sequence[str]] | None = None


@dataclass(frozen=True)
class PowerDistribution:
    """`file` gives `levels_dbw` and `probability`, perhaps for each of some `azimuths_deg`.

    Levels that are densities are taken over the scenario's `link.bandwidth_mhz`.
    """


@dataclass(frozen=True)
class FluxDistribution:
    """`file` gives `pfd_dbw_m2`, `azimuths_deg`, `elevations_deg` and `probability`.

    A bandwidth in the heading of the first gives `reference_bandwidth_khz`.
    """


@dataclass(frozen=True)
class PointList:
    """`file` gives `lat_deg` and `lon_deg`."""


@dataclass(frozen=True)
class SiteValues:
    """`file` gives `backoff_db` for each site of a scenario that `HasSites`, in their order."""


@dataclass(frozen=True)
class BeamContours:
    """Contours in `antenna.file` give `longitude_deg` and the beam's centre, if left out."""


FileKind: TypeAlias = (
    EntryTable
    | ColumnTable
    | RecordRows
    | RainMaps
    | PowerDistribution
    | FluxDistribution
    | PointList
    | SiteValues
    | BeamContours
)
FileKinds: TypeAlias = tuple[FileKind, ...]


@runtime_checkable
class HasSites(Protocol):
    """A scenario whose `sites` holds a value for each of its listed sites."""

    @property
    def sites(self) -> Any:
        """A record whose `file_kinds` has `SiteValues`."""

    def site_places_deg(self) -> np.ndarray:
        """A row of latitudes and a row of longitudes."""
