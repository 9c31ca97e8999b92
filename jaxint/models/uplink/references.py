"""The three levels that interference is measured against.

Each is the e.i.r.p. density that, sent from the victim's beam centre toward it, gives 0 dB.
"""

from jax import Array

from jaxint.models.uplink.network import Network
from jaxint.models.uplink.paths import stage_of
from jaxint.radio.link import free_space_loss_db, noise_dbw_hz
from jaxint.radio.masks import mask_dbw_hz


def reference_dbw_hz(network: Network) -> Array:
    stage, first = stage_of(network), network.terminals[0]
    beam = stage.victim_beam
    if network.relative_to == "noise":
        assert network.victim.noise_temperature_k is not None
        loss_db = free_space_loss_db(beam.centre_range_km, network.frequency_ghz)
        return noise_dbw_hz(network.victim.noise_temperature_k) + loss_db - beam.peak_dbi
    angle_deg = stage.separation_deg(beam.centre)
    if network.relative_to == "mask":
        assert first.mask is not None
        return mask_dbw_hz(angle_deg, first.mask, network.frequency_ghz)
    emitter = first.emitter(network.frequency_ghz)
    return emitter.eirp_dbw_hz + emitter.pattern.gain_dbi(angle_deg) - emitter.peak_dbi()
