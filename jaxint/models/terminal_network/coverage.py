"""Whether a network's places see its satellites and lie in the victim's beam, and if not, why.

The checks run in NumPy on concrete values. Only a contoured beam, or a disc that comes near the
horizon, needs a compiled program.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxint.backend.loops import padded_length
from jaxint.backend.programs import call_compiled
from jaxint.models.terminal_network.network import Network, Satellite, Victim
from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import without_names
from jaxint.parameters.rules import MOST_ENTRIES_NAMED
from jaxint.radio.geometry import ground_at
from jaxint.radio.horizon import gso_elevation_deg, off_beam_cosines, off_beam_deg, visible_arc_deg
from jaxint.radio.regions import Area, Disc, Region, SiteList

_DISC_POINTS, _MEAN_RADIUS_KM = 8192, 6371.0
# A disc's rough points decide only where they clear the horizon by this much.
_CLEAR_DEG = 2.0
# Enough for a site's height, and for the Earth's flattening.
_JUST_CLEAR_DEG = 0.2
# At this many half-beamwidths a main lobe is 12 dB down.
_FAR_OUTSIDE = 2.0
# Parts of the places that lie inside the 3 dB contour.
_HARDLY, _MOSTLY = 0.1, 0.5
_MOST_VIEWS, _LEAST_PLACES = 2_000_000, 200
_BEAM_KEYS = "victim.beam_lat_deg, victim.beam_lon_deg"
_SWAPPED = "Are latitude and longitude swapped?"
_WEST = "Is the longitude's sign wrong? West is negative."
_SOUTH = "Is the latitude's sign wrong? South is negative."


class _Places(NamedTuple):
    lat_deg: np.ndarray
    lon_deg: np.ndarray
    height_m: np.ndarray
    weight: np.ndarray

    def elevation_deg(self, gso_longitude_deg: Any) -> np.ndarray:
        """Above the horizon, which a height lowers."""
        radius_m = 1000 * _MEAN_RADIUS_KM
        dip_deg = np.degrees(np.arccos(radius_m / (radius_m + np.maximum(self.height_m, 0))))
        return gso_elevation_deg(gso_longitude_deg, *self[:3]) + dip_deg

    def see(self, *gso_longitudes_deg: Any) -> bool:
        return all(self.elevation_deg(at_deg).min() >= 0 for at_deg in gso_longitudes_deg)

    def at(self, index: Any) -> "_Places":
        return _Places(*(column[index] for column in self))

    def slips(self) -> Iterator[tuple[str, "_Places"]]:
        """The places that each usual slip would stand for, after its question."""
        lon_deg = (self.lon_deg + 180) % 360 - 180
        yield _WEST, self._replace(lon_deg=-lon_deg)
        if np.abs(lon_deg).max() <= 90:
            yield _SWAPPED, self._replace(lat_deg=lon_deg, lon_deg=self.lat_deg)
        yield _SOUTH, self._replace(lat_deg=-self.lat_deg)

    def hint(self, fits: Callable[[str, "_Places"], bool]) -> str:
        """After a space, the question of the first slip that `fits`; or nothing."""
        return next((f" {slip}" for slip, meant in self.slips() if fits(slip, meant)), "")


def may_be_hidden(network: Network) -> np.ndarray:
    """Which victims of a list may be below some place's horizon. It clears the others at once."""
    victim, own_deg = network.victim, float(network.satellite.longitude_deg)
    east_deg = (np.asarray(victim.longitude_deg) - own_deg + 180) % 360 - 180
    centres_deg = victim.beam_lat_deg, victim.beam_lon_deg
    is_low = gso_elevation_deg(victim.longitude_deg, *centres_deg) < _JUST_CLEAR_DEG
    for region in network.regions:
        places = _places_of(region)
        least_deg = _CLEAR_DEG if isinstance(region, Disc) else _JUST_CLEAR_DEG
        reach_deg = visible_arc_deg(places.lat_deg, least_deg)
        middle_deg = (places.lon_deg - own_deg + 180) % 360 - 180
        is_low = is_low | (east_deg < np.max(middle_deg - reach_deg))
        is_low = is_low | (east_deg > np.min(middle_deg + reach_deg))
    return np.broadcast_to(is_low, victim.count())


def may_be_out_of_view(network: Network) -> np.ndarray:
    """Which victims of a list may have `horizon_faults`. It clears the others at once."""
    victim, is_low = network.victim, may_be_hidden(network).copy()
    places = _sending(network, [_places_of(region) for region in network.regions])
    sample = places.at(np.linspace(0, len(places.weight) - 1, _LEAST_PLACES).astype(int))
    at_deg, *centres_deg = (
        np.broadcast_to(values, victim.count())[is_low]
        for values in (victim.longitude_deg, victim.beam_lat_deg, victim.beam_lon_deg)
    )
    is_seen = np.zeros(len(at_deg), bool)
    reach_deg = visible_arc_deg(sample.lat_deg, _CLEAR_DEG)
    for lon_deg, most_deg in zip(sample.lon_deg, reach_deg, strict=True):
        is_seen |= np.abs((at_deg - lon_deg + 180) % 360 - 180) < most_deg
    is_low[is_low] = ~is_seen | (gso_elevation_deg(at_deg, *centres_deg) < _JUST_CLEAR_DEG)
    return is_low


def _sending(network: Network, regions: list[_Places]) -> _Places:
    """The places that have any share of the time."""
    is_sent = [
        (places.weight > 0) & (float(region.share) > 0)
        for region, places in zip(network.regions, regions, strict=True)
    ]
    return _joined(regions).at(np.concatenate(is_sent))


def horizon_warnings(network: Network) -> Iterator[Fault]:
    """Places below the victim's horizon add nothing, so a slip in one could hide a miss."""
    at_deg = float(network.victim.longitude_deg)
    for index, region in enumerate(network.regions):
        places = _places_to_see(region, at_deg)
        if (is_hidden := (places.elevation_deg(at_deg) < 0) & (places.weight > 0)).any():
            percent = 100 * places.weight[is_hidden].sum() / places.weight.sum()
            first = places.at(np.flatnonzero(is_hidden)[:1])
            path = "" if network.satellite.antenna is None else " but the downlink term"
            yield Fault(
                f"regions.{index}",
                f"for {percent:.3g} % of its time it is below the horizon of the victim at "
                f"{at_deg:g}, as at {first.lat_deg[0]:g}, {first.lon_deg[0]:g}. "
                f"It then adds nothing{path} to that victim's interference.",
            )


def may_miss_the_network(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Which beams of a list miss a region, and which others hold few of the places.

    Only these may have `beam_warnings`. A long list looks at a sample of the places.
    """
    victim, count = network.victim, network.victim.count()
    at_deg, lat_deg, lon_deg, widths_deg = (
        np.broadcast_to(np.asarray(values, float), count)
        for values in (
            victim.longitude_deg,
            victim.beam_lat_deg,
            victim.beam_lon_deg,
            victim.antenna.rough_half_beamwidth_deg(float(network.frequency_ghz)),
        )
    )
    regions = [_places_of(region) for region in network.regions]
    total = sum(len(places.lat_deg) for places in regions)
    kept = min(max(_MOST_VIEWS / count, _LEAST_PLACES) / total, 1)
    misses_a_region, part_inside = np.zeros(count, bool), np.zeros(count)
    for places in regions:
        size = len(places.lat_deg)
        sample = places.at(np.random.default_rng(0).permutation(size)[: math.ceil(kept * size)])
        for rows in np.array_split(np.arange(count), math.ceil(count * kept * size / _MOST_VIEWS)):
            cosines = off_beam_cosines(at_deg[rows], (lat_deg[rows], lon_deg[rows]), *sample[:2])
            inside = (cosines > np.cos(np.radians(widths_deg[rows]))[:, None]).mean(axis=1)
            misses_a_region[rows] |= inside == 0
            part_inside[rows] += inside * size / total
    return np.flatnonzero(misses_a_region), np.flatnonzero(
        ~misses_a_region & (part_inside < _HARDLY)
    )


def horizon_faults(network: Network) -> Iterator[Fault]:
    """One fault for each cause, with the slip that would explain it."""
    satellites: dict[str, Satellite | Victim] = {
        "satellite": network.satellite,
        "victim": network.victim,
    }
    longitudes_deg = {key: float(one.longitude_deg) for key, one in satellites.items()}
    centres = {
        key: _places(one.beam_lat_deg, one.beam_lon_deg)
        for key, one in satellites.items()
        if one.beam_lat_deg is not None
    }
    regions = [_places_to_see(region, *longitudes_deg.values()) for region in network.regions]
    viewers = {
        key: _joined([*regions, *([centres[key]] if key in centres else [])]) for key in satellites
    }
    hidden = [key for key in satellites if not viewers[key].see(longitudes_deg[key])]
    to_see = longitudes_deg
    if network.may_hide_places and "victim" in hidden:
        at_deg = longitudes_deg["victim"]
        is_heard = _sending(network, regions).elevation_deg(at_deg).max() >= 0
        if is_heard and centres["victim"].see(at_deg):
            hidden, to_see = hidden[:-1], {"satellite": longitudes_deg["satellite"]}
    if not hidden:
        return
    if fault := _satellite_sign_fault(hidden, longitudes_deg, viewers):
        yield fault
        return
    for key, centre in centres.items():
        if not centre.see(at_deg := longitudes_deg[key]):
            cause = f"the beam centre {_cannot_see(key, at_deg, centre)}"
            yield Fault(f"{key}.beam_lat_deg", cause + _hint_to_see(centre, at_deg))
    for index, (region, places) in enumerate(zip(network.regions, regions, strict=True)):
        for fault in _region_faults(places, to_see, isinstance(region, SiteList)):
            yield fault.under(f"regions.{index}")


def _satellite_sign_fault(
    hidden: list[str], longitudes_deg: dict[str, float], viewers: dict[str, _Places]
) -> Fault | None:
    """If all would be well with the `hidden` satellites on the other side of Greenwich."""
    if not all(viewers[key].see(-longitudes_deg[key]) for key in hidden):
        return None
    key, (first_deg, second_deg) = hidden[0], longitudes_deg.values()
    elevations_deg = viewers[key].elevation_deg(longitudes_deg[key])
    apart_deg, mirrored_deg = (
        abs((first_deg - other_deg + 180) % 360 - 180) for other_deg in (second_deg, -second_deg)
    )
    # Near Greenwich, the other sign may bring a few stray sites into view by chance.
    if np.median(elevations_deg) >= 0 and mirrored_deg > apart_deg / 2:
        return None
    meant = " and ".join(f"{(180 - longitudes_deg[key]) % 360 - 180:g}" for key in hidden)
    share = "all" if elevations_deg.max() < 0 else f"{100 * np.mean(elevations_deg < 0):.3g} %"
    return Fault(
        ", ".join(f"{key}.longitude_deg" for key in hidden),
        f"at {longitudes_deg[key]:g} the satellite is below the horizon of {share} of the "
        f"network's places. Is the sign wrong? West is negative, and all would see {meant}.",
    )


def _region_faults(
    places: _Places, longitudes_deg: dict[str, float], is_list: bool
) -> Iterator[Fault]:
    elevations_deg = np.stack([places.elevation_deg(at_deg) for at_deg in longitudes_deg.values()])
    lowest_deg = elevations_deg.min(axis=0)
    if not (below := np.flatnonzero(lowest_deg < 0)).size:
        return
    common_hint = _hint_to_see(places, *longitudes_deg.values())
    is_one_cause = not is_list or bool(common_hint) or len(below) > MOST_ENTRIES_NAMED
    if is_one_cause and not common_hint and is_list:
        common_hint = _hint_to_see(places.at(below), *longitudes_deg.values())
    named = below[:1] if is_list else [lowest_deg.argmin()]
    for point in named if is_one_cause else below:
        place, key = places.at([point]), list(longitudes_deg)[elevations_deg[:, point].argmin()]
        where = f"{'site' if is_list else 'ground'} at {place.lat_deg[0]:g}, {place.lon_deg[0]:g}"
        cause = f"the {where} {_cannot_see(key, longitudes_deg[key], place)}"
        if is_list and is_one_cause and len(below) > 1:
            cause += f" In all, {len(below):,} of {len(lowest_deg):,} sites cannot see a satellite."
        cause += common_hint if is_one_cause else _hint_to_see(place, *longitudes_deg.values())
        yield Fault("", cause, int(point) if is_list else None)


def _cannot_see(key: str, at_deg: float, place: _Places) -> str:
    below = f"it is {-place.elevation_deg(at_deg)[0]:.1f}° below the horizon"
    return f"cannot see the satellite at {key}.longitude_deg = {at_deg:g}: {below}."


def _hint_to_see(places: _Places, *longitudes_deg: float) -> str:
    """Of the slips that bring the satellites into view, the one that puts them highest."""
    lowest_deg = {
        question: min(meant.elevation_deg(at_deg).min() for at_deg in longitudes_deg)
        for question, meant in places.slips()
    }
    best = max(lowest_deg, key=lowest_deg.__getitem__)
    return f" {best}" if lowest_deg[best] >= 0 else ""


def beam_warnings(network: Network) -> Iterator[Fault]:
    """A beam that misses the network hears little of it, and so any limit is met."""
    victim, regions = network.victim, [_places_of(region) for region in network.regions]
    half_width_deg = victim.antenna.rough_half_beamwidth_deg(float(network.frequency_ghz))
    if half_width_deg is None:
        yield from _contour_warnings(network, regions)
        return
    centre, at_deg = _places(victim.beam_lat_deg, victim.beam_lon_deg), victim.longitude_deg

    def angles_deg(aim: _Places, places: _Places) -> np.ndarray:
        return off_beam_deg(at_deg, aim[:2], *places[:2])

    def part_inside(aim: _Places, places: _Places) -> float:
        if not (aim.see(at_deg) and places.see(at_deg)):
            return 0.0
        return float(np.mean(angles_deg(aim, places) <= half_width_deg))

    def explains(question: str, aim: _Places, places: _Places) -> bool:
        """A beam may well graze a network. Only a swap that centres it is then suspected."""
        if is_missed:
            return part_inside(aim, places) > 0
        return question == _SWAPPED and part_inside(aim, places) > _MOSTLY

    by_region_deg = [angles_deg(centre, places) for places in regions]
    off_deg = np.concatenate(by_region_deg)
    is_missed = off_deg.min() > half_width_deg
    if np.mean(off_deg <= half_width_deg) < _HARDLY:
        everywhere = _joined(regions)
        of_beam = centre.hint(lambda slip, meant: explains(slip, meant, everywhere))
        of_sites = everywhere.hint(lambda slip, meant: explains(slip, centre, meant))
        if of_beam or of_sites or off_deg.min() > _FAR_OUTSIDE * half_width_deg:
            cause = (
                f"the victim's beam misses {'every' if is_missed else 'nearly every'} site: the "
                f"nearest is {off_deg.min():.3g}° off its axis, and half its width is "
                f"{half_width_deg:.3g}°."
            )
            # Either side's slip may explain it. The one that sees the satellite lower is suspect.
            sites_deg = np.median(everywhere.elevation_deg(at_deg))
            if of_sites and (not of_beam or sites_deg < centre.elevation_deg(at_deg)[0]):
                key = "regions.0" if len(regions) == 1 else "regions"
                yield Fault(key, f"{cause}{of_sites} If not, check {_BEAM_KEYS}.")
            else:
                otherwise = f"{of_beam} If not, check" if of_beam else " Check these and"
                yield Fault(_BEAM_KEYS, f"{cause}{otherwise} the regions' places.")
            return
    for index, (places, region_deg) in enumerate(zip(regions, by_region_deg, strict=True)):
        if region_deg.min() > half_width_deg and (
            hint := places.hint(
                lambda slip, meant: slip == _SWAPPED and part_inside(centre, meant) > 0
            )
        ):
            yield Fault(f"regions.{index}", f"it lies outside the victim's beam.{hint}")


def _contour_warnings(network: Network, regions: list[_Places]) -> Iterator[Fault]:
    shares = [
        float(region.share) * places.weight / places.weight.sum()
        for region, places in zip(network.regions, regions, strict=True)
    ]
    share = np.concatenate(shares)
    padded = (np.resize(column, padded_length(len(share))) for column in _joined(regions)[:3])
    gains_db = call_compiled(
        _relative_gains_db, without_names(network.victim), network.frequency_ghz, *padded
    )
    held_db = np.asarray(network.victim.antenna.relative_gains_db).min()
    is_beyond = gains_db[: len(share)] < held_db + 1e-4
    if (percent := 100 * share[is_beyond].sum() / share.sum()) > 0:
        cause = f"{percent:.3g} % of the time is sent from beyond the last contour"
        missed = f" The beam misses every site. {_SWAPPED}" if is_beyond.all() else ""
        yield Fault("victim.antenna", f"{cause}, where its {held_db:.3g} dB is held.{missed}")


def _relative_gains_db(victim: Victim, frequency_ghz: Array, *place: Array) -> Array:
    beam = victim.beam(frequency_ghz)
    return beam.gain_dbi(ground_at(*place).position_km) - beam.peak_dbi


def _places(lat_deg: Any, lon_deg: Any, height_m: Any = 0.0, weight: Any = 1.0) -> _Places:
    columns = (np.array(column, float, ndmin=1) for column in (lat_deg, lon_deg, height_m, weight))
    return _Places(*np.broadcast_arrays(*columns))


def _joined(parts: list[_Places]) -> _Places:
    return _Places(*map(np.concatenate, zip(*parts, strict=True)))


def _places_to_see(region: Region, *gso_longitudes_deg: float) -> _Places:
    places = _places_of(region)
    if isinstance(region, Disc) and any(
        places.elevation_deg(at_deg).min() < _CLEAR_DEG for at_deg in gso_longitudes_deg
    ):
        return _places(*call_compiled(Disc.weighted_points, without_names(region)))
    return places


def _places_of(region: Region) -> _Places:
    """For a disc, rough ones: a spiral of equal areas on a sphere."""
    if isinstance(region, SiteList):
        return _places(region.lat_deg, region.lon_deg, region.height_m, region.weight)
    height_m = getattr(region, "height_m", None) or 0.0
    if isinstance(region, Area):
        return _places(region.lat_deg, region.lon_deg, height_m, region.area_km2)
    if not isinstance(region, Disc):
        return _places(*call_compiled(type(region).weighted_points, without_names(region)))
    steps, lat = np.arange(_DISC_POINTS) + 0.5, np.radians(float(region.lat_deg))
    half_rim = float(region.radius_km) / _MEAN_RADIUS_KM / 2
    arc = 2 * np.arcsin(np.sqrt(steps / _DISC_POINTS) * np.sin(half_rim))
    azimuth = np.pi * (3 - np.sqrt(5)) * steps
    northward, eastward = np.sin(arc) * np.cos(azimuth), np.sin(arc) * np.sin(azimuth)
    polar = np.sin(lat) * np.cos(arc) + np.cos(lat) * northward
    outward = np.cos(lat) * np.cos(arc) - np.sin(lat) * northward
    lat_deg = np.degrees(np.arctan2(polar, np.hypot(outward, eastward)))
    lon_deg = float(region.lon_deg) + np.degrees(np.arctan2(eastward, outward))
    return _places(lat_deg, lon_deg, height_m)
