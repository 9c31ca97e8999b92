"""What makes a network impossible or doubtful. Runs when one is built, on concrete values."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled
from jaxint.models.uplink.coverage import beam_cautions, doubtful_victims, horizon_faults
from jaxint.models.uplink.network import Network
from jaxint.models.uplink.paths import stage_of
from jaxint.models.uplink.terminals import Terminal
from jaxint.parameters.errors import Fault, for_each_cause
from jaxint.parameters.rebuilding import without_names
from jaxint.parameters.records import Relation
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.masks import band_relation, mask_dbw_hz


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
    if not network.site_count():
        cause = "no region is a list of sites. Use regions.*.backoff_db."
        yield Relation("sites.backoff_db", network.sites.backoff_db == 0, cause)


def network_impossibilities(network: Network) -> Iterator[Fault]:
    is_masked = network.relative_to == "mask"

    def of_one(single: Network) -> list[Fault]:
        return [*horizon_faults(single), *(_mask_reference_faults(single) if is_masked else ())]

    return _for_each_victim(network, of_one, lambda: doubtful_victims(network)[0] | is_masked)


def network_cautions(network: Network) -> Iterator[Fault]:
    for key, antenna in _antennas(network):
        yield from (fault.under(key) for fault in antenna.cautions_at(network.frequency_ghz))
    yield from _for_each_victim(network, beam_cautions, lambda: doubtful_victims(network)[1])
    for index, terminal in enumerate(network.terminals):
        if terminal.mask is not None and (stated := terminal.power_key()):
            sent, most = call_compiled(_densities, without_names(terminal), network.frequency_ghz)
            if sent > most + 0.005:
                what = (
                    f"{sent:g}" if stated == "eirp_dbw_hz" else f"its density, {sent:.2f} dB(W/Hz),"
                )
                cause = f"{what} is above the {most:.2f} that its mask allows."
                yield Fault(f"terminals.{index}.{stated}", cause)


def _for_each_victim(
    network: Network,
    check: Callable[[Network], Iterable[Fault]],
    are_doubtful: Callable[[], np.ndarray],
) -> Iterator[Fault]:
    """In a list, a fault that is some victims' alone names the first of them."""
    if not network.victim.count():
        yield from check(network)
        return

    def of_victim(single: Network, is_doubtful: bool) -> list[Fault]:
        return [
            Fault(fault.place, fault.cause)
            if fault.entry is None
            else Fault(f"{fault.place}, entry {fault.entry}", fault.cause)
            for fault in (check(single) if is_doubtful else ())
        ]

    singles = network.split_entries()
    for fault in for_each_cause(map(of_victim, singles, are_doubtful())):
        if fault.entry is None:
            yield fault
        else:
            place = fault.place if fault.place.startswith("victim") else "victim"
            name = "".join(filter(str.isprintable, singles[fault.entry].victim.name or ""))
            cause = f"for {name}, " * bool(name) + f"{fault.place}: " * (place != fault.place)
            yield Fault(place, cause + fault.cause, fault.entry)


def _densities(terminal: Terminal, frequency_ghz: Array) -> tuple[Array, Array]:
    return terminal.on_axis_eirp_dbw_hz(frequency_ghz), terminal.mask_eirp_dbw_hz(frequency_ghz)


def _mask_reference_faults(network: Network) -> Iterator[Fault]:
    angle_deg, limit_dbw_hz = call_compiled(_mask_at_centre, network.bare())
    if not np.isfinite(limit_dbw_hz):
        apart = f"the satellites are {angle_deg:.2f}° apart seen from the beam centre"
        yield Fault("terminals.0.mask", f"{apart}, where the mask sets no limit to refer to.")


def _antennas(network: Network) -> Iterator[tuple[str, Antenna]]:
    yield "victim.antenna", network.victim.antenna
    if network.satellite.antenna is not None:
        yield "satellite.antenna", network.satellite.antenna
    for index, terminal in enumerate(network.terminals):
        yield f"terminals.{index}.antenna", terminal.antenna


def _mask_at_centre(network: Network) -> tuple[Array, Array]:
    stage = stage_of(network)
    angle_deg = stage.separation_deg(stage.victim_beam.centre)
    return angle_deg, mask_dbw_hz(angle_deg, str(network.terminals[0].mask), network.frequency_ghz)
