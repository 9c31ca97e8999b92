"""Which reader serves which kind of record."""

from collections.abc import Callable
from dataclasses import replace

from jaxint.files.climate import rain_from_maps
from jaxint.files.sources.antennas import antenna_source, satellite_source
from jaxint.files.sources.constellations import (
    constellation_source,
    eirp_source,
    mask_source,
    operating_parameters_source,
)
from jaxint.files.sources.distributions import flux_source, power_source
from jaxint.files.sources.entries import columns_source, entries_source
from jaxint.files.sources.regions import grid_source, region_source, site_values_source
from jaxint.files.sources.source import Asked, Source
from jaxint.models import file_kinds as kinds
from jaxint.parameters.records import Record
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.lists import AntennaList
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.eirp_tables import EirpTable
from jaxint.radio.orbits.operating_parameters import OperatingParameters
from jaxint.radio.orbits.pfd_masks import PfdMask
from jaxint.radio.orbits.wanted import Wanted
from jaxint.radio.regions import Region

# The records of radio/, which lies below the declarations in models/.
_FROM_A_FILE: dict[type[Record], Callable[[Asked], Source]] = {
    Antenna: antenna_source,
    Constellation: constellation_source,
    EirpTable: eirp_source,
    OperatingParameters: operating_parameters_source,
    PfdMask: mask_source,
    Wanted: constellation_source,
}


def source_of(asked: Asked) -> Source:
    """Settles the kind of record, and reads what its keys refer to."""
    if asked.kind is Region:
        return region_source(asked)
    if asked.kind is Antenna and "entries" in asked.keys:
        return Source(AntennaList)
    if asked.kind in _FROM_A_FILE:
        has_file = "file" in asked.keys
        return _FROM_A_FILE[asked.kind](asked) if has_file else Source(asked.kind, ("file",))
    source = Source(asked.kind)
    for file_kind in getattr(asked.kind, "file_kinds", ()):
        more = _read(
            file_kind, asked._replace(keys={**asked.keys, **source.values, **source.inner})
        )
        source = replace(
            more,
            own_keys=source.own_keys + more.own_keys,
            filled=source.filled + more.filled,
            values=source.values | more.values,
            table=more.table or source.table,
            inner=source.inner | more.inner,
            limits=source.limits | more.limits,
        )
        if source.faults:
            break
    return source


def _read(file_kind: kinds.FileKind, asked: Asked) -> Source:
    match file_kind:
        case kinds.BeamContours():
            return satellite_source(asked)
        case kinds.RainMaps():
            return asked.filled_by(lambda: rain_from_maps(file_kind, asked), ())
        case kinds.RecordRows():
            return Source(asked.kind)
        case _ if "file" not in asked.keys:
            return Source(asked.kind, ("file",))
        case kinds.EntryTable():
            return entries_source(asked, file_kind)
        case kinds.ColumnTable():
            return columns_source(asked, file_kind)
        case kinds.PowerDistribution():
            return power_source(asked)
        case kinds.FluxDistribution():
            return flux_source(asked)
        case kinds.PointList():
            return grid_source(asked)
        case kinds.SiteValues():
            return site_values_source(asked)
    raise TypeError(f"{asked.kind.__name__}.file_kinds holds {file_kind!r}, which has no reader.")
