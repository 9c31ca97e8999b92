"""The terms of coordination between geostationary networks: ΔT/T, the arc, and C/I.

They are worst cases with no pointing error, and cover the uplink alone. Densities are e.i.r.p.
densities that, sent from the victim's beam centre toward it, would arrive with the same power.
"""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import population_of
from jaxint.models.terminal_network.references import noise_reference_dbw_hz
from jaxint.models.terminal_network.spot_beams import all_at_once_db
from jaxint.numerics.decibels import from_db, to_db
from jaxint.parameters.records import Scalar, given

TRIGGER_PERCENT = 6.0
# Appendix 5, Table 5-1, for the fixed-satellite service: a band's ends in GHz, and its arc.
_ARCS_DEG = (
    (3.4, 4.2, 7),
    (5.725, 6.725, 7),
    (7.025, 7.075, 7),
    (10.95, 11.2, 6),
    (11.45, 12.75, 6),
    (13.4, 13.65, 6),
    (13.75, 14.5, 6),
    (17.3, 3000, 8),
)
# Rules of Procedure, Section B3: other systems' part of the total noise, and one network's.
_EXTERNAL_NOISE_DB = 1.87
_SINGLE_ENTRY_DB = 12.2


def coordination_arc_deg(frequency_ghz: Scalar) -> Array:
    """The half-width of the coordination arc in a band; 0 where the band has none."""
    low_ghz, high_ghz, arc_deg = jnp.array(_ARCS_DEG, jnp.result_type(frequency_ghz)).T
    return jnp.where((low_ghz <= frequency_ghz) & (frequency_ghz <= high_ghz), arc_deg, 0).max()


def has_coordination_figures(network: Network) -> bool:
    return network.victim.has_noise() or network.victim.carrier_eirp_dbw is not None


def coordination_figures(
    network: Network, sent_dbw_hz: Float[Array, "classes points"]
) -> dict[str, Array]:
    """From the density of each class at each point, which is -inf where it never transmits."""
    victim, own_deg = network.victim, network.satellite.longitude_deg
    figures = {
        "orbital_separation_deg": jnp.abs((victim.longitude_deg - own_deg + 180) % 360 - 180),
        "coordination_arc_deg": coordination_arc_deg(network.frequency_ghz),
    }
    if victim.has_noise():
        i_over_n = from_db(_worst_db(network, sent_dbw_hz) - noise_reference_dbw_hz(network))
        figures["delta_t_over_t_percent"] = 100 * i_over_n
        figures["delta_t_over_t_trigger_percent"] = jnp.full_like(i_over_n, TRIGGER_PERCENT)
        arc_deg, is_noisy = figures["coordination_arc_deg"], i_over_n > TRIGGER_PERCENT / 100
        is_inside = (arc_deg > 0) & (figures["orbital_separation_deg"] <= arc_deg)
        figures["coordination_required"] = (is_inside | (is_noisy & (arc_deg == 0))) + 0 * i_over_n
        figures["coordination_on_request"] = (is_noisy & (arc_deg > 0) & ~is_inside) + 0 * i_over_n
    if victim.carrier_eirp_dbw is not None:
        figures |= _carrier_figures(network, sent_dbw_hz)
    return figures


def _worst_db(network: Network, levels_db: Float[Array, "classes points"]) -> Array:
    """With beams, every transmitter of the worst colour is on, at its beam's worst."""
    if not network.beams:
        return levels_db.max()
    return all_at_once_db(network.beams, population_of(network).beam, levels_db.max(axis=0))


def _carrier_figures(network: Network, sent_dbw_hz: Array) -> dict[str, Array]:
    """Both carriers are digital, and share a centre frequency."""
    victim = network.victim
    carrier_dbw = given(victim.carrier_eirp_dbw)
    if victim.carrier_relative_gain_db is not None:
        carrier_dbw += victim.carrier_relative_gain_db
    wanted_db_hz = to_db(1e6 * given(victim.carrier_bandwidth_mhz))
    # A class of unknown bandwidth fills the wanted band.
    widths_db_hz = jnp.stack(
        [
            wanted_db_hz
            if terminal.bandwidth_mhz is None
            else to_db(1e6 * given(terminal.bandwidth_mhz))
            for terminal in network.terminals
        ]
    )
    overlaps_db_hz = jnp.minimum(widths_db_hz, wanted_db_hz)
    interference_dbw = sent_dbw_hz + overlaps_db_hz[:, None]
    strongest = interference_dbw.max(axis=1).argmax()
    figures = {
        "cir_db": carrier_dbw - _worst_db(network, interference_dbw),
        "bandwidth_factor_db": (overlaps_db_hz - widths_db_hz)[strongest],
        "filled_band_cir_db": carrier_dbw - _worst_db(network, sent_dbw_hz) - wanted_db_hz,
    }
    total_cn_db = [] if victim.required_cn_db is None else [victim.required_cn_db]
    if victim.has_noise():
        figures["cn_db"] = carrier_dbw - noise_reference_dbw_hz(network) - wanted_db_hz
        total_cn_db.append(figures["cn_db"] - _EXTERNAL_NOISE_DB)
    if victim.required_cir_db is not None:
        figures["required_cir_db"] = jnp.asarray(victim.required_cir_db)
    elif total_cn_db:
        figures["required_cir_db"] = jnp.stack(total_cn_db).min() + _SINGLE_ENTRY_DB
    if "required_cir_db" in figures:
        for case in ("cir", "filled_band_cir"):
            figures[f"{case}_margin_db"] = figures[f"{case}_db"] - figures["required_cir_db"]
    return figures
