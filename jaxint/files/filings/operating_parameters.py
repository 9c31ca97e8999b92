"""Reading the XML of a constellation's operating parameters (ITU-R S.1503-4, § B3.3)."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files import limits
from jaxint.files.filings.elements import ROOT, Element, band_ghz, chosen, read_filing
from jaxint.parameters.errors import listed, warn

_KIND = "non_gso_operating_parameters"
_PARENTS = {
    _KIND: ROOT,
    **dict.fromkeys(("min_exclude", "max_co_freq", "min_duration", "min_elev"), _KIND),
    "exclusion_zone_angle": "min_exclude",
    "elev_angle": "min_elev",
}
_LABELS = ("ntc_id", "sat_name", "param_id", "a_name", "b_name", "c_name")
_KNOWN = (*_LABELS, "low_freq_mhz", "high_freq_mhz")
_UPLINK = ("es_density", "es_distance", "min_angle_at_sat", "max_co_freq_sat")
# No geostationary satellite is seen from beyond this latitude.
_LAST_LATITUDE_DEG = 81.2

Pairs = tuple[np.ndarray, np.ndarray]


def read_operating_parameters(
    path: Path, param_id: object = None, frequency_ghz: float | None = None
) -> dict[str, Any]:
    """The keys of `OperatingParameters`. `param_id`, or else the frequency, picks a set."""
    filed = chosen(read_filing(path, _PARENTS), "param_id", param_id, frequency_ghz)
    for name, usual in (("a_name", "latitude"), ("b_name", "azimuth")):
        if (stated := filed.attributes.get(name, usual)).strip().lower() != usual:
            raise filed.error(f"{name} is {stated!r:.40}, not {usual}.")
    values: dict[str, Any] = {}
    if planes := filed.named("min_exclude"):
        values["exclusion_latitudes_deg"], values["exclusion_angles_deg"] = _exclusion(planes)
    if counts := filed.named("max_co_freq"):
        for count in counts:
            if count.number(None) % 1:
                raise count.error(f"<max_co_freq> is {count.number(None):g}, not a whole number.")
        pairs = _pairs(counts, "a", (-90, 90), 1_000_000)
        values["co_frequency_latitudes_deg"], values["co_frequency_counts"] = pairs
    if elevations := filed.named("min_elev"):
        values |= _elevations(elevations)
    if not values:
        raise filed.error("it gives none of <min_exclude>, <max_co_freq> and <min_elev>.")
    for cause in _not_modelled(filed):
        warn(filed.place(), cause)
    return values | band_ghz(filed)


def _pairs(elements: list[Element], key: str, span: tuple[float, float], most: float) -> Pairs:
    """An attribute's values in rising order, and the number that each element holds."""
    found: dict[float, float] = {}
    for element in elements:
        at, value = element.number(key, *span), element.number(None, 0, most)
        if found.setdefault(at, value) != value:
            raise element.error(f"{key} = {at:g} is {value:g} here, but {found[at]:g} before.")
    knots, values = np.array(sorted(found.items())).T
    return knots, values


def _children(element: Element, tag: str) -> list[Element]:
    if not element.children:
        raise element.error(f"<{element.tag}> holds no <{tag}>.")
    return element.children


def _union(knots: list[np.ndarray], element: Element) -> np.ndarray:
    union = np.unique(np.concatenate(knots))
    if len(knots) * len(union) > limits.MOST_MASK_CELLS:
        raise element.error(f"filled out, it would have over {limits.MOST_MASK_CELLS:,} cells.")
    return union


def _exclusion(planes: list[Element]) -> Pairs:
    """The least angle of any plane at each latitude."""
    tables = [
        _pairs(_children(plane, "exclusion_zone_angle"), "a", (-90, 90), 89.999) for plane in planes
    ]
    latitudes_deg = _union([knots for knots, _ in tables], planes[0])
    angles_deg = np.array([np.interp(latitudes_deg, *table) for table in tables])
    is_for_all = any("c" not in plane.attributes or plane.number("c") == 0 for plane in planes)
    if (angles_deg != angles_deg[0]).any() or not is_for_all:
        cause = "min_exclude by orbit plane is not modelled. Every plane takes the least angle."
        warn(planes[0].place(), cause)
    return latitudes_deg, angles_deg.min(axis=0)


def _elevations(tables: list[Element]) -> dict[str, np.ndarray]:
    by_latitude: dict[float, list[Element]] = {}
    for table in tables:
        angles = _children(table, "elev_angle")
        by_latitude.setdefault(table.number("a", -90, 90), []).extend(angles)
    latitudes_deg = sorted(by_latitude)
    rows = [_round_the_horizon(by_latitude[latitude_deg]) for latitude_deg in latitudes_deg]
    azimuths_deg = _union([knots for knots, _ in rows], tables[0])
    return {
        "elevation_latitudes_deg": np.array(latitudes_deg),
        "elevation_azimuths_deg": azimuths_deg,
        "least_elevations_deg": np.array([np.interp(azimuths_deg, *row) for row in rows]),
    }


def _round_the_horizon(angles: list[Element]) -> Pairs:
    """From 0° to 360°. What the listed azimuths leave open is joined across north."""
    listed_deg, elevations_deg = _pairs(angles, "b", (-360, 720), 90)
    azimuths_deg = np.unique(np.append(listed_deg % 360, [0, 360]))
    is_listed = (azimuths_deg >= listed_deg[0]) & (azimuths_deg <= listed_deg[-1])
    inside_deg = np.interp(azimuths_deg, listed_deg, elevations_deg)
    around_deg = np.interp(azimuths_deg, listed_deg, elevations_deg, period=360)
    return azimuths_deg, np.where(is_listed, inside_deg, around_deg)


def _not_modelled(filed: Element) -> Iterator[str]:
    """Values that would change nothing are passed over."""

    def value(name: str, default: float = 0) -> float:
        return filed.number(name) if name in filed.attributes else default

    if any(duration.number(None, 0) > 0 for duration in filed.named("min_duration")):
        yield "min_duration is not modelled: the strongest satellites are picked at each instant."
    if value("min_angle_at_es") > 0:
        yield "min_angle_at_es is not modelled: satellites that are close together all count."
    if min(-value("es_lat_min", -90), value("es_lat_max", 90)) < _LAST_LATITUDE_DEG:
        yield "es_lat_min and es_lat_max are not modelled: satellites operate at every latitude."
    if uplink := [name for name in _UPLINK if value(name)]:
        yield f"these concern the uplink, which is not modelled: {listed(uplink)}."
    known = (*_KNOWN, *_UPLINK, "min_angle_at_es", "es_lat_min", "es_lat_max")
    if unknown := [name for name in filed.attributes if name not in known]:
        yield f"these attributes are not modelled: {listed(unknown)}."
