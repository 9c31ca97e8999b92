"""The `vsat-uplink` scenario."""

from collections.abc import Iterator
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
from jaxint.models.terminal_network.cells import has_cells
from jaxint.models.terminal_network.coordination import (
    coordination_figures,
    has_coordination_figures,
)
from jaxint.models.terminal_network.design import Uplink
from jaxint.models.terminal_network.network import REFERENCES
from jaxint.models.terminal_network.padding import with_padded_regions
from jaxint.models.terminal_network.paths import population_of
from jaxint.models.terminal_network.references import reference_dbw_hz
from jaxint.models.terminal_network.spot_beams import colour_numbers
from jaxint.models.terminal_network.terminals import class_order, eirp_by_class_dbw_hz
from jaxint.models.vsat_uplink.bins import bins_by_axis
from jaxint.models.vsat_uplink.curve import AnalyticCurve
from jaxint.models.vsat_uplink.realisations import has_density, realised_shares
from jaxint.models.vsat_uplink.simulation import DrawnColours, simulated
from jaxint.models.vsat_uplink.summed_curve import SummedCurve, summed_curve, tops_by_colour_db
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.parameters.records import Record, choice, fixed, settings, whole
from jaxint.parameters.seeds import Seeded

_LEAST_SMOOTH_SIGMA_DEG = 0.01
_NO_REALISATIONS = "Poisson realisations need one terminal that is always on, in clear sky."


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
    step_db: float | None = fixed(
        at_least=0.002,
        at_most=0.2,
        unit="dB",
        meaning="The step of the levels on which beams are added; by default 0.02 to 0.05.",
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

    One terminal transmits at a time; its site, its class and its pointing error are random. Where
    the regions name beams, one does so in each, and their powers add up.
    """

    model: ClassVar[str] = "vsat-uplink"
    listed_key: ClassVar[str] = "victim"
    may_hide_places: ClassVar[bool] = True

    method: str = choice(
        "analytic",
        "monte-carlo",
        default="analytic",
        meaning="Whether the curve is integrated or found from random draws.",
    )
    resolution: Resolution = settings(Resolution, meaning="How finely the analytic method works.")
    monte_carlo: MonteCarlo = settings(MonteCarlo, meaning="The draws of the Monte Carlo method.")
    poisson: Poisson = settings(Poisson, meaning="The realisations of regions that have a density.")

    def _warnings(self) -> Iterator[Fault]:
        yield from super()._warnings()
        for index, region in enumerate(self.regions if self.is_summed() else ()):
            if getattr(region, "density_per_km2", None) is not None:
                cause = f"it is not used, and the region is its average. {_NO_REALISATIONS}"
                yield Fault(f"regions.{index}.density_per_km2", cause)

    def at_full_resolution(self) -> "VsatUplink":
        # A sum takes every site's own path gain as it is, so it has no bins to do without.
        bins = self.resolution.bins if self.is_summed() else 0
        if self.method == "analytic" and self.resolution.bins == bins:
            return self
        resolution = with_fields(self.resolution, bins=bins)
        return with_fields(self, method="analytic", resolution=resolution)

    def padded(self) -> "VsatUplink":
        # Padding must not bring bins to a network that is summed site by site.
        bins = self.resolution.bins if bins_by_axis(self, self.resolution.bins) else 0
        padded = with_padded_regions(super().padded())
        return with_fields(padded, resolution=with_fields(self.resolution, bins=bins))

    def part_count(self) -> int:
        return max(colour_numbers(self.beams)) + 1 if self.method == "analytic" else 1

    def smoothed(self) -> "VsatUplink":
        # Without pointing error, each site is a step in the curve.
        def sigmas_deg(scenario: VsatUplink) -> list[Any]:
            return [terminal.pointing_sigma_deg for terminal in scenario.terminals]

        floored_deg = [jnp.maximum(sigma, _LEAST_SMOOTH_SIGMA_DEG) for sigma in sigmas_deg(self)]
        return eqx.tree_at(sigmas_deg, self, floored_deg)

    def _highest_by_point_db(self) -> Array | None:
        if self.beams or self.has_fades():
            return None
        return self._by_class(self._site_by_site().highest_by_point_db())

    def _site_by_site(self, toward: Array | None = None) -> AnalyticCurve:
        """Of one terminal at a time, in clear sky."""
        return AnalyticCurve(self, reference_dbw_hz(self), 0, toward)

    def _by_class(self, by_family: Array) -> Array:
        """A curve's rows in the order of `terminals`, and without its padding."""
        count = sum(region.point_count() for region in self.regions)
        return by_family[class_order(self.terminals), :count]

    def alternatives(self) -> dict[str, Any]:
        if all(region.rain is None for region in self.regions):
            return {}
        dry = tuple(with_fields(region, rain=None) for region in self.regions)
        return {"the sky is clear": with_fields(self, regions=dry)}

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

    def _drawn_curve(self, key: Array | None) -> DrawnCurve | DrawnColours:
        samples, single = self.simulate(key), self._site_by_site()
        if not self.is_summed():
            return DrawnCurve(samples, single.span_db()[1])
        tops_db = tops_by_colour_db(self, single)
        if len(tops_db) == 1:
            return DrawnCurve(samples, tops_db[0])
        return DrawnColours(DrawnCurve(samples, tops_db))

    def bound_of(self, curve: Any, spread: Array) -> Curve | None:
        if has_cells(self):
            return self._analytic_curve(jnp.sign(spread))
        return (
            None if self.method == "analytic" else IntervalBound(curve, spread, curve.span_db()[1])
        )

    def _analytic_curve(self, toward: Array | None = None) -> AnalyticCurve | SummedCurve:
        if self.is_summed():
            return self._summed_curve(self._site_by_site(toward))
        return AnalyticCurve(self, reference_dbw_hz(self), self.resolution.bins, toward)

    def _summed_curve(self, single: AnalyticCurve, kept: Array | float = 1.0) -> SummedCurve:
        is_by_site = not bins_by_axis(self, self.resolution.bins)
        return summed_curve(self, single, self.resolution.step_db, is_by_site=is_by_site, kept=kept)

    @jax.jit
    def simulate(self, key: Array | None = None) -> Samples:
        """Monte Carlo draws of the level, with the boresight turned in three dimensions.

        Without a `key`, `monte_carlo.seed` decides the draws. A list of victims shares them, and
        adds a first axis; several colours of beam add the next. Where the victim hears nothing, the
        level is -999.
        """
        if self.victim.count():
            return self.map_entries(lambda single: single.simulate(key), batch_size=None)
        key = jax.random.key(self.monte_carlo.seed) if key is None else key
        return simulated(in_common_float(self), key, self.monte_carlo.samples)

    def exceedance_by_point(self, levels_db: ArrayLike) -> Array:
        """The percent of its own time for which each point exceeds; points are the last axis.

        It is that of the point alone, in clear sky. A list of victims adds a first axis.
        """
        return _exceedance_by_point(without_names(self), jnp.asarray(levels_db))

    def realisations(self, levels_db: ArrayLike, key: Array | None = None) -> Array:
        """The curve of each Poisson realisation, in percent; realisations are the first axis.

        Regions without `density_per_km2` are the same in each.
        """
        if self.is_summed():
            raise InputError(Fault("regions", _NO_REALISATIONS))
        return _realisations(without_names(self), jnp.asarray(levels_db), key)

    def summary(self, curve: Any) -> dict[str, Array]:
        if not has_coordination_figures(self):
            return {}
        curve = curve.base if isinstance(curve, ShiftedCurve) else curve
        single = curve if isinstance(curve, AnalyticCurve) else self._site_by_site()
        sent_dbw_hz = self._by_class(single.well_pointed_dbw_hz())
        return coordination_figures(self, sent_dbw_hz - self.backoff_db)

    def _site_levels(self, levels_db: Array) -> dict[str, Array]:
        curve = self._site_by_site()
        level_db = self._by_class(curve.well_pointed_dbw_hz()).max(axis=0) - curve.zero_dbw_hz
        if not len(levels_db):
            return {"level_db": level_db}
        percent = curve.exceedance_by_point(levels_db)[:, : len(level_db)]
        columns = {"level_db": level_db, "exceedance_percent": percent}
        if self.is_summed():
            columns["contribution_percent"] = self._contributions_percent(curve, levels_db)
        return columns

    def _contributions_percent(self, single: AnalyticCurve, levels_db: Array) -> Array:
        """Each level's exceedance, shared out by how much of it each point's silence would end."""

        def exceedance(kept: Array) -> Array:
            return self._summed_curve(single, kept).exceedance(levels_db)

        share = population_of(self).share
        percent, pull_back = jax.vjp(exceedance, jnp.ones_like(share))
        (ended,) = jax.vmap(pull_back)(jnp.eye(len(percent), dtype=percent.dtype))
        # A level that is always exceeded is laid to each point by its share of the time.
        ended = jnp.maximum(ended, 0) + 1e-9 * share * (percent[:, None] + 1e-9)
        return percent[:, None] * ended / ended.sum(axis=1, keepdims=True)

    def figures(self, curve: Any, levels_db: Array) -> dict[str, Any]:
        figures = {"eirp_dbw_hz": eirp_by_class_dbw_hz(self.terminals, self.frequency_ghz)}
        if self.method == "monte-carlo":
            low, high = curve.interval(levels_db)
            figures |= {"confidence_low_percent": low, "confidence_high_percent": high}
        if has_density(self) and not self.is_summed():
            quantiles = jnp.array([5, 50, 95], levels_db.dtype)
            analytic = curve if self.method == "analytic" else self._site_by_site()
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
    percent = scenario._site_by_site().exceedance_by_point(levels_db.ravel())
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
