"""The three levels that interference is measured against.

Each is the e.i.r.p. density that, sent from the victim's beam centre toward it, gives 0 dB.
"""

import math

from jax import Array

from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import stage_of
from jaxint.parameters.records import given
from jaxint.radio.link import BOLTZMANN_J_K, free_space_loss_db, noise_dbw_hz
from jaxint.radio.masks import mask_dbw_hz


def noise_reference_dbw_hz(network: Network) -> Array:
    """The reference of I/N, for a victim whose noise temperature or G/T is known."""
    victim = network.victim
    beam = victim.beam(network.frequency_ghz)
    loss_db = free_space_loss_db(beam.centre_range_km, network.frequency_ghz)
    if victim.g_over_t_db_k is not None:
        return loss_db - victim.g_over_t_db_k + 10 * math.log10(BOLTZMANN_J_K)
    return noise_dbw_hz(given(victim.noise_temperature_k)) + loss_db - beam.peak_dbi


def reference_dbw_hz(network: Network) -> Array:
    if network.relative_to == "noise":
        return noise_reference_dbw_hz(network)
    stage, first = stage_of(network), network.terminals[0]
    angle_deg = stage.separation_deg(stage.victim_beam.centre)
    if network.relative_to == "mask":
        assert first.mask is not None
        return mask_dbw_hz(angle_deg, first.mask, network.frequency_ghz)
    emitter = first.emitter(network.frequency_ghz)
    return emitter.eirp_dbw_hz + emitter.pattern.gain_dbi(angle_deg) - emitter.peak_dbi()
