"""What every earth station under a constellation has: a place, a dish and its noise."""

from collections.abc import Iterator

from jaxint.models.lists import Entries
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Scalar, child, listable
from jaxint.radio import plausible
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.geometry import LATITUDE, LONGITUDE
from jaxint.radio.regions import HEIGHT


class Station(Entries):
    """An earth station, or a list of them."""

    lat_deg: Scalar = listable(
        **LATITUDE, unit="°", plausible=plausible.LATITUDE, meaning="The station's latitude."
    )
    lon_deg: Scalar = listable(
        **LONGITUDE, unit="°", plausible=plausible.LONGITUDE, meaning="The station's longitude."
    )
    height_m: Scalar = listable(
        0.0,
        **HEIGHT,
        unit="m",
        plausible=plausible.HEIGHT,
        meaning="The station's height above the ellipsoid.",
    )
    noise_temperature_k: Scalar | None = listable(
        None,
        above=0,
        unit="K",
        plausible=plausible.STATION_NOISE,
        meaning="The system noise temperature, which I/N needs.",
    )
    antenna: Antenna = child(Antenna, meaning="The station's dish.")

    def _structure_faults(self) -> Iterator[Fault]:
        yield from super()._structure_faults()
        yield from (fault.under("antenna") for fault in self.antenna.circular_faults())
