"""The points to which locations are rounded (eq. 2)."""

from collections.abc import Iterator
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.file_kinds import FileKinds, PointList
from jaxint.numerics.elementary import gradient_only
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Record, Scalar, Vector, length_faults, number, numbers
from jaxint.radio import plausible
from jaxint.radio.geometry import LATITUDE, LONGITUDE, Ground, ground_at
from jaxint.radio.planes import Plane
from jaxint.radio.regions import Region


class Grid(Record):
    """A square grid of `spacing_km`, or else the points `lat_deg` and `lon_deg`.

    The square grid has a point at its origin, by default the first region's centre.
    """

    file_kinds: ClassVar[FileKinds] = (PointList(),)

    spacing_km: Scalar | None = number(
        None,
        above=0,
        at_most=10_000,
        unit="km",
        plausible=plausible.GRID_SPACING,
        meaning="The distance between the points of a square grid.",
    )
    origin_lat_deg: Scalar | None = number(
        None,
        above=-90,
        below=90,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude of one point of a square grid; by default the first region's centre.",
    )
    origin_lon_deg: Scalar | None = number(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude of that point.",
    )
    lat_deg: Vector | None = numbers(
        None,
        **LATITUDE,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitudes of listed points, in place of a square grid.",
    )
    lon_deg: Vector | None = numbers(
        None,
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitudes of the listed points.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        given = {key for key, value in vars(self).items() if value is not None}
        for pair in ({"lat_deg", "lon_deg"}, {"origin_lat_deg", "origin_lon_deg"}):
            if len(missing := pair - given) == 1:
                yield Fault(missing.pop(), f"missing: {(pair & given).pop()} needs it.")
        if not given & {"spacing_km", "lat_deg", "lon_deg"}:
            yield Fault("", "the grid is empty. Give spacing_km, or a file or lists of points.")
        if self.lat_deg is not None and self.lon_deg is not None:
            for key in sorted(given - {"lat_deg", "lon_deg"}):
                yield Fault(key, "a grid of listed points has none. Give one or the other.")
            yield from length_faults(self, "lat_deg", "lon_deg")

    def plane(self, first_region: Region) -> Plane:
        if self.origin_lat_deg is None or self.origin_lon_deg is None:
            return Plane(ground_at(*first_region.centre_deg()))
        return Plane(ground_at(self.origin_lat_deg, self.origin_lon_deg))

    def nearest(self, plane: Plane, ground: Ground) -> Ground:
        """On a square grid, gradients hold each place's position within its cell fixed."""
        if (spacing_km := self.spacing_km) is None:
            return self._nearest_listed(ground)

        def rounded_km(exact_km: Array) -> Array:
            cells = jax.lax.stop_gradient(exact_km / spacing_km)
            moving_km = exact_km + spacing_km * (jnp.round(cells) - cells)
            real_km = jax.lax.stop_gradient(spacing_km) * jnp.round(cells)
            return real_km + gradient_only(moving_km)

        return plane.ground_at(*map(rounded_km, plane.east_and_north_km(ground)))

    def nearest_on_average(self, plane: Plane, ground: Ground, uniforms: list[Array]) -> Ground:
        """Each place on a grid of its own random origin, which is smooth in the spacing."""
        spacing_km = self.spacing_km
        assert spacing_km is not None
        places_km = zip(plane.east_and_north_km(ground), uniforms, strict=True)
        return plane.ground_at(*(km + spacing_km * (uniform - 0.5) for km, uniform in places_km))

    def _nearest_listed(self, ground: Ground) -> Ground:
        assert self.lat_deg is not None
        assert self.lon_deg is not None
        points = ground_at(self.lat_deg, self.lon_deg)
        points_km, place_km = jax.lax.stop_gradient((points.position_km, ground.position_km))

        def keep_nearer(index: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
            gap_km = place_km.minus(jax.tree.map(lambda axis: axis[index], points_km))
            gap_km2 = gap_km.dot(gap_km)
            nearer = jnp.where(gap_km2 < best[0], index, best[1]).astype(jnp.int32)
            return jnp.minimum(gap_km2, best[0]), nearer

        none = (jnp.full_like(place_km.x, jnp.inf), jnp.zeros(place_km.x.shape, jnp.int32))
        _, chosen = jax.lax.fori_loop(0, len(self.lat_deg), keep_nearer, none)
        return jax.tree.map(lambda axis: axis[chosen], points)
