"""A network's lists of points, brought to the few lengths that programs are compiled for."""

from typing import Any, TypeVar

import numpy as np

from jaxint.backend.loops import padded_length
from jaxint.models.terminal_network.network import Network
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.regions import Area, Region, SiteList

AnyNetwork = TypeVar("AnyNetwork", bound=Network)
_LEAST_POINTS = 128


def with_padded_regions(network: AnyNetwork) -> AnyNetwork:
    """Each list gains copies of its last point, which have no share of the time."""
    lists = [region for region in network.regions if isinstance(region, SiteList)]
    sites = network.sites
    if lists:
        ends = np.cumsum([region.point_count() for region in lists])[:-1]
        backoffs_db = np.split(np.asarray(sites.backoff_db), ends)
        sites = with_fields(sites, backoff_db=np.concatenate(list(map(_padded, backoffs_db))))
    return with_fields(network, regions=tuple(map(_padded_region, network.regions)), sites=sites)


def _padded_region(region: Region) -> Region:
    if isinstance(region, Area):
        columns = {"area_km2": _padded(region.area_km2, "constant")}
    elif isinstance(region, SiteList):
        weight, height_m = (
            np.broadcast_to(values, region.point_count())
            for values in (region.weight, region.height_m)
        )
        columns = {"weight": _padded(weight, "constant"), "height_m": _padded(height_m)}
        region = with_fields(region, names=None, labels=None)
        if isinstance(region.beam, tuple):
            more = len(columns["weight"]) - len(region.beam)
            region = with_fields(region, beam=region.beam + region.beam[-1:] * more)
        if getattr(region.class_shares, "ndim", 0) == 2:
            columns["class_shares"] = _padded(region.class_shares)
    else:
        return region
    places = {"lat_deg": _padded(region.lat_deg), "lon_deg": _padded(region.lon_deg)}
    return with_fields(region, **places, **columns)


def _padded(rows: Any, mode: Any = "edge") -> np.ndarray:
    more = padded_length(len(rows), _LEAST_POINTS) - len(rows)
    return np.pad(np.asarray(rows), [(0, more), *[(0, 0)] * (np.ndim(rows) - 1)], mode)
