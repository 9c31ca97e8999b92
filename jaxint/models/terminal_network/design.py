"""What an optimiser needs to know of an uplink network's keys."""

import re
from collections.abc import Iterable, Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxint.models.lists import for_each_entry
from jaxint.models.terminal_network.checks import (
    network_impossibilities,
    network_relations,
    network_warnings,
)
from jaxint.models.terminal_network.network import REFERENCES, Network
from jaxint.models.terminal_network.paths import population_of, stage_of
from jaxint.models.terminal_network.site_table import site_table
from jaxint.models.terminal_network.terminals import POWER_KEYS
from jaxint.parameters.errors import Fault
from jaxint.parameters.paths import field_key
from jaxint.parameters.records import Relation

_SITES = re.compile(r"sites\.backoff_db(?:\.(\d+))?")
# Keeps a bound that a mask sets clear of rounding.
_INSIDE_MASK_DB = 1e-4


class Uplink(Network):
    """The base of the uplink models."""

    def _relations(self) -> Iterator[Relation]:
        return network_relations(self)

    def _impossibilities(self) -> Iterator[Fault]:
        return network_impossibilities(self)

    def _warnings(self) -> Iterator[Fault]:
        return network_warnings(self)

    def shift_keys(self) -> dict[str, float]:
        return {"backoff_db": -1}

    def reference_warnings(self, keys: Iterable[str]) -> Iterator[Fault]:
        reference = REFERENCES[self.relative_to]
        # A ratio of two interferences, as location-grid's level is, has no reference in it.
        if self.relative_to == "noise" or reference not in self.level_name():
            return
        in_reference = self._reference_keys()
        if moving := [key for key in keys if any(_overlap(key, other) for other in in_reference)]:
            yield Fault(
                ", ".join(dict.fromkeys(moving)),
                f'changing this moves 0 dB itself, which relative_to = "{self.relative_to}" puts '
                f"at {reference}. More interference can then read as a wider margin. "
                'To compare I/N, set relative_to = "noise" and victim.noise_temperature_k.',
            )

    def _reference_keys(self) -> list[str]:
        """What sets the power that the victim receives from the reference."""
        keys = ["frequency_ghz", "satellite.longitude_deg"]
        keys += [f"victim.{key}" for key in ("longitude_deg", "beam_lat_deg", "beam_lon_deg")]
        has_peak = self.victim.antenna.peak_gain_dbi is not None
        keys.append("victim.antenna.peak_gain_dbi" if has_peak else "victim.antenna")
        if self.relative_to == "first-terminal":
            keys += [f"terminals.0.{key}" for key in ("antenna", *POWER_KEYS)]
            if self.terminals[0].power_key() in POWER_KEYS[1:]:
                keys.append("terminals.0.bandwidth_mhz")
        if self.relative_to == "mask" or self.terminals[0].power_key() is None:
            keys.append("terminals.0.mask")
        return keys

    def time_share(self, key: str) -> ArrayLike:
        population = population_of(self)
        if found := _SITES.fullmatch(key):
            return self._of_sites(population.share, found[1])
        if found := re.fullmatch(
            r"terminals\.(\d+)\.(backoff_db|eirp_dbw_hz|eirp_dbw|power_dbw)", key
        ):
            return jnp.sum(population.share * population.mix[int(found[1])])
        if found := re.fullmatch(r"regions\.(\d+)\.backoff_db", key):
            return population.share[self.points_of(int(found[1]))].sum()
        if found := re.fullmatch(r"beams\.(\d+)\.backoff_db", key):
            return jnp.where(population.beam == int(found[1]), population.share, 0).sum()
        return 1.0

    def usual_bounds(self, key: str) -> tuple[ArrayLike, ArrayLike]:
        if "backoff_db" in key.split("."):
            return 0.0, np.inf
        if field_key(key) not in ("victim.longitude_deg", "satellite.longitude_deg"):
            return super().usual_bounds(key)
        # A satellite stays on its own side of the other.
        moving, other = (self.victim, self.satellite)[:: 1 if key.startswith("victim") else -1]
        east_deg = (moving.longitude_deg - other.longitude_deg + 180) % 360 - 180
        other_deg = moving.longitude_deg - east_deg
        least_deg = jnp.where(east_deg >= 0, other_deg, -np.inf)
        most_deg = jnp.where(east_deg >= 0, np.inf, other_deg)
        if np.ndim(moving.longitude_deg) == 0:
            return least_deg.max(), most_deg.min()
        entry = key.removeprefix("victim.longitude_deg").lstrip(".")
        return (
            (least_deg[int(entry)], most_deg[int(entry)])
            if entry.isdecimal()
            else (least_deg, most_deg)
        )

    def firm_bounds(self, key: str) -> tuple[ArrayLike, ArrayLike]:
        """Under a mask, each site's back-off has a floor of its own."""
        if not ((found := _SITES.fullmatch(key)) and (by_class := self._headroom_by_point_db())):
            return super().firm_bounds(key)
        headroom_db = self._of_sites(jnp.stack(list(by_class.values())).min(axis=0), None)
        floor_db = self.sites.backoff_db - headroom_db
        floor_db = jnp.where(jnp.abs(floor_db) < 1e-6, 0, floor_db + _INSIDE_MASK_DB)
        return floor_db if found[1] is None else floor_db[int(found[1])], np.inf

    def highest_levels_db(self, key: str) -> Array | None:
        """Against one victim."""
        if "backoff_db" not in key.split(".") or (levels_db := self._highest_by_point_db()) is None:
            return None
        if found := _SITES.fullmatch(key):
            return self._of_sites(levels_db.max(axis=0), found[1])
        if found := re.fullmatch(r"terminals\.(\d+)\.backoff_db", key):
            return levels_db[int(found[1])].max()
        if found := re.fullmatch(r"regions\.(\d+)\.backoff_db", key):
            return levels_db[:, self.points_of(int(found[1]))].max()
        return None

    def _highest_by_point_db(self) -> Array | None:
        """Shaped (classes, points), if the level is that of one terminal at a time."""
        return None

    def site_table(self) -> dict[str, np.ndarray]:
        return site_table(self, _site_figures)

    def _site_levels(self, levels_db: Array) -> dict[str, Array]:
        """Each point's `level_db`, and its `exceedance_percent` at each level, if it has such.

        `contribution_percent` is given where it is not the product of that and the point's share.
        """
        return {}

    def headroom_db(self) -> dict[str, Array]:
        by_class = self._headroom_by_point_db()
        return {f"terminals.{index}.mask": left_db.min() for index, left_db in by_class.items()}

    def mean_backoff_db(self) -> Array:
        """At each point, all back-offs together, averaged over its classes."""
        population = population_of(self)
        of_classes_db = jnp.stack([terminal.backoff_db for terminal in self.terminals])
        mean_db = jnp.sum(of_classes_db[:, None] * population.mix, axis=0)
        return self.backoff_db + population.backoff_db + mean_db

    def _headroom_by_point_db(self) -> dict[int, Array]:
        population, headroom_db = population_of(self), {}
        for index, terminal in enumerate(self.terminals):
            if terminal.mask is not None:
                left_db = self.backoff_db + terminal.backoff_db + population.backoff_db
                if terminal.power_key():
                    left_db += terminal.mask_eirp_dbw_hz(self.frequency_ghz)
                    left_db -= terminal.on_axis_eirp_dbw_hz(self.frequency_ghz)
                headroom_db[index] = jnp.where(population.mix[index] > 0, left_db, 1000)
        return headroom_db

    def _of_sites(self, by_point: Array, entry: str | None) -> Array:
        is_site = self.is_site()
        by_site = by_point if is_site.all() else by_point[np.flatnonzero(is_site)]
        return by_site if entry is None else by_site[int(entry)]


def _site_figures(network: Uplink) -> tuple[dict[str, Array], dict[str, Array]]:
    """Those that all victims share, and those of each."""
    population = population_of(network)

    def of_victim(single: Uplink) -> dict[str, Array]:
        stage, ground = stage_of(single), population.ground()
        levels_db = jnp.array([limit.level_db for limit in single.limits], population.share.dtype)
        return {
            "off_axis_deg": stage.separation_deg(ground),
            "victim_gain_dbi": stage.victim_beam.gain_dbi(ground.position_km),
            **single._site_levels(levels_db),
        }

    shared = {
        "lat_deg": population.points.lat_deg,
        "lon_deg": population.points.lon_deg,
        "share": population.time_share,
        "beam": population.beam,
        "backoff_db": network.mean_backoff_db(),
    }
    return shared, for_each_entry(network, of_victim)


def _overlap(key: str, other: str) -> bool:
    """Whether one dotted key is the other, or lies within it."""
    steps = zip(key.split("."), other.split("."), strict=False)
    return all(step in ("*", other_step) for step, other_step in steps)
