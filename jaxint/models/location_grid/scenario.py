"""The `location-grid` scenario."""

from collections.abc import Iterator
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.backend.programs import call_compiled
from jaxint.models.curves import Curve
from jaxint.models.location_grid.comparison import AverageGrid, Comparison, SquareGridCurve, compare
from jaxint.models.location_grid.disclosure import disclosure_of
from jaxint.models.location_grid.figures import GridReport, figures_of
from jaxint.models.location_grid.grids import Grid
from jaxint.models.samples import Samples
from jaxint.models.scenario import SAMPLES, MonteCarlo
from jaxint.models.terminal_network.design import Uplink
from jaxint.models.terminal_network.network import REFERENCES
from jaxint.models.terminal_network.padding import with_padded_regions
from jaxint.models.terminal_network.paths import population_of, stage_of
from jaxint.models.terminal_network.terminals import eirp_by_class_dbw_hz
from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import child, choice, settings, whole
from jaxint.radio.regions import SiteList


class QuasiMonteCarlo(MonteCarlo):
    """The settings of a quasi-Monte Carlo simulation."""

    samples: int = whole(131_072, **SAMPLES, meaning="The number of quasi-random draws.")


class LocationGrid(Uplink):
    """The error from disclosing terminals' locations only on a grid (Report ITU-R S.2362).

    The level is the actual interference over the estimate from the nearest grid point, in dB.
    """

    model: ClassVar[str] = "location-grid"
    shown_percent: ClassVar[tuple[float, float]] = (99.0, 0.5)

    grid: Grid = child(Grid, meaning="The points to which locations are rounded.")
    relative_to: str = choice(
        *REFERENCES,
        default="mask",
        meaning="What the actual and the gridded interference are each relative to.",
    )
    monte_carlo: QuasiMonteCarlo = settings(QuasiMonteCarlo, meaning="The quasi-random draws.")
    report: GridReport = settings(GridReport, meaning="What a result reports.")

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        if count := self.victim.count():
            cause = f"expected one victim, not {count}. Only vsat-uplink takes a list of them."
            yield Fault("victim", cause)

    def _impossibilities(self) -> Iterator[Fault]:
        faults = list(super()._impossibilities())
        yield from faults
        if not faults:
            lat_deg, lon_deg, is_seen = call_compiled(_grid_points_in_use, self.for_compiling())
            for point in np.flatnonzero(~is_seen)[:1]:
                where = f"the grid point at {lat_deg[point]:g}, {lon_deg[point]:g}"
                yield Fault("grid", f"{where} is in use, but cannot see both satellites.")

    def level_name(self) -> str:
        return "Actual interference over the estimate from gridded locations"

    def curve(self) -> Curve:
        if self.grid.spacing_km is None:
            return self.simulate()

        # Only the spacing moves in the average, and all else only on the real grid.
        frozen = jax.lax.stop_gradient(self)
        real = with_fields(self, grid=with_fields(self.grid, spacing_km=frozen.grid.spacing_km))
        average = AverageGrid(
            frozen, frozen.grid, jax.random.key_data(self._key()), self.monte_carlo.samples
        )
        return SquareGridCurve(real.simulate(), average, jnp.asarray(self.grid.spacing_km))

    def bound_of(self, curve: Any, spread: Array) -> Curve | None:
        # The interval is that of independent draws, whose error is some four times that of these.
        return super().bound_of(curve, jnp.minimum(spread, 1 + (spread - 1) / 4))

    def padded(self) -> "LocationGrid":
        return with_padded_regions(self)

    def curve_without_gradient(self) -> Curve:
        return self.compare()

    def curve_in_sweep(self, index: Array | int) -> Curve:
        return self.simulate(jax.random.fold_in(self._key(), index))

    def _key(self, key: Array | None = None) -> Array:
        return jax.random.key(self.monte_carlo.seed) if key is None else key

    def simulate(self, key: Array | None = None) -> Samples:
        """Quasi-random draws of the level. Without a `key`, `monte_carlo.seed` decides them."""
        return self.compare(key).ratio

    def compare(self, key: Array | None = None) -> Comparison:
        """The same draws, with the actual and the gridded interference of each."""
        scenario = in_common_float(self)
        return compare(scenario, scenario.grid, self.monte_carlo.samples, self._key(key))

    def disclosure(self) -> SiteList:
        """The grid points in use, each with its share of the time and its mix of classes.

        Their number depends on the values, so this cannot be traced.
        """
        return disclosure_of(self, self.grid, self.monte_carlo.samples, self._key())

    def figures(self, curve: Any, levels_db: Array) -> dict[str, Any]:
        eirp = {"eirp_dbw_hz": eirp_by_class_dbw_hz(self.terminals, self.frequency_ghz)}
        return eirp | figures_of(curve, self.report, self.backoff_db, levels_db)


def _grid_points_in_use(scenario: LocationGrid) -> tuple[Array, Array, Array]:
    grid, ground = scenario.grid, population_of(scenario).ground()
    rounded = grid.nearest(grid.plane(scenario.regions[0]), ground)
    return *rounded.lat_and_lon_deg(), stage_of(scenario).is_seen_from(rounded)
