"""The `troposcatter` scenario and its curve, by equation 45 of ITU-R P.452-16."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxint.plugins import Fault, Plausible, Record, Relation, Scalar, Scenario, child, number
from jaxint.radio import Antenna, noise_dbw_hz

_EARTH_RADIUS_KM = 6371.0
_STATED_PERCENT = (0.001, 50.0)
# The curve is within 1e-10 % of its ends this far from the median.
_REACH_DB = 57.0


class Station(Record):
    """One end of the path."""

    antenna: Antenna = child(Antenna, meaning="The station's antenna.")
    off_axis_deg: Scalar = number(
        0.0,
        at_least=0,
        at_most=180,
        unit="°",
        plausible=Plausible(),
        meaning="The off-axis angle of the horizon toward the other station.",
    )
    horizon_deg: Scalar = number(
        0.0,
        at_least=-10,
        at_most=45,
        unit="°",
        plausible=Plausible(-2, 10, too_high="Is it in milliradians?"),
        meaning="The elevation of that horizon.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        return (fault.under("antenna") for fault in self.antenna.circular_faults())

    def gain_dbi(self, frequency_ghz: Scalar) -> Array:
        return self.antenna.pattern_at(frequency_ghz).gain_dbi(jnp.asarray(self.off_axis_deg))


class ScatterCurve(NamedTuple):
    """The I/N exceeded for p % is 10.1 (-log(p / 50))^0.7 dB over the median; mirrored below."""

    median_db: Array

    def exceedance(self, levels_db: Array) -> Array:
        above_db = levels_db - self.median_db
        # The floor keeps the power's derivatives finite at the median.
        tail = 50 * 10 ** -((jnp.maximum(jnp.abs(above_db), 1e-12) / 10.1) ** (1 / 0.7))
        return jnp.where(above_db > 0, tail, 100 - tail)

    def span_db(self) -> tuple[Array, Array]:
        return self.median_db - _REACH_DB, self.median_db + _REACH_DB

    def ceiling_percent(self) -> float:
        return 100.0


class Troposcatter(Scenario):
    """I/N at a receiver from one transmitter beyond its horizon."""

    model: ClassVar[str] = "troposcatter"
    shown_percent: ClassVar[tuple[float, float]] = (45.0, 0.001)

    frequency_ghz: Scalar = number(
        above=0,
        unit="GHz",
        plausible=Plausible(0.1, 50, too_high="Is it in MHz?"),
        meaning="The frequency.",
    )
    distance_km: Scalar = number(
        above=0,
        unit="km",
        plausible=Plausible(10, 2000, too_high="Is it in metres?"),
        meaning="The length of the path along the ground.",
    )
    power_dbw_hz: Scalar = number(
        unit="dB(W/Hz)",
        plausible=Plausible(-120, 0, too_high="Is it a power, not a density?"),
        meaning="The power density into the transmitter's antenna.",
    )
    noise_temperature_k: Scalar = number(
        above=0, unit="K", plausible=Plausible(10, 10_000), meaning="The receiver's system noise."
    )
    refractivity: Scalar = number(
        325.0, unit="N", plausible=Plausible(250, 400), meaning="The refractivity N₀ at sea level."
    )
    lapse_rate_per_km: Scalar = number(
        45.0,
        below=157,
        unit="N/km",
        plausible=Plausible(20, 90),
        meaning="The fall ΔN of the refractivity through the lowest kilometre.",
    )
    gas_db_per_km: Scalar = number(
        0.0, at_least=0, unit="dB/km", plausible=Plausible(0, 1), meaning="The gases' absorption."
    )
    transmitter: Station = child(Station, meaning="The station that interferes.")
    receiver: Station = child(Station, meaning="The station that suffers the interference.")

    def _relations(self) -> Iterator[Relation]:
        yield Relation("distance_km", self.scatter_angle_mrad() > 0, "the path is line of sight.")
        for index, limit in enumerate(self.limits):
            cause = "the level has no upper bound, so 0 % cannot be met."
            yield Relation(f"limits.{index}.percent", limit.percent > 0, cause)

    def _warnings(self) -> Iterator[Fault]:
        least, most = _STATED_PERCENT
        for index, limit in enumerate(self.limits):
            if not least <= limit.percent <= most:
                yield Fault(
                    f"limits.{index}.percent", f"P.452 is stated for {least} to {most:g} %."
                )

    def level_name(self) -> str:
        return "I/N at the receiver, by tropospheric scatter"

    def verdict_notes(self) -> list[str]:
        return ["Ducting and diffraction are left out, so this verdict errs toward passing."]

    def usual_bounds(self, key: str) -> tuple[float, float]:
        return (10.0, 2000.0) if key == "distance_km" else (-jnp.inf, jnp.inf)

    def scatter_angle_mrad(self) -> Scalar:
        radius_km = _EARTH_RADIUS_KM * 157 / (157 - self.lapse_rate_per_km)
        horizons_deg = self.transmitter.horizon_deg + self.receiver.horizon_deg
        return 1000 * (self.distance_km / radius_km + horizons_deg * jnp.pi / 180)

    def _gains_dbi(self) -> Array:
        frequency_ghz = self.frequency_ghz
        return self.transmitter.gain_dbi(frequency_ghz) + self.receiver.gain_dbi(frequency_ghz)

    def median_loss_db(self) -> Array:
        frequency_ghz = jnp.asarray(self.frequency_ghz)
        frequency_db = 25 * jnp.log10(frequency_ghz) - 2.5 * jnp.log10(frequency_ghz / 2) ** 2
        path_db = 20 * jnp.log10(self.distance_km) + self.gas_db_per_km * self.distance_km
        scatter_db = 0.573 * self.scatter_angle_mrad() - 0.15 * self.refractivity
        coupling_db = 0.051 * jnp.exp(0.055 * self._gains_dbi())
        return 190 + frequency_db + path_db + scatter_db + coupling_db

    def curve(self) -> ScatterCurve:
        received_dbw_hz = self.power_dbw_hz + self._gains_dbi() - self.median_loss_db()
        median_db = received_dbw_hz - noise_dbw_hz(self.noise_temperature_k)
        return ScatterCurve(jnp.where(self.scatter_angle_mrad() > 0, median_db, jnp.nan))

    def summary(self, curve: ScatterCurve) -> dict[str, Array]:
        return {
            "median_loss_db": self.median_loss_db(),
            "scatter_angle_mrad": jnp.asarray(self.scatter_angle_mrad()),
        }
