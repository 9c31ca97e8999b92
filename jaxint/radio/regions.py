"""Where terminals stand. Every kind of region comes down to weighted points."""

import abc
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import as_floats
from jaxint.numerics.uniforms import pick
from jaxint.parameters import reading
from jaxint.parameters.errors import Fault
from jaxint.parameters.groups import group_name
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    Vector,
    child,
    labels,
    length_faults,
    number,
    numbers,
    text,
    whole,
)
from jaxint.parameters.rules import LabelColumns, SiteNames
from jaxint.radio import plausible
from jaxint.radio.cells import Cell
from jaxint.radio.geometry import (
    LATITUDE,
    LONGITUDE,
    destination_deg,
    gaussian_radius_km,
    ground_at,
)
from jaxint.radio.rain.uplinks import Rain

DEFAULT_POINTS = 8192
POINTS: dict[str, Any] = {"at_least": 16, "at_most": 4_000_000}
HEIGHT: dict[str, Any] = {"at_least": -500, "at_most": 100_000}
_GOLDEN_TURN = (3 - math.sqrt(5)) / 2


class Points(NamedTuple):
    """`weight` is relative; for a surface it is the area in km² that each point stands for."""

    lat_deg: Array
    lon_deg: Array
    height_m: Array
    weight: Array


class Region(Record):
    """`class_shares` is the region's own mix, with one share for each terminal class."""

    name: str | None = text(meaning="The region's name in tables, plots and the report.")
    share: Scalar = number(
        1.0,
        at_least=0,
        plausible=plausible.ANY,
        meaning="The region's relative share of the time, within its beam if it has one.",
    )
    backoff_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.BACKOFF,
        meaning="The back-off that lowers every terminal in the region.",
    )
    class_shares: Vector | None = numbers(
        None,
        at_least=0,
        plausible=plausible.ANY,
        meaning="The region's own mix, with one share for each class of terminal.",
    )
    beam: Any = group_name(None, meaning="The name of the network's beam that serves the region.")
    rain: Rain | None = child(Rain, None, meaning="The region's rain; by default the sky is clear.")

    @abc.abstractmethod
    def weighted_points(self) -> Points: ...

    @abc.abstractmethod
    def point_count(self) -> int: ...

    def _kept_with_new_source(self) -> list[str]:
        has_one_mix = self.class_shares is not None and self.class_shares.ndim == 1
        return super()._kept_with_new_source() + (["class_shares"] if has_one_mix else [])

    def draw(self, first: Array, second: Array, third: Array) -> tuple[Points, Array]:
        """Places from uniform numbers, each with the index of a point that stands for it.

        A place's `weight` is the chance of what was picked for it.
        """
        points = self.weighted_points()
        index, _ = pick(points.weight, first)
        points = points._replace(weight=points.weight / points.weight.sum())
        return Points(*(column[index] for column in points)), index

    def centre_deg(self) -> tuple[Array, Array]:
        lat_deg, lon_deg, _, weight = self.weighted_points()
        mean = jax.tree.map(
            lambda axis: jnp.average(axis, weights=weight), ground_at(lat_deg, lon_deg)
        )
        return mean.lat_and_lon_deg()

    def _relations(self) -> Iterator[Relation]:
        if self.class_shares is not None:
            yield Relation("class_shares", self.class_shares.any(), "every share is 0.")


class Surface(Region):
    """Terminals spread evenly. `density_per_km2` makes them a Poisson process."""

    density_per_km2: Scalar | None = number(
        None,
        above=0,
        unit="per km²",
        plausible=plausible.DENSITY,
        meaning="The density of terminals, which makes them a Poisson process.",
    )
    height_m: Scalar | None = number(
        None,
        **HEIGHT,
        unit="m",
        plausible=plausible.HEIGHT,
        meaning="The terminals' height above the ellipsoid; by default 0.",
    )

    def _height_m(self) -> Scalar:
        return 0.0 if self.height_m is None else self.height_m


class Disc(Surface):
    """A circular region over which terminals are spread evenly.

    It is all the ground within `radius_km` of a centre, and is integrated with about `points`
    points.
    """

    lat_deg: Scalar = number(
        **LATITUDE,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude of the disc's centre.",
    )
    lon_deg: Scalar = number(
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude of the disc's centre.",
    )
    radius_km: Scalar = number(
        above=0,
        at_most=10_000,
        unit="km",
        plausible=plausible.RADIUS,
        meaning="The disc's radius, along the ground.",
    )
    points: int = whole(
        DEFAULT_POINTS, **POINTS, meaning="About how many points stand for the disc."
    )

    def _rings_and_spokes(self) -> tuple[int, int]:
        rings = math.isqrt(self.points // 2)
        return rings, self.points // rings

    def point_count(self) -> int:
        return math.prod(self._rings_and_spokes())

    def weighted_points(self) -> Points:
        lat_deg, lon_deg, radius_km = as_floats(self.lat_deg, self.lon_deg, self.radius_km)
        rings, spokes = self._rings_and_spokes()
        nodes, weights = np.polynomial.legendre.leggauss(rings)
        # Rings are staggered so that no contour of a beam meets a whole spoke at once.
        turns = (np.arange(spokes) + (_GOLDEN_TURN * np.arange(rings)[:, None]) % 1) / spokes
        along, width, azimuth_deg = (
            jnp.asarray(np.broadcast_to(values, turns.shape).ravel(), radius_km.dtype)
            for values in ((nodes[:, None] + 1) / 2, weights[:, None] / 2, 360 * turns)
        )
        sphere_km = gaussian_radius_km(lat_deg)
        circle_km = 2 * jnp.pi * sphere_km * jnp.sin(along * radius_km / sphere_km)
        area_km2 = circle_km / spokes * width * radius_km
        lat_deg, lon_deg = destination_deg(lat_deg, lon_deg, azimuth_deg, along * radius_km)
        return Points(lat_deg, lon_deg, jnp.full_like(lat_deg, self._height_m()), area_km2)

    def draw(self, first: Array, second: Array, third: Array) -> tuple[Points, Array]:
        lat_deg, lon_deg = self.centre_deg()
        diameter_km = 2 * gaussian_radius_km(lat_deg)
        half_arc = jnp.arcsin(jnp.sqrt(first) * jnp.sin(self.radius_km / diameter_km))
        place_deg = destination_deg(lat_deg, lon_deg, 360 * second, half_arc * diameter_km)
        places = _listed_points(*place_deg, self._height_m(), 1.0)
        return places, jnp.zeros(first.shape, jnp.int32)

    def centre_deg(self) -> tuple[Array, Array]:
        return jnp.asarray(self.lat_deg), jnp.asarray(self.lon_deg)


class Area(Surface):
    """A region of any shape, over which terminals are spread evenly.

    It is held as the centres and areas of small cells. Give `file`, or `outline_lon_deg` and
    `outline_lat_deg`, to have polygons cut into cells.
    """

    lat_deg: Vector = numbers(
        **LATITUDE,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude of each cell's centre.",
    )
    lon_deg: Vector = numbers(
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude of each cell's centre.",
    )
    area_km2: Vector = numbers(
        above=0, unit="km²", plausible=plausible.CELL_AREA, meaning="The area of each cell."
    )

    def point_count(self) -> int:
        return len(self.lat_deg)

    def weighted_points(self) -> Points:
        return _listed_points(self.lat_deg, self.lon_deg, self._height_m(), self.area_km2)

    def draw(self, first: Array, second: Array, third: Array) -> tuple[Points, Array]:
        """Anywhere in a cell, which is taken as square in degrees."""
        (lat_deg, lon_deg, height_m, chance), index = super().draw(first, second, third)
        side_km = jnp.sqrt(jnp.asarray(self.area_km2)[index] / jnp.cos(jnp.radians(lat_deg)))
        side_deg = jnp.degrees(side_km / gaussian_radius_km(lat_deg))
        lat_deg, lon_deg = lat_deg + side_deg * (second - 0.5), lon_deg + side_deg * (third - 0.5)
        return Points(lat_deg, lon_deg, height_m, chance), index

    def _structure_faults(self) -> Iterator[Fault]:
        return length_faults(self, "lat_deg", "lon_deg", "area_km2")


class SiteList(Region):
    """A region whose terminals stand at known sites.

    Give the lists, or a `file` that holds them, or use `from_frame`.
    """

    class_shares: Vector | None = numbers(
        None,
        at_least=0,
        most_axes=2,
        plausible=plausible.ANY,
        meaning="One share for each class of terminal, or a row of them for each site.",
    )
    lat_deg: Vector = numbers(
        **LATITUDE, unit="°", plausible=plausible.LATITUDE, meaning="The latitude of each site."
    )
    lon_deg: Vector = numbers(
        **LONGITUDE, unit="°", plausible=plausible.LONGITUDE, meaning="The longitude of each site."
    )
    weight: Vector | Scalar = numbers(
        1.0,
        at_least=0,
        may_be_single=True,
        plausible=plausible.ANY,
        meaning="Each site's relative share of the region's time.",
    )
    height_m: Vector | Scalar = numbers(
        0.0,
        **HEIGHT,
        may_be_single=True,
        unit="m",
        plausible=plausible.HEIGHT,
        meaning="Each site's height above the ellipsoid.",
    )
    names: tuple[str, ...] | None = labels(meaning="The name of each site.", rule=SiteNames)
    labels: Any = labels(meaning="Further text for each site, by heading.", rule=LabelColumns)
    beam: Any = group_name(
        None, may_be_list=True, meaning="The name of the sites' beam, or a name for each site."
    )
    cell: Cell | None = child(
        Cell, None, meaning="For places that are disclosed on a grid, the cell about each."
    )

    @classmethod
    def from_frame(cls, frame: Any, **keys: Any) -> Self:
        """Take the list from a data frame, whose columns are recognised as those of a file are.

        Args:
            frame: A pandas DataFrame with a row for each entry.
            **keys: Further keys, such as `lat_column` to name the column of latitudes.

        Returns:
            The checked record.
        """
        return reading.reader().record_from_frame(cls, frame, keys)

    def point_count(self) -> int:
        return len(self.lat_deg)

    def weighted_points(self) -> Points:
        return _listed_points(self.lat_deg, self.lon_deg, self.height_m, self.weight)

    def _structure_faults(self) -> Iterator[Fault]:
        by_site = ["class_shares"] if getattr(self.class_shares, "ndim", 0) == 2 else []
        yield from length_faults(self, "lat_deg", "lon_deg", "weight", "height_m", *by_site)
        columns = {f"labels.{heading}": texts for heading, texts in self.labels or ()}
        columns |= {"beam": self.beam} if isinstance(self.beam, tuple) else {}
        for key, texts in ({"names": self.names} | columns).items():
            if texts is not None and len(texts) != self.point_count():
                yield Fault(key, f"{len(texts)} entries, but lat_deg has {self.point_count()}.")

    def label_columns(self) -> dict[str, tuple[str, ...]]:
        """The `labels` by heading, after the `names` under "name"."""
        named = {"name": self.names} if self.names else {}
        return named | {
            h + (" (label)" if h in named else ""): texts for h, texts in self.labels or ()
        }

    def centre_deg(self) -> tuple[Array, Array]:
        """To the nearest degree, since an exact centre could give a site away."""
        lat_deg, lon_deg = super().centre_deg()
        return jnp.round(lat_deg), jnp.round(lon_deg)

    def _relations(self) -> Iterator[Relation]:
        yield from super()._relations()
        yield Relation("weight", np.sum(self.weight) > 0, "every weight is 0.")
        if self.class_shares is not None and self.class_shares.ndim == 2:
            has_class = self.class_shares.any(axis=1) | (self.weight == 0)
            yield Relation("class_shares", has_class, "every class's share is 0.")


def _listed_points(*columns: Vector | Scalar) -> Points:
    return Points(*jnp.broadcast_arrays(*as_floats(*columns)))
