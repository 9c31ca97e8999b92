"""A satellite's e.i.r.p. against direction, its latitude, and chance."""

from collections.abc import Iterator

import jax.numpy as jnp
from jax import Array

from jaxint.numerics.distributions import adds_to_one
from jaxint.numerics.indexing import take_rows
from jaxint.numerics.lookup import bracket
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Record, Relation, Vector, numbers
from jaxint.radio import plausible
from jaxint.radio.geometry import LATITUDE

ANGLE_KEYS = ("nadir_angles_deg", "elevations_deg")


class EirpTable(Record):
    """A satellite's e.i.r.p. density against the angle from its nadir, or its elevation.

    `eirps_dbw_hz` nests by `probability`, then `latitudes_deg`, where given; then by angle.

    It is straight in dB between entries, and level past the ends.
    """

    nadir_angles_deg: Vector | None = numbers(
        None,
        at_least=0,
        at_most=180,
        unit="°",
        plausible=plausible.ANY,
        meaning="The angles from the nadir at which the e.i.r.p. is given.",
    )
    elevations_deg: Vector | None = numbers(
        None,
        at_least=-90,
        at_most=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The satellite's elevations as seen from the ground, in place of nadir_angles_deg.",
    )
    latitudes_deg: Vector | None = numbers(
        None,
        **LATITUDE,
        unit="°",
        plausible=plausible.ANY,
        meaning="The satellite's latitudes at which the e.i.r.p. is given.",
    )
    probability: Vector | None = numbers(
        None,
        plausible=plausible.FRACTION,
        meaning="The probability of each state of a random e.i.r.p.",
    )
    eirps_dbw_hz: Vector = numbers(
        most_axes=3,
        unit="dB(W/Hz)",
        plausible=plausible.TABULATED_EIRP,
        meaning="The e.i.r.p. densities, nested by probability, latitude and angle.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        if (self.nadir_angles_deg is None) == (self.elevations_deg is None):
            yield Fault("nadir_angles_deg", "give exactly one of it and elevations_deg.")
            return
        axes = {key: getattr(self, key) for key in ("probability", "latitudes_deg", *ANGLE_KEYS)}
        shape = {key: len(axis) for key, axis in axes.items() if axis is not None}
        if self.eirps_dbw_hz.shape != tuple(shape.values()):
            wanted = " × ".join(f"{count} {key}" for key, count in shape.items())
            yield Fault("eirps_dbw_hz", f"its shape is {self.eirps_dbw_hz.shape}, not {wanted}.")

    def _relations(self) -> Iterator[Relation]:
        for key in (*ANGLE_KEYS, "latitudes_deg"):
            if (values := getattr(self, key)) is not None:
                yield Relation(key, (values[1:] > values[:-1]).all(), "they must rise.")
        if self.probability is not None:
            yield from adds_to_one("probability", self.probability)

    def eirp_dbw_hz(self, nadir_deg: Array, lat_deg: Array, state: Array) -> Array:
        """A table by elevation takes that as `nadir_deg`. `state` counts along `probability`."""
        angles_deg = self.nadir_angles_deg if self.elevations_deg is None else self.elevations_deg
        assert angles_deg is not None
        flat_db, width = jnp.ravel(self.eirps_dbw_hz), len(angles_deg)
        column, next_column, along = bracket(angles_deg, nadir_deg)

        def in_row(row: Array) -> Array:
            low_db = take_rows(flat_db, row * width + column)
            return low_db + along * (take_rows(flat_db, row * width + next_column) - low_db)

        if self.latitudes_deg is None:
            return in_row(state)
        first_row = state * len(self.latitudes_deg)
        row, next_row, northward = bracket(self.latitudes_deg, lat_deg)
        low_db = in_row(first_row + row)
        return low_db + northward * (in_row(first_row + next_row) - low_db)
