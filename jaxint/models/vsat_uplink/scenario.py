"""The `vsat-uplink` scenario."""

from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxint.backend.precision import in_common_float
from jaxint.models.bounds import IntervalBound
from jaxint.models.curves import Curve, ShiftedCurve
from jaxint.models.lists import ListScenario, WorstCurve
from jaxint.models.samples import DrawnCurve, Samples
from jaxint.models.scenario import MonteCarlo
from jaxint.models.terminal_network.coordination import (
    coordination_figures,
    has_coordination_figures,
)
from jaxint.models.terminal_network.design import Uplink
from jaxint.models.terminal_network.draws import DIMENSIONS, draw, links_of
from jaxint.models.terminal_network.network import REFERENCES
from jaxint.models.terminal_network.padding import with_padded_regions
from jaxint.models.terminal_network.paths import population_of
from jaxint.models.terminal_network.references import reference_dbw_hz
from jaxint.models.terminal_network.terminals import class_order, eirp_by_class_dbw_hz
from jaxint.models.vsat_uplink.bins import bins_by_axis
from jaxint.models.vsat_uplink.curve import AnalyticCurve
from jaxint.models.vsat_uplink.realisations import has_density, realised_shares
from jaxint.numerics.uniforms import random_uniforms
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.parameters.records import Record, choice, settings, whole
from jaxint.parameters.seeds import Seeded

_LEAST_SMOOTH_SIGMA_DEG = 0.01


class Resolution(Record):
    """The resolution of the analytic method of a `VsatUplink`.

    `bins = 0` sums every site at every level.
    """

    bins: int = whole(
        64,
        at_least=0,
        at_most=65_536,
        meaning="The number of bins of path gain; 0 sums every site at every level.",
    )


class Poisson(Seeded):
    """The realisations of regions whose terminals are a Poisson process."""

    realisations: int = whole(
        500,
        at_least=2,
        at_most=100_000,
        meaning="The number of Poisson realisations behind the spread of the curve.",
    )


class VsatUplink(ListScenario, Uplink):
    """Interference from an MF-TDMA network into an adjacent satellite (Vidal and Fortes, 2016).

    One terminal transmits at a time; its site, its class and its pointing error are random.
    """

    model: ClassVar[str] = "vsat-uplink"
    listed_key: ClassVar[str] = "victim"

    method: str = choice(
        "analytic",
        "monte-carlo",
        default="analytic",
        meaning="Whether the curve is integrated or found from random draws.",
    )
    resolution: Resolution = settings(Resolution, meaning="How finely the analytic method works.")
    monte_carlo: MonteCarlo = settings(MonteCarlo, meaning="The draws of the Monte Carlo method.")
    poisson: Poisson = settings(Poisson, meaning="The realisations of regions that have a density.")

    def at_full_resolution(self) -> "VsatUplink":
        if self.method == "analytic" and self.resolution.bins == 0:
            return self
        return with_fields(self, method="analytic", resolution=Resolution(bins=0))

    def padded(self) -> "VsatUplink":
        # Padding must not bring bins to a network that is summed site by site.
        bins = self.resolution.bins if bins_by_axis(self, self.resolution.bins) else 0
        padded = with_padded_regions(super().padded())
        return with_fields(padded, resolution=Resolution(bins=bins))

    def smoothed(self) -> "VsatUplink":
        # Without pointing error, each site is a step in the curve.
        def sigmas_deg(scenario: VsatUplink) -> list[Any]:
            return [terminal.pointing_sigma_deg for terminal in scenario.terminals]

        floored_deg = [jnp.maximum(sigma, _LEAST_SMOOTH_SIGMA_DEG) for sigma in sigmas_deg(self)]
        return eqx.tree_at(sigmas_deg, self, floored_deg)

    def _highest_by_point_db(self) -> Array:
        return self._by_class(self._site_by_site().highest_by_point_db())

    def _site_by_site(self) -> AnalyticCurve:
        return AnalyticCurve(self, reference_dbw_hz(self), 0)

    def _by_class(self, by_family: Array) -> Array:
        """A curve's rows in the order of `terminals`, and without its padding."""
        count = sum(region.point_count() for region in self.regions)
        return by_family[class_order(self.terminals), :count]

    def level_name(self) -> str:
        return f"Interference over {REFERENCES[self.relative_to]}"

    def verdict_notes(self) -> list[str]:
        if self.victim.carrier_eirp_dbw is None:
            return []
        return [
            "The margins of C/I are reported beside the limits, and are no part of the verdict."
        ]

    def curve(self) -> Curve:
        if self.method == "analytic":
            return super().curve()
        drawn = self.map_entries(lambda single: single._drawn_curve(None), batch_size=None)
        return WorstCurve(drawn) if self.victim.count() else drawn

    def entry_curve(self, index: Array | int) -> Curve:
        if self.method == "analytic":
            return self._analytic_curve()
        return self._drawn_curve(jax.random.fold_in(jax.random.key(self.monte_carlo.seed), index))

    def _drawn_curve(self, key: Array | None) -> DrawnCurve:
        return DrawnCurve(self.simulate(key), self._site_by_site().span_db()[1])

    def bound_of(self, curve: Any, spread: Array) -> Curve | None:
        return (
            None if self.method == "analytic" else IntervalBound(curve, spread, curve.span_db()[1])
        )

    def _analytic_curve(self) -> AnalyticCurve:
        return AnalyticCurve(self, reference_dbw_hz(self), self.resolution.bins)

    @jax.jit
    def simulate(self, key: Array | None = None) -> Samples:
        """Monte Carlo draws of the level, with the boresight turned in three dimensions.

        Without a `key`, `monte_carlo.seed` decides the draws. A list of victims shares them, and
        adds a first axis.
        """
        if self.victim.count():
            return self.map_entries(lambda single: single.simulate(key), batch_size=None)
        scenario = in_common_float(self)
        key = jax.random.key(self.monte_carlo.seed) if key is None else key
        uniforms = random_uniforms(key, DIMENSIONS, self.monte_carlo.samples)
        draws, links = draw(scenario, uniforms), links_of(scenario)
        received_dbw_hz = links.received_dbw_hz(draws.ground, draws, turns_downlink=False)
        zero_dbw_hz, ground = reference_dbw_hz(scenario), population_of(scenario).ground()
        is_possible = links.stage.is_seen_from(ground).all() & jnp.isfinite(zero_dbw_hz)
        levels_db = received_dbw_hz - draws.backoff_db - zero_dbw_hz
        return Samples(jnp.where(is_possible, levels_db, jnp.nan), draws.weight)

    def exceedance_by_point(self, levels_db: ArrayLike) -> Array:
        """The percent of its own time for which each point exceeds; points are the last axis.

        A list of victims adds a first axis.
        """
        return _exceedance_by_point(without_names(self), jnp.asarray(levels_db))

    def realisations(self, levels_db: ArrayLike, key: Array | None = None) -> Array:
        """The curve of each Poisson realisation, in percent; realisations are the first axis.

        Regions without `density_per_km2` are the same in each.
        """
        return _realisations(without_names(self), jnp.asarray(levels_db), key)

    def summary(self, curve: Any) -> dict[str, Array]:
        if not has_coordination_figures(self):
            return {}
        curve = curve.base if isinstance(curve, ShiftedCurve) else curve
        analytic = curve if self.method == "analytic" else self._site_by_site()
        highest_dbw_hz = analytic.well_pointed_dbw_hz().max(axis=1)[class_order(self.terminals)]
        return coordination_figures(self, highest_dbw_hz - self.backoff_db)

    def _site_levels(self, levels_db: Array) -> dict[str, Array]:
        curve = self._site_by_site()
        level_db = self._by_class(curve.well_pointed_dbw_hz()).max(axis=0) - curve.zero_dbw_hz
        if not len(levels_db):
            return {"level_db": level_db}
        percent = curve.exceedance_by_point(levels_db)[:, : len(level_db)]
        return {"level_db": level_db, "exceedance_percent": percent}

    def figures(self, curve: Any, levels_db: Array) -> dict[str, Any]:
        figures = {"eirp_dbw_hz": eirp_by_class_dbw_hz(self.terminals, self.frequency_ghz)}
        if self.method == "monte-carlo":
            low, high = curve.interval(levels_db)
            figures |= {"confidence_low_percent": low, "confidence_high_percent": high}
        if has_density(self):
            quantiles = jnp.array([5, 50, 95], levels_db.dtype)
            analytic = curve if self.method == "analytic" else self._analytic_curve()
            realised = _realised(self, analytic.exceedance_by_point(levels_db), None)
            low, median, high = jnp.percentile(realised, quantiles, axis=0)
            figures |= {
                "poisson_low_percent": low,
                "poisson_median_percent": median,
                "poisson_high_percent": high,
            }
        return figures


@jax.jit
def _exceedance_by_point(scenario: VsatUplink, levels_db: Array) -> Array:
    if scenario.victim.count():
        return scenario.map_entries(lambda single: _exceedance_by_point(single, levels_db))
    scenario, levels_db = in_common_float((scenario, levels_db))
    percent = scenario._analytic_curve().exceedance_by_point(levels_db.ravel())
    count = sum(region.point_count() for region in scenario.regions)
    return percent[:, :count].reshape(*levels_db.shape, count)


@jax.jit
def _realisations(scenario: VsatUplink, levels_db: Array, key: Array | None) -> Array:
    if scenario.victim.count():
        return scenario.map_entries(lambda single: _realisations(single, levels_db, key))
    scenario, levels_db = in_common_float((scenario, levels_db))
    return _realised(scenario, _exceedance_by_point(scenario, levels_db), key)


def _realised(scenario: VsatUplink, by_point: Array, key: Array | None) -> Array:
    key = jax.random.key(scenario.poisson.seed) if key is None else key
    by_point = by_point[..., : sum(region.point_count() for region in scenario.regions)]
    keys = jax.random.split(key, scenario.poisson.realisations)
    return jax.lax.map(
        lambda drawn: jnp.dot(by_point, realised_shares(scenario, drawn), precision="highest"),
        keys,
        batch_size=next(size for size in range(20, 0, -1) if len(keys) % size == 0),
    )
