"""What makes a network impossible or doubtful. Runs when one is built, on concrete values."""

from collections.abc import Iterator

import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.lists import ListScenario, for_each_entry
from jaxint.models.terminal_network.coverage import (
    beam_warnings,
    horizon_faults,
    horizon_warnings,
    may_be_hidden,
    may_be_out_of_view,
    may_miss_the_network,
)
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import population_of, stage_of
from jaxint.models.terminal_network.spot_beams import names_in
from jaxint.models.terminal_network.terminals import Terminal
from jaxint.parameters.errors import Fault, for_each_cause, suggest
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.parameters.records import Relation
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.lists import AntennaList
from jaxint.radio.masks import band_relation, mask_dbw_hz

# Examining one victim of a list takes longer than reading a hundred.
_MOST_EXAMINED = 32


def network_relations(network: Network) -> Iterator[Relation]:
    for key, antenna in _antennas(network):
        yield from (found.under(key) for found in antenna.relations_at(network.frequency_ghz))
    for index, terminal in enumerate(network.terminals):
        if terminal.mask is not None:
            yield band_relation(terminal.mask, network.frequency_ghz).under(f"terminals.{index}")
    all_shares = sum(region.share for region in network.regions)
    yield Relation("regions.*.share", all_shares > 0, "every share is 0.")
    if any(region.class_shares is None for region in network.regions):
        all_shares = sum(terminal.share for terminal in network.terminals)
        yield Relation("terminals.*.share", all_shares > 0, "every share is 0.")
    own = [beam.activity_percent for beam in network.beams if beam.activity_percent is not None]
    if own and len(own) == len(network.beams):
        yield Relation("beams.*.activity_percent", sum(own) > 0, "no beam is ever on.")
    if not network.site_count():
        cause = "no region is a list of sites. Use regions.*.backoff_db."
        yield Relation("sites.backoff_db", network.sites.backoff_db == 0, cause)


def network_impossibilities(network: Network) -> Iterator[Fault]:
    is_masked = network.relative_to == "mask"

    def of_one(single: Network) -> list[Fault]:
        return [*horizon_faults(single), *(_mask_reference_faults(single) if is_masked else ())]

    if not (count := network.victim.count()):
        yield from of_one(network)
        return
    # The first victim's check finds any fault of the network's own satellite.
    is_doubtful = may_be_out_of_view(network) | any(horizon_faults(_with_victim(network, 0)))
    if is_masked:
        _, limits_dbw_hz = call_compiled(_mask_at_centres, network.for_compiling())
        is_doubtful |= ~np.isfinite(limits_dbw_hz[:count])
    found: dict[int, list[Fault]] = {}
    unexamined = []
    for index in np.flatnonzero(is_doubtful).tolist():
        if len(found) == _MOST_EXAMINED:
            unexamined = [Fault("victim", "the victims from here on are not yet examined.", index)]
            break
        if faults := of_one(_with_victim(network, index)):
            found[index] = faults
    yield from (*_for_each_victim(network, found), *unexamined)


def network_warnings(network: Network) -> Iterator[Fault]:
    for key, antenna in _antennas(network):
        yield from (fault.under(key) for fault in antenna.warnings_at(network.frequency_ghz))
    yield from _listed_beam_warnings(network) if network.victim.count() else beam_warnings(network)
    if network.may_hide_places:
        yield from (
            _listed_horizon_warnings(network)
            if network.victim.count()
            else horizon_warnings(network)
        )
    yield from _empty_beam_warnings(network)
    for index, terminal in enumerate(network.terminals):
        if terminal.mask is not None and (stated := terminal.power_key()):
            sent, most = call_compiled(_densities, without_names(terminal), network.frequency_ghz)
            if sent > most + 0.005:
                what = (
                    f"{sent:g}" if stated == "eirp_dbw_hz" else f"its density, {sent:.2f} dB(W/Hz),"
                )
                cause = f"{what} is above the {most:.2f} that its mask allows."
                yield Fault(f"terminals.{index}.{stated}", cause)


def _with_victim(network: Network, index: int) -> Network:
    # Equinox walks through a record at each call of a method, so a list of antennas goes first.
    victim, antenna = network.victim, network.victim.antenna
    if isinstance(antenna, AntennaList):
        victim = with_fields(victim, antenna=antenna.entries[index])
    listed = with_fields(network, victim=victim)
    assert isinstance(listed, ListScenario)
    return listed.entry(index)


def _listed_beam_warnings(network: Network) -> Iterator[Fault]:
    missing, grazing = may_miss_the_network(network)
    examined = [*missing.tolist(), *grazing.tolist()][:_MOST_EXAMINED]
    found = {index: [*beam_warnings(_with_victim(network, index))] for index in examined}
    yield from _for_each_victim(network, found)
    if others := missing[_MOST_EXAMINED:].tolist():
        cause = (
            f"from here on, {len(others):,} more beams may miss the network or a region of it. "
            f"Only the first {_MOST_EXAMINED} such beams are examined."
        )
        yield Fault("victim", cause, others[0])


def _listed_horizon_warnings(network: Network) -> Iterator[Fault]:
    doubtful = np.flatnonzero(may_be_hidden(network)).tolist()
    examined, others = doubtful[:_MOST_EXAMINED], doubtful[_MOST_EXAMINED:]
    found = {index: [*horizon_warnings(_with_victim(network, index))] for index in examined}
    yield from _for_each_victim(network, found)
    if others:
        cause = f"from here on, {len(others):,} more victims may be below some place's horizon."
        yield Fault("victim", cause, others[0])


def _empty_beam_warnings(network: Network) -> Iterator[Fault]:
    """A beam that nothing is in is silent, which a slip in a name must not hide."""
    used = {name for region in network.regions for name in names_in(region)}
    if network.beams and any(region.beam is None for region in network.regions):
        numbers = np.unique(call_compiled(_beams_of_points, network.for_compiling()))
        used |= {network.beams[number].name for number in numbers}
    for index, beam in enumerate(network.beams):
        if beam.name not in used:
            advice = f" {suggest(beam.name, sorted(used))}" if beam.lat_deg is None else ""
            yield Fault(f"beams.{index}", f'no place is in "{beam.name}", so it is silent.{advice}')


def _beams_of_points(network: Network) -> Array:
    return population_of(network).beam


def _for_each_victim(network: Network, found: dict[int, list[Fault]]) -> Iterator[Fault]:
    """In a list, a fault that is some victims' alone names the first of them."""

    def of_victim(index: int) -> list[Fault]:
        return [
            Fault(fault.place, fault.cause)
            if fault.entry is None
            else Fault(f"{fault.place}, entry {fault.entry}", fault.cause)
            for fault in found.get(index, ())
        ]

    for fault in for_each_cause(map(of_victim, range(network.victim.count()))):
        if fault.entry is None:
            yield fault
        else:
            place = fault.place if fault.place.startswith("victim") else "victim"
            name = _with_victim(network, fault.entry).victim.name or ""
            name = "".join(filter(str.isprintable, name))
            cause = fault.cause if place == fault.place else f"{fault.place}: {fault.cause}"
            yield Fault(place, f"for {name}, {cause}" if name else cause, fault.entry)


def _densities(terminal: Terminal, frequency_ghz: Array) -> tuple[Array, Array]:
    return terminal.on_axis_eirp_dbw_hz(frequency_ghz), terminal.mask_eirp_dbw_hz(frequency_ghz)


def _mask_reference_faults(network: Network) -> Iterator[Fault]:
    angle_deg, limit_dbw_hz = call_compiled(_mask_at_centre, network.for_compiling())
    if not np.isfinite(limit_dbw_hz):
        apart = f"the satellites are {angle_deg:.2f}° apart seen from the beam centre"
        yield Fault("terminals.0.mask", f"{apart}, where the mask sets no limit to refer to.")


def _antennas(network: Network) -> Iterator[tuple[str, Antenna]]:
    yield "victim.antenna", network.victim.antenna
    if network.satellite.antenna is not None:
        yield "satellite.antenna", network.satellite.antenna
    for index, terminal in enumerate(network.terminals):
        yield f"terminals.{index}.antenna", terminal.antenna


def _mask_at_centres(network: Network) -> tuple[Array, Array]:
    return for_each_entry(network, _mask_at_centre)


def _mask_at_centre(network: Network) -> tuple[Array, Array]:
    stage = stage_of(network)
    angle_deg = stage.separation_deg(stage.victim_beam.centre)
    return angle_deg, mask_dbw_hz(angle_deg, str(network.terminals[0].mask), network.frequency_ghz)
