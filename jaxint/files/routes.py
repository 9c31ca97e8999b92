"""Routes of ships and aircraft, as places weighted by the time that is spent at each."""

import datetime
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxint.files.features.feature import Features
from jaxint.files.opening import opened
from jaxint.files.outlines import checked_corners
from jaxint.files.sites import PLACE_COLUMNS, check_sites
from jaxint.files.tables.headings import plain
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column
from jaxint.parameters.errors import Fault, InputError, listed, warn
from jaxint.parameters.rules import Number
from jaxint.radio.regions import HEIGHT, POINTS

LOG_COLUMNS = PLACE_COLUMNS | {
    "time": Column(
        "time",
        "(base)?(date)?time(stamp)?(utc)?(s|ms)?|utc|epoch|when|date|zeit|heure|hora",
        "time_column",
        is_text=True,
    ),
    "vehicle": Column(
        "vehicle",
        "mmsi|imo|icao(24)?|callsign|(vehicle|vessel|ship|aircraft|flight|terminal)(id|name)?",
        "vehicle_column",
        is_required=False,
        is_text=True,
    ),
}
DEFAULT_STEP_KM = 10.0
_MEAN_RADIUS_KM = 6371.0
# Faster than any aircraft, and further than a receiver's fix strays.
_MOST_KM_S, _STRAY_KM = 1.2, 2.0
# A gap is doubtful if it is so many times the usual one, and holds this part of all the time.
_LONG_GAP, _GAP_SHARE = 20, 0.01
# Larger numbers are no Unix seconds of this era, but milliseconds.
_MOST_UNIX_S = 1e11


class _Track(NamedTuple):
    """Rows of latitude, longitude and height, in order. `places` name them in a message."""

    fixes: np.ndarray
    times_s: np.ndarray | None
    places: Any


def read_route(
    path: Path, keys: Mapping[str, Any], step_km: float, longest_gap_s: float | None
) -> dict[str, Any]:
    """The fields of a `SiteList` whose places are at most `step_km` apart, along great circles.

    A line without times is travelled at an even speed.
    """
    source = opened(path, keys)
    if isinstance(source, Features) and any(one.lines or one.tracks for one in source.all):
        tracks = list(_drawn_tracks(source))
    else:
        tracks = list(_logged_tracks(path, keys, source))
    if len({track.times_s is None for track in tracks}) > 1:
        cause = "some of its lines have times and some have none. Make a region of each kind."
        raise InputError(Fault(str(path), cause))
    legs = [(track.fixes[:-1], track.fixes[1:], *_legs(track, longest_gap_s)) for track in tracks]
    if not any(weight.any() for *_, weight in legs):
        raise InputError(Fault(str(path), "the route has no leg that takes any time."))
    starts, ends, lengths_km, weights = (np.concatenate(part) for part in zip(*legs, strict=True))
    steps = np.where(weights > 0, np.ceil(lengths_km / step_km).clip(1), 0).astype(int)
    if steps.sum() > POINTS["at_most"]:
        cause = f"it makes {steps.sum():,} places, over the limit of {POINTS['at_most']:,}."
        raise InputError(Fault(str(path), f"{cause} Raise step_km, or thin the log."))

    leg = np.repeat(np.arange(len(steps)), counts := np.where(steps > 0, steps + 1, 0))
    along = (np.arange(len(leg)) - np.repeat(np.cumsum(counts) - counts, counts)) / steps[leg]
    places = _between(starts[leg], ends[leg], lengths_km[leg], along).round(9)
    shares = weights[leg] / steps[leg] * np.where((along == 0) | (along == 1), 0.5, 1)
    _, first, same = np.unique(places, axis=0, return_index=True, return_inverse=True)
    lat_deg, lon_deg, height_m = places[np.sort(first)].T
    weight = np.bincount(same, shares)[np.argsort(first)]
    heights = {"height_m": height_m} if height_m.any() else {}
    return {"lat_deg": lat_deg, "lon_deg": lon_deg, "weight": weight} | heights


def _directions(fixes: np.ndarray) -> np.ndarray:
    lat, lon = np.radians(fixes[:, :2].T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _between(
    starts: np.ndarray, ends: np.ndarray, lengths_km: np.ndarray, along: np.ndarray
) -> np.ndarray:
    turns, parts = lengths_km / _MEAN_RADIUS_KM / np.pi, np.array([1 - along, along])
    first, second = (parts * np.sinc(parts * turns))[:, :, None]
    x, y, z = (first * _directions(starts) + second * _directions(ends)).T
    height_m = parts[0] * starts[:, 2] + parts[1] * ends[:, 2]
    angles_deg = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return np.column_stack([*angles_deg, height_m])


def _legs(track: _Track, longest_gap_s: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Each one's length in km, and its weight."""
    chords = np.linalg.norm(np.diff(_directions(track.fixes), axis=0), axis=1)
    lengths_km = 2 * _MEAN_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
    for leg in np.flatnonzero(chords > 1.9999)[:1]:
        cause = "it is on the far side of the Earth from the place before. Add one between them."
        raise InputError(Fault(track.places(leg + 1), cause))
    if track.times_s is None:
        return lengths_km, lengths_km
    spans_s = np.diff(track.times_s)
    for leg in np.flatnonzero(lengths_km > _STRAY_KM + _MOST_KM_S * spans_s)[:1]:
        cause = f"it is {lengths_km[leg]:,.0f} km from the place {spans_s[leg]:g} s before."
        fix = "If there are several vehicles, name their column with vehicle_column."
        raise InputError(Fault(track.places(leg + 1), f"{cause} {fix}"))
    if longest_gap_s is not None:
        return lengths_km, np.where(spans_s > longest_gap_s, 0, spans_s)
    if spans_s.any():
        usual_s, longest = np.median(spans_s[spans_s > 0]), spans_s.argmax()
        if spans_s[longest] > max(_LONG_GAP * usual_s, _GAP_SHARE * spans_s.sum()):
            cause = f"the gap of {spans_s[longest]:,.0f} s before it counts as time spent sending."
            warn(track.places(longest + 1), f"{cause} Set longest_gap_s to leave such gaps out.")
    return lengths_km, spans_s


def _drawn_tracks(features: Features) -> Iterator[_Track]:
    others = []
    for number, feature in enumerate(features.all, 1):
        place = f"{features.path}, {features.noun} {number}"
        if feature.points or feature.polygons or not (feature.lines or feature.tracks):
            others.append(number)
        for corners, times in (*feature.tracks, *((line, None) for line in feature.lines)):
            lon_deg, lat_deg = checked_corners(corners, place, "line", 2)
            rule = Number(**HEIGHT, is_list=True)
            height_m = rule.convert([[*corner, 0][2] for corner in corners])
            if faults := [Fault(place, f"height {one.cause}") for one in rule.faults(height_m)]:
                raise InputError(faults[0])

            def named(corner: int, place: str = place) -> str:
                return f"{place}, corner {corner + 1}"

            fixes = np.column_stack([lat_deg, lon_deg, height_m])
            if times is None:
                yield _Track(fixes, None, named)
            elif not isinstance(times, list) or len(times) != len(corners):
                raise InputError(
                    Fault(place, f"it needs a time for each of {len(corners)} places.")
                )
            else:
                yield _in_order(fixes, _seconds(times, named), named, np.arange(len(times)))
    if others:
        warn(f"{features.path}, {features.noun} {listed(others)}", "what is no line is left out.")


def _logged_tracks(path: Path, keys: Mapping[str, Any], source: Any) -> Iterator[_Track]:
    log = read_table(path, LOG_COLUMNS, keys, source=source)
    check_sites(replace(log, values={k: v for k, v in log.values.items() if k in PLACE_COLUMNS}))
    if "height_m" not in log.values and "height_m" not in keys:
        for heading in [h for h in log.unused if re.search("alt|height|elev", plain(h))][:1]:
            fix = f'For a height in metres, set height_column = "{heading}".'
            warn(str(path), f'"{heading}" is not read, so the route is at sea level. {fix}')
    fixes = np.column_stack([log.values.get(key, 0.0 * log.rows) for key in PLACE_COLUMNS])
    times_s = _seconds(log.values["time"].tolist(), log.place_of)
    vehicles = np.unique(log.values.get("vehicle", 0 * log.rows), return_inverse=True)[1]
    by_vehicle = np.split(
        np.argsort(vehicles, kind="stable"), np.cumsum(np.bincount(vehicles))[:-1]
    )
    if alone := [log.rows[rows[0]] for rows in by_vehicle if len(rows) == 1]:
        cause = "it is its vehicle's only position, and so takes no time."
        warn(f"{path}, {log.noun} {listed(sorted(alone))}", cause)
    yield from (_in_order(fixes, times_s, log.place_of, rows) for rows in by_vehicle)


def _in_order(fixes: np.ndarray, times_s: np.ndarray, place_of: Any, rows: np.ndarray) -> _Track:
    rows = rows[np.argsort(times_s[rows], kind="stable")]
    return _Track(fixes[rows], times_s[rows], lambda at: place_of(int(rows[at])))


def _seconds(cells: list[Any], place_of: Any) -> np.ndarray:
    """Numbers of seconds, or else dates and times of ISO 8601. One without a zone is UTC."""
    texts = [str(cell).strip() for cell in cells]
    is_number = [bool(re.fullmatch(r"-?\d+([.,]\d*)?([eE]\+?\d\d?)?", text)) for text in texts]
    if all(is_number):
        numbers = np.array([text.replace(",", ".") for text in texts], float)
        return numbers / 1000 if numbers.min() > _MOST_UNIX_S else numbers
    times_s = np.zeros(len(texts))
    for at, text in enumerate(texts):
        try:
            time = datetime.datetime.fromisoformat(re.sub(" ?UTC$", "Z", text.replace("/", "-")))
            times_s[at] = time.replace(tzinfo=time.tzinfo or datetime.UTC).timestamp()
        except (ValueError, OverflowError):
            if is_number[at] and is_number[0]:
                continue
            cause = (
                f'the time "{text:.40}" is not like 2025-03-31T14:05:00, nor are all in seconds.'
            )
            raise InputError(Fault(place_of(at), cause)) from None
    if is_number[0]:
        raise InputError(Fault(place_of(is_number.index(False)), "it is a date, among seconds."))
    return times_s
