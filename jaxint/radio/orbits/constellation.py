"""The `[constellation]` of a scenario: its satellites, their e.i.r.p. and their rules."""

import math
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.distributions import normalised
from jaxint.numerics.elementary import arctan2, safe_sqrt
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Relation,
    Scalar,
    child,
    choice,
    given,
    missing_faults,
    number,
    whole,
)
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.geometry import Ground
from jaxint.radio.orbits.eirp_tables import EirpTable
from jaxint.radio.orbits.mask_angles import arc_angles
from jaxint.radio.orbits.operating_parameters import OperatingParameters
from jaxint.radio.orbits.pfd_masks import PfdMask
from jaxint.radio.orbits.satellites import LONGEST_HOLD, SPELLINGS, Satellites

_EIRP_KEYS = ("eirp_dbw_hz", "eirp_table", "power_dbw_hz")
# Each rule, with the table of `operating_parameters` that takes its place.
_FILED_RULES = {
    "exclusion_angle_deg": "exclusion_angles_deg",
    "most_transmitting": "co_frequency_counts",
}
# Powers are kept relative to a usual mask's pfd, which keeps them within float32's range.
_USUAL_PFD_DBW_M2_HZ = -200.0
_SPHERE_OF_1_KM_DB_M2 = 10 * math.log10(4e6 * math.pi)
# A mask marks "no emission" by -1000 dB. This far below the usual it is none, in either precision.
_SILENT_BELOW_DB = -200.0


class Constellation(Satellites):
    """A non-GSO system: its satellites, their e.i.r.p. and their operating rules.

    Its own keys describe one shell; `shells` and `ephemeris` add further satellites.

    `antenna` points at the nadir, and `offset_db` is added to the e.i.r.p. in any form, or to every
    pfd mask. `pfd_mask` serves all satellites but those of a shell that has another.
    """

    eirp_dbw_hz: Scalar | None = number(
        None,
        unit="dB(W/Hz)",
        plausible=plausible.SATELLITE_EIRP,
        meaning="An e.i.r.p. density that is the same in every direction.",
    )
    eirp_table: EirpTable | None = child(
        EirpTable,
        None,
        meaning="The e.i.r.p. density against the angle from the nadir, or the elevation.",
    )
    power_dbw_hz: Scalar | None = number(
        None,
        unit="dB(W/Hz)",
        plausible=plausible.SATELLITE_POWER,
        meaning="The power density into the satellites' antenna.",
    )
    antenna: Antenna | None = child(
        Antenna, None, meaning="The satellites' antenna, which points at the nadir."
    )
    offset_db: Scalar = number(
        0.0,
        unit="dB",
        plausible=plausible.OFFSET,
        meaning="The amount that is added to the e.i.r.p. in any form, or to the pfd masks.",
    )
    most_transmitting: int | None = whole(
        None,
        at_least=1,
        at_most=1000,
        meaning="How many of the operating satellites transmit toward the station.",
    )
    selection: str = choice(
        "strongest",
        "random",
        "highest",
        LONGEST_HOLD,
        default="strongest",
        aliases=SPELLINGS,
        meaning="How `most_transmitting` satellites are picked from those that may operate.",
    )
    avoidance_angle_deg: Scalar | None = number(
        None,
        at_least=0,
        below=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The least angle that a transmitting satellite keeps from that of `[wanted]`.",
    )
    avoidance: str | None = choice(
        "switch",
        "silent",
        default=None,
        meaning="Whether another satellite takes the place of one inside that angle, as by "
        "default, or none.",
    )
    operating_parameters: OperatingParameters | None = child(
        OperatingParameters, None, meaning="Those three rules as filed, by the station's latitude."
    )
    counting: str | None = choice(
        "operating",
        "S.1503",
        default=None,
        aliases=(("S.1503-4", "S.1503"),),
        meaning='With "S.1503", which filings imply, satellites near the main beam count too.',
    )

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        if self._power_forms() > 1:
            yield from self.power_faults()
        elif self.masks() and self.pfd_mask is None:
            shells = self.all_shells().values()
            if self.ephemeris is not None or any(shell.pfd_mask is None for shell in shells):
                yield Fault("pfd_mask", "missing: some satellites have a mask, so all need one.")
        if self.counting == "operating" and self.filed_parts():
            yield Fault("counting", 'a pfd mask or operating parameters imply "S.1503".')
        for key, table in _FILED_RULES.items():
            if getattr(self, key) is not None and self.is_filed(table):
                yield Fault(key, "operating_parameters already gives this.")
        if self.selection != "strongest" and self.is_filed("co_frequency_counts"):
            yield Fault("selection", "filed counts are of the strongest satellites.")
        if self.avoidance is not None:
            yield from missing_faults(self, "avoidance needs it.", "avoidance_angle_deg")
        if (self.power_dbw_hz is None) != (self.antenna is None):
            yield Fault("antenna", "it goes with power_dbw_hz: give both or neither.")
        if self.antenna is not None:
            yield from (fault.under("antenna") for fault in self.antenna.circular_faults())

    def _power_forms(self) -> int:
        return sum(getattr(self, key) is not None for key in _EIRP_KEYS) + bool(self.masks())

    def power_faults(self) -> Iterator[Fault]:
        """For a scenario in which its satellites transmit."""
        if self._power_forms() != 1:
            yield Fault("eirp_dbw_hz", f"give exactly one of {', '.join(_EIRP_KEYS)}, pfd_mask.")

    def picks_by_priority(self) -> bool:
        """Whether some satellites are left out, and not for being weak."""
        return self.most_transmitting is not None and self.selection != "strongest"

    def _relations(self) -> Iterator[Relation]:
        if self.is_filed("least_elevations_deg"):
            cause = "operating_parameters already gives this."
            yield Relation("least_elevation_deg", self.least_elevation_deg == 0, cause)

    def masks(self) -> dict[str, PfdMask]:
        """Its pfd masks, by their keys within the constellation."""
        shells = {f"shells.{index}.": shell for index, shell in enumerate(self.shells)}
        return {
            f"{key}pfd_mask": shell.pfd_mask
            for key, shell in {"": self, **shells}.items()
            if shell.pfd_mask is not None
        }

    def filed_parts(self) -> dict[str, PfdMask | OperatingParameters]:
        """Its pfd masks and operating parameters, by their keys."""
        filed = self.operating_parameters
        return {**self.masks(), **({} if filed is None else {"operating_parameters": filed})}

    def filing_warnings(self, frequency_ghz: Scalar) -> Iterator[Fault]:
        """Of concrete values: parts that are filed for another band, and idle offsets."""
        for key, part in self.filed_parts().items():
            yield from (fault.under(key) for fault in part.warnings_at(frequency_ghz))
        for key, mask in self.masks().items():
            yield from (fault.under(key) for fault in mask.idle_offset_warnings())

    def is_filed(self, table: str) -> bool:
        """Whether `operating_parameters` has this table."""
        return getattr(self.operating_parameters, table, None) is not None

    def follows_s1503(self) -> bool:
        """Whether satellites count as in § D5.1.4.1 of ITU-R S.1503-4, on its spherical Earth."""
        return self.counting == "S.1503" or bool(self.filed_parts())

    def state_chances(self) -> Array:
        """Of each level that the e.i.r.p. takes at random; one certain level unless tabulated."""
        if self.eirp_table is None or self.eirp_table.probability is None:
            return jnp.ones(1, jnp.asarray(self.offset_db).dtype)
        return normalised(self.eirp_table.probability)

    def usual_dbw_hz(self) -> Array:
        """The part of the e.i.r.p. that is the same everywhere; `shape_db` is the rest.

        For masks it is the e.i.r.p. that gives a usual pfd at 1 km; `mask_shape_db` is the rest.
        """
        if self.masks():
            return jnp.asarray(self.offset_db) + _USUAL_PFD_DBW_M2_HZ + _SPHERE_OF_1_KM_DB_M2
        if self.eirp_table is not None:
            return self.offset_db + jnp.max(self.eirp_table.eirps_dbw_hz)
        return self.offset_db + given(
            self.eirp_dbw_hz if self.antenna is None else self.power_dbw_hz
        )

    def shape_db(
        self, frequency_ghz: Scalar, satellite_km: Vector3, path_km: Vector3, state: Array
    ) -> Array:
        """`path_km` runs from the ground to the satellite."""
        if self.eirp_dbw_hz is not None:
            return jnp.zeros((), path_km.x.dtype)
        angle_deg = angle_between_deg(satellite_km, path_km)
        if self.antenna is not None:
            return self.antenna.pattern_at(frequency_ghz).gain_dbi(angle_deg)
        assert self.eirp_table is not None
        if self.eirp_table.elevations_deg is not None:
            # Measured as on a sphere, so that it is one angle from the nadir at each altitude.
            angle_deg = 90 - angle_between_deg(satellite_km.minus(path_km), path_km)
        x, y, z = satellite_km
        lat_deg = 90 - jnp.degrees(arctan2(safe_sqrt(x**2 + y**2), z))
        highest_dbw_hz = np.max(self.eirp_table.eirps_dbw_hz)
        return self.eirp_table.eirp_dbw_hz(angle_deg, lat_deg, state) - highest_dbw_hz

    def most_shape_db(self, frequency_ghz: Scalar) -> Array | float:
        """A bound on `shape_db`, or on `mask_shape_db`, in any direction."""
        if masks := self.masks().values():
            most_db = jnp.stack([mask.most_pfd_dbw_m2_hz() for mask in masks]).max()
            return most_db - _USUAL_PFD_DBW_M2_HZ
        if self.antenna is None:
            return 0.0
        return self.antenna.pattern_at(frequency_ghz).gain_range_dbi()[1]

    def mask_shape_db(self, ground: Ground, path_km: Vector3, shell: Array | int) -> Array:
        """The pfd over the usual one, by the mask of each satellite's place in `all_shells`."""
        shells, arc = self.all_shells().items(), arc_angles(ground, path_km)
        masks = {at: part.pfd_mask for at, (key, part) in enumerate(shells) if key}
        further = {at: mask for at, mask in masks.items() if mask is not None}
        if isinstance(shell, int):
            first, further = further.get(shell, self.pfd_mask), {}
        else:
            first = further.popitem()[1] if self.pfd_mask is None else self.pfd_mask
        assert first is not None
        pfd_db = first.pfd_dbw_m2_hz(ground, path_km, arc)
        for at, mask in further.items():
            pfd_db = jnp.where(shell == at, mask.pfd_dbw_m2_hz(ground, path_km, arc), pfd_db)
        shape_db = pfd_db - _USUAL_PFD_DBW_M2_HZ
        return jnp.where(shape_db < _SILENT_BELOW_DB, -1e4, shape_db)
