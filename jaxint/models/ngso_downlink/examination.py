"""What an examination checks: each reference dish of the band, and each satellite's pfd."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Iterator
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.models.ngso_downlink.stations import EarthStation
from jaxint.models.protocols import Examined
from jaxint.models.scenario import Report, Scenario
from jaxint.models.sky.describing import long_run_scope
from jaxint.models.sky.long_run import long_run_faults
from jaxint.models.sky.systems import systems_of
from jaxint.numerics.decibels import to_db
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault, InputError, InputWarning, listed
from jaxint.parameters.paths import value_at
from jaxint.radio import article_21, article_22
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.geometry import SPHERE_RADIUS_KM, Ground, east_of
from jaxint.radio.orbits.constellation import Constellation

# S.1503 takes wanted satellites from 10° of elevation, or from 20° at this frequency and above.
_HIGHER_FROM_GHZ = 17.0
# From dB(W/Hz) at 1 km to dB(W/m²) in Article 21's bandwidth.
_TO_PFD_DB = 10 * math.log10(article_21.BANDWIDTH_KHZ / (4e3 * math.pi))


class PfdCheck(eqx.Module):
    """One system's limit under Article 21, wherever one of its satellites is above the horizon."""

    key: str = eqx.field(static=True)
    limit: article_21.PfdLimit

    def at(self, scenario: Any, points: Float[Array, "3 points"]) -> dict[str, Array]:
        """Each result is shaped (shells, points).

        A point's coordinates run from 0 to 1. They span the satellite's latitude, the bearing from
        it to the ground, and its elevation there.
        """
        rules: Constellation = value_at(scenario, self.key)
        bearing, elevation_deg = math.tau * points[1], 90 * points[2]
        elevation, found = jnp.radians(elevation_deg), []
        for index, shell in enumerate(rules.all_shells().values()):
            # East is not defined at a pole.
            lat_deg = jnp.minimum(shell.highest_latitude_deg(), 89.99) * (2 * points[0] - 1)
            lat, radius_km = jnp.radians(lat_deg), shell.radius_km()
            below = Vector3(jnp.cos(lat), 0 * lat, jnp.sin(lat))
            arc = jnp.arccos(SPHERE_RADIUS_KM / radius_km * jnp.cos(elevation)) - elevation
            east = east_of(below)
            aside = east.times(jnp.sin(bearing)).plus(below.cross(east).times(jnp.cos(bearing)))
            up = below.times(jnp.cos(arc)).plus(aside.times(jnp.sin(arc)))
            ground = Ground(up.times(jnp.asarray(SPHERE_RADIUS_KM)), up)
            path_km = below.times(radius_km).minus(ground.position_km)
            pfd_db = _pfd_dbw_m2(rules, scenario.frequency_ghz, ground, path_km, index)
            found.append((pfd_db, self.limit.at(elevation_deg, index), elevation_deg, lat_deg))
        names = ("pfd_dbw_m2", "limit_dbw_m2", "elevation_deg", "satellite_lat_deg")
        return dict(zip(names, map(jnp.stack, zip(*found, strict=True)), strict=True))


def _pfd_dbw_m2(
    rules: Constellation, frequency_ghz: Array, ground: Ground, path_km: Vector3, shell: int
) -> Array:
    """A random e.i.r.p. counts at its highest."""
    usual_db = rules.usual_dbw_hz() + _TO_PFD_DB
    if rules.masks():
        return usual_db + rules.mask_shape_db(ground, path_km, shell)
    satellite_km, states = ground.position_km.plus(path_km), jnp.arange(len(rules.state_chances()))
    in_state = functools.partial(rules.shape_db, frequency_ghz, satellite_km, path_km)
    return usual_db + jax.vmap(in_state)(states).max(axis=0) - to_db(path_km.dot(path_km))


def examined(scenario: Any) -> Examined:
    """`scenario` is a concrete `NgsoDownlink`."""
    systems, frequency_ghz = systems_of(scenario), float(scenario.frequency_ghz)
    for key, rules in systems.items():
        if rules.ephemeris is not None:
            raise InputError(Fault(key, "an examination takes Walker shells, not real satellites."))
        if faults := list(long_run_faults(rules, key)):
            raise InputError(*faults)
    is_aggregate = len(systems) > 1
    regulation = "Resolution 76" if is_aggregate else "Article 22"
    if not (names := article_22.tables_at(frequency_ghz, is_aggregate)):
        tables = [name for name in article_22.TABLES if name.startswith(regulation[-2:])]
        bands = sorted({band for name in tables for band in article_22.bands_ghz(name)})
        covered = ", ".join(f"{low:g} to {high:g}" for low, high in bands)
        cause = f"{regulation} limits epfd down at {covered} GHz, not at {frequency_ghz:g} GHz."
        raise InputError(Fault("frequency_ghz", cause))
    limits = {key: article_21.pfd_limit(rules, frequency_ghz) for key, rules in systems.items()}
    checks = {key: PfdCheck(key, limit) for key, limit in limits.items() if limit is not None}
    return Examined(
        {name: _with_dish(scenario, name) for name in names},
        20.0 if frequency_ghz >= _HIGHER_FROM_GHZ else 10.0,
        checks,
        systems,
        regulation,
        [f"on epfd down at {frequency_ghz:g} GHz", *long_run_scope(scenario)],
        list(_notes(scenario, names, has_pfd_limit=bool(checks))),
        {"long_run.samples": scenario.long_run._solving_samples()},
    )


def _with_dish(scenario: Any, name: str) -> Scenario:
    dish = Antenna(pattern=article_22.reference_pattern(name), diameter_m=article_22.dish_m(name))
    with warnings.catch_warnings():
        # Building the given scenario has warned already, and the dish is the Regulations' own.
        warnings.simplefilter("ignore", InputWarning)
        return dataclasses.replace(
            scenario,
            method="long-run",
            quantity="epfd",
            reference_bandwidth_khz=article_22.BANDWIDTH_KHZ,
            epfd_limit=name,
            limits=(),
            path_loss_db=None,
            report=Report(),
            station=EarthStation(lat_deg=0.0, lon_deg=0.0, gso_longitude_deg=0.0, antenna=dish),
        )


def _notes(scenario: Any, names: list[str], has_pfd_limit: bool) -> Iterator[str]:
    frequency_ghz, is_aggregate = float(scenario.frequency_ghz), names[0].startswith("76")
    if is_aggregate:
        yield (
            "Resolution 76 limits the sum of all systems in the band; this covers only those "
            "given. Each must also meet Article 22 alone, which is not examined here."
        )
    above = article_22.tables_at(frequency_ghz + 1e-6, is_aggregate)
    if others := [
        *dict.fromkeys(article_22.family_of(name) for name in above if name not in names)
    ]:
        yield (
            f"Table {listed(others)} starts at {frequency_ghz:g} GHz and is NOT examined. If the "
            "emission reaches above that, examine a higher frequency too."
        )
    if not has_pfd_limit:
        yield f"Table 21-4 of Article 21 sets no limit on the pfd at {frequency_ghz:g} GHz."
    if scenario.limits or scenario.path_loss_db is not None:
        yield "The scenario's own limits, and any fixed path loss, are not used."
