"""The pfd masks of ITU-R S.1503-4 (§ C4, D5.1.5), and offsets to them."""

from collections.abc import Iterable, Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.decibels import to_db
from jaxint.numerics.lookup import bracket, entries_at, nearest, rising
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    Vector,
    labels,
    missing_faults,
    number,
    numbers,
)
from jaxint.radio import plausible
from jaxint.radio.geometry import LATITUDE, Ground
from jaxint.radio.orbits.mask_angles import ArcAngles, latitude_deg, satellite_frame_deg

# Each type of mask, with the keys of its rows and its columns.
AXES = {
    "alpha_deltaLongitude": ("alphas_deg", "delta_longitudes_deg"),
    "azimuth_elevation": ("azimuths_deg", "elevations_deg"),
}
_ANGLE: dict[str, Any] = {"at_least": -180, "at_most": 180, "unit": "°", "plausible": plausible.ANY}


class FiledForBand(Record):
    """A part of a filing, which holds for one band of frequencies."""

    low_frequency_ghz: Scalar | None = number(
        None,
        above=0,
        unit="GHz",
        plausible=plausible.FREQUENCY,
        meaning="The lower edge of the band for which it was filed.",
    )
    high_frequency_ghz: Scalar | None = number(
        None,
        above=0,
        unit="GHz",
        plausible=plausible.FREQUENCY,
        meaning="The upper edge of the band for which it was filed.",
    )

    def warnings_at(self, frequency_ghz: Scalar) -> Iterator[Fault]:
        """If it is used outside its band, at one or more concrete frequencies."""
        low_ghz = 0 if self.low_frequency_ghz is None else self.low_frequency_ghz
        high_ghz = np.inf if self.high_frequency_ghz is None else self.high_frequency_ghz
        used_ghz = np.atleast_1d(np.asarray(frequency_ghz))
        for outside_ghz in used_ghz[(used_ghz < low_ghz) | (used_ghz > high_ghz)][:1]:
            band = f"{low_ghz:g} to {high_ghz:g} GHz, not {outside_ghz:g} GHz"
            yield Fault("", f"it is filed for {band}.")


class PfdMask(FiledForBand):
    """The most pfd that one satellite gives at the ground, as filed under ITU-R S.1503-4.

    There is a table for each sub-satellite latitude, and the nearest serves. A table runs along α
    and ΔLong, or along the azimuth and the elevation at the satellite. It is bilinear in dB, and
    holds its edge values outside. Where the tables differ in their grids, an axis has a row for
    each latitude, filled out with repeats of its last angle.

    `offsets_db` is added to the tables. It is linear in α and in a table's latitude, and is held
    beyond its ends.
    """

    latitudes_deg: Vector = numbers(
        **LATITUDE,
        unit="°",
        plausible=plausible.ANY,
        meaning="The sub-satellite latitude of each table.",
    )
    alphas_deg: Vector | None = numbers(
        None,
        most_axes=2,
        **_ANGLE,
        meaning="The rows' angles α from the geostationary arc, positive south of it.",
    )
    delta_longitudes_deg: Vector | None = numbers(
        None,
        most_axes=2,
        **_ANGLE,
        meaning="The columns' ΔLong: the nearest arc point's longitude less the satellite's.",
    )
    azimuths_deg: Vector | None = numbers(
        None,
        most_axes=2,
        **_ANGLE,
        meaning="The rows' angles east of the satellite's nadir, in place of α.",
    )
    elevations_deg: Vector | None = numbers(
        None,
        most_axes=2,
        **_ANGLE,
        meaning="The columns' angles north of the satellite's nadir, in place of ΔLong.",
    )
    pfd_dbw_m2: Vector = numbers(
        most_axes=3,
        unit="dB(W/m²)",
        plausible=plausible.FLUX_DENSITY,
        meaning="The pfd in the reference bandwidth, nested by latitude, row and column.",
    )
    reference_bandwidth_khz: Scalar = number(
        40.0,
        above=0,
        unit="kHz",
        plausible=plausible.REFERENCE_BANDWIDTH,
        meaning="The bandwidth in which the mask's pfd is stated.",
    )
    offset_latitudes_deg: Vector | None = numbers(
        None,
        **LATITUDE,
        unit="°",
        plausible=plausible.ANY,
        meaning="The sub-satellite latitudes at which offsets are given.",
    )
    offset_alphas_deg: Vector | None = numbers(
        None, **_ANGLE, meaning="The angles α at which offsets are given."
    )
    offsets_db: Vector | None = numbers(
        None,
        most_axes=2,
        unit="dB",
        plausible=plausible.OFFSET,
        meaning="What is added to the mask, nested by latitude and α; by default zeros.",
    )
    names: tuple[str, ...] | None = labels(
        meaning="The filing's ntc_id, sat_name and mask_id, which a written mask carries."
    )

    def mask_type(self) -> str:
        """Its name in a filing."""
        is_by_alpha = self.azimuths_deg is None and self.elevations_deg is None
        return "alpha_deltaLongitude" if is_by_alpha else "azimuth_elevation"

    def axes_deg(self) -> tuple[Vector, Vector]:
        """The angles of the rows and of the columns."""
        rows, columns = AXES[self.mask_type()]
        return getattr(self, rows), getattr(self, columns)

    def _offset_shape(self) -> tuple[int, ...]:
        axes = (self.offset_latitudes_deg, self.offset_alphas_deg)
        return tuple(len(axis) for axis in axes if axis is not None)

    def _structure_faults(self) -> Iterator[Fault]:
        keys, tables = AXES[self.mask_type()], len(self.latitudes_deg)
        if self.mask_type() == "azimuth_elevation":
            for key in (*AXES["alpha_deltaLongitude"], "offset_alphas_deg"):
                if getattr(self, key) is not None:
                    yield Fault(key, "a mask by azimuth and elevation has no axis of α or ΔLong.")
        if missing := list(missing_faults(self, "the tables need it. Or give a file.", *keys)):
            yield from missing
            return
        for key, axis in zip(keys, self.axes_deg(), strict=True):
            if axis.shape[:-1] not in ((), (tables,)):
                yield Fault(key, f"{len(axis)} rows, but latitudes_deg has {tables} entries.")
        shape = (tables, *(axis.shape[-1] for axis in self.axes_deg()))
        if self.pfd_dbw_m2.shape != shape:
            wanted = f"{shape}, by latitudes_deg, {keys[0]} and {keys[1]}"
            yield Fault("pfd_dbw_m2", f"its shape is {self.pfd_dbw_m2.shape}, not {wanted}.")
        if self.offsets_db is not None and self.offsets_db.shape != self._offset_shape():
            wanted = f"offset_latitudes_deg and offset_alphas_deg make {self._offset_shape()}"
            yield Fault("offsets_db", f"its shape is {self.offsets_db.shape}, but {wanted}.")
        if self.names is not None and len(self.names) != 3:
            yield Fault("names", "expected three: ntc_id, sat_name and mask_id.")

    def _relations(self) -> Iterator[Relation]:
        keys = ("latitudes_deg", *AXES[self.mask_type()], "offset_latitudes_deg")
        for key in (*keys, "offset_alphas_deg"):
            if (knots := getattr(self, key)) is not None:
                yield rising(key, knots)

    def _fill_in(self) -> Iterable[Fault]:
        if self.offsets_db is None and self._offset_shape():
            object.__setattr__(self, "offsets_db", np.zeros(self._offset_shape()))
        return ()

    def idle_offset_warnings(self) -> Iterator[Fault]:
        """Of concrete values: offsets that lie between two tables, and so change neither."""
        if self.offset_latitudes_deg is None:
            return
        knots_deg, tables_deg = (
            np.asarray(self.offset_latitudes_deg),
            np.asarray(self.latitudes_deg),
        )
        for knot_deg, unit in zip(knots_deg, np.eye(len(knots_deg)), strict=True):
            if not np.interp(tables_deg, knots_deg, unit).any():
                cause = f"the mask has no table near {knot_deg:g}°, so that offset changes nothing."
                yield Fault("offset_latitudes_deg", cause)

    def table_offsets_db(self) -> Array:
        """The offsets at each table's latitude: a row a table, a column for each offset α."""
        assert self.offsets_db is not None
        offsets_db, tables = jnp.asarray(self.offsets_db), len(self.latitudes_deg)
        if self.offset_latitudes_deg is None:
            return jnp.broadcast_to(offsets_db, (tables, len(offsets_db)))
        by_alpha_db = offsets_db.reshape(len(offsets_db), -1).T
        at = bracket(self.offset_latitudes_deg, jnp.asarray(self.latitudes_deg, offsets_db.dtype))
        return at.blend(by_alpha_db[:, at.lower], by_alpha_db[:, at.upper]).T

    def most_pfd_dbw_m2_hz(self) -> Array:
        """A bound on `pfd_dbw_m2_hz`."""
        most_db = jnp.max(self.pfd_dbw_m2) - to_db(1e3 * jnp.asarray(self.reference_bandwidth_khz))
        return most_db if self.offsets_db is None else most_db + jnp.max(self.offsets_db)

    def pfd_dbw_m2_hz(self, ground: Ground, path_km: Vector3, arc: ArcAngles) -> Array:
        """The pfd in 1 Hz, with its offsets, at the ground from which these paths run."""
        is_by_alpha = self.mask_type() == "alpha_deltaLongitude"
        angles_deg = arc if is_by_alpha else satellite_frame_deg(ground, path_km)
        row_deg, column_deg = angles_deg
        below_deg = latitude_deg(ground.position_km.plus(path_km))
        table, (rows_deg, columns_deg) = nearest(self.latitudes_deg, below_deg), self.axes_deg()
        row, column = bracket(rows_deg, row_deg, table), bracket(columns_deg, column_deg, table)
        _, height, width = self.pfd_dbw_m2.shape

        def along(index: Array) -> Array:
            start = (table * height + index) * width
            return column.blend(*(entries_at(self.pfd_dbw_m2, start + at) for at in column[:2]))

        pfd_db = row.blend(along(row.lower), along(row.upper))
        if self.offsets_db is not None:
            offsets_db = self.table_offsets_db()
            start = table * offsets_db.shape[1]
            if self.offset_alphas_deg is None:
                pfd_db += entries_at(offsets_db, start)
            else:
                knot = bracket(self.offset_alphas_deg, row_deg)
                pfd_db += knot.blend(*(entries_at(offsets_db, start + at) for at in knot[:2]))
        bandwidth_hz = 1e3 * jnp.asarray(self.reference_bandwidth_khz, row_deg.dtype)
        return pfd_db - to_db(bandwidth_hz)
