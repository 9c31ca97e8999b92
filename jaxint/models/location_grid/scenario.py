"""The `location-grid` scenario."""

from collections.abc import Iterator
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.location_grid.comparison import Comparison, SquareGridCurve, compare
from jaxint.models.location_grid.disclosure import disclosure_of
from jaxint.models.location_grid.grids import Grid
from jaxint.models.samples import Samples
from jaxint.models.scenario import SAMPLES, Curve, MonteCarlo, Report
from jaxint.models.uplink.checks import at_once, network_cautions, network_faults
from jaxint.models.uplink.network import REFERENCES, Network
from jaxint.models.uplink.paths import population_of, stage_of
from jaxint.models.uplink.terminals import eirp_by_class_dbw_hz
from jaxint.numerics.precision import in_common_float
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Vector, child, choice, numbers, settings, whole
from jaxint.radio.regions import SiteList

_CONFIDENCE_PERCENT = (10.0, 50.0, 90.0, 99.0)
_BACKOFFS_DB = (0.0, 0.1, 0.2, 0.3, 0.5, 1.0)
_INTERFERENCE_BELOW_TOP_DB = np.arange(30, -1, -3)


class QuasiMonteCarlo(MonteCarlo):
    samples: int = whole(131_072, **SAMPLES)


class GridReport(Report):
    confidence_percent: Vector | None = numbers(None, above=0, below=100)
    interference_levels_db: Vector | None = numbers(None)
    backoffs_db: Vector | None = numbers(None)


class LocationGrid(Network):
    """The actual interference over the estimate made from the nearest grid point."""

    model: ClassVar[str] = "location-grid"
    shown_percent: ClassVar[tuple[float, float]] = (99.0, 0.5)

    grid: Grid = child(Grid)
    relative_to: str = choice(*REFERENCES, default="mask")
    monte_carlo: QuasiMonteCarlo = settings(QuasiMonteCarlo)
    report: GridReport = settings(GridReport)

    def _value_faults(self) -> Iterator[Fault]:
        faults = list(network_faults(self))
        yield from faults
        if not faults:
            lat_deg, lon_deg, is_seen = at_once(_grid_points_in_use, self)
            for point in np.flatnonzero(~is_seen)[:1]:
                where = f"the grid point at {lat_deg[point]:g}, {lon_deg[point]:g}"
                yield Fault("grid", f"{where} is in use, but cannot see both satellites.")

    def _cautions(self) -> Iterator[Fault]:
        return network_cautions(self)

    def level_name(self) -> str:
        return "Actual interference over the estimate from gridded locations"

    def curve(self) -> Curve:
        if self.grid.spacing_km is None:
            return self.simulate()

        def with_spacing(scenario: LocationGrid, spacing_km: Any) -> LocationGrid:
            return eqx.tree_at(lambda each: each.grid.spacing_km, scenario, spacing_km)

        frozen, count = jax.lax.stop_gradient(self), self.monte_carlo.samples
        grid = with_spacing(frozen, self.grid.spacing_km).grid
        return SquareGridCurve(
            with_spacing(self, frozen.grid.spacing_km).simulate(),
            compare(frozen, grid, count, self._key(), on_average=True).ratio,
        )

    def _key(self, key: Array | None = None) -> Array:
        return jax.random.key(self.monte_carlo.seed) if key is None else key

    def simulate(self, key: Array | None = None) -> Samples:
        """Quasi-random draws of the level. Without a `key`, `monte_carlo.seed` decides them."""
        return self.compare(key).ratio

    @jax.jit
    def compare(self, key: Array | None = None) -> Comparison:
        """The same draws, with the actual and the gridded interference of each."""
        scenario = in_common_float(self)
        return compare(scenario, scenario.grid, self.monte_carlo.samples, self._key(key))

    def disclosure(self) -> SiteList:
        """The grid points in use, each with its share of the time and its mix of classes.

        Their number depends on the values, so this cannot be traced.
        """
        return disclosure_of(self, self.grid, self.monte_carlo.samples, self._key())

    def figures(self, levels_db: Array) -> dict[str, Any]:
        def reported(given: Any, default: Any) -> Array:
            return jnp.asarray(default if given is None else given, levels_db.dtype)

        drawn, report = self.compare(), self.report
        confidence_percent = reported(report.confidence_percent, _CONFIDENCE_PERCENT)
        backoffs_db = reported(report.backoffs_db, _BACKOFFS_DB)
        top_db = jnp.ceil(jnp.maximum(drawn.actual.levels_db, drawn.gridded.levels_db).max())
        over_db = reported(report.interference_levels_db, top_db - _INTERFERENCE_BELOW_TOP_DB)
        shortfall = drawn.ratio._replace(levels_db=-drawn.ratio.levels_db - self.backoff_db)
        low, high = drawn.ratio.interval(levels_db)
        return {
            "eirp_dbw_hz": eirp_by_class_dbw_hz(self.terminals, self.frequency_ghz),
            "confidence_low_percent": low,
            "confidence_high_percent": high,
            "confidence_percent": confidence_percent,
            "normalised_error": jnp.percentile(drawn.normalised_error(), confidence_percent),
            "interference_levels_db": over_db,
            "actual_exceedance_percent": drawn.actual.exceedance(over_db),
            "gridded_exceedance_percent": drawn.gridded.exceedance(over_db),
            "backoffs_db": backoffs_db,
            "overestimate_percent": shortfall.exceedance(-backoffs_db),
        }


def _grid_points_in_use(scenario: LocationGrid) -> tuple[Array, Array, Array]:
    grid, ground = scenario.grid, population_of(scenario).ground()
    rounded = grid.nearest(grid.plane(scenario.regions[0]), ground)
    return *rounded.lat_and_lon_deg(), stage_of(scenario).is_seen_from(rounded)
