"""The `[wanted]` of a scenario: the constellation that a victim's dish tracks."""

from collections.abc import Iterator

from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import Scalar, choice, keys_of, number
from jaxint.radio import plausible
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.satellites import LONGEST_HOLD, SPELLINGS, Satellites


class Wanted(Satellites):
    """The victim's constellation. Its station tracks one satellite at a time.

    Its own keys describe one shell; `shells` and `ephemeris` add further satellites.
    """

    selection: str = choice(
        "random",
        "highest",
        LONGEST_HOLD,
        default="random",
        aliases=SPELLINGS,
        meaning="How the station picks its satellite from those that may operate.",
    )
    g_over_t_db_k: Scalar | None = number(
        None,
        unit="dB/K",
        plausible=plausible.G_OVER_T,
        meaning="A satellite's G/T toward the station, which an uplink needs.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        if any(shell.pfd_mask is not None for shell in (self, *self.shells)):
            yield Fault("pfd_mask", "the wanted satellites' power is not used. Leave it out.")

    def as_constellation(self) -> Constellation:
        """One of which a single satellite transmits, at 0 dB(W/Hz). It is unchecked."""
        keys = {key: getattr(self, key) for key in (*keys_of(Satellites), "selection")}
        zero = 0 * self.least_elevation_deg
        single = Constellation(
            altitude_km=1000.0, inclination_deg=0.0, count=1, most_transmitting=1
        )
        return with_fields(single, **keys, eirp_dbw_hz=zero, offset_db=zero)
