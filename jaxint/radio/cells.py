"""The ground within which a disclosed place hides a terminal (Report ITU-R S.2362)."""

from jaxint.parameters.records import Record, Scalar, number
from jaxint.radio import plausible
from jaxint.radio.geometry import LONGITUDE


class Cell(Record):
    """The square about each place of a list, anywhere in which its terminals may really be.

    Its sides run east and north in the azimuthal-equidistant plane about the origin.
    """

    spacing_km: Scalar = number(
        above=0,
        at_most=10_000,
        unit="km",
        plausible=plausible.GRID_SPACING,
        meaning="The side of the square, which is the spacing of the grid.",
    )
    origin_lat_deg: Scalar = number(
        above=-90,
        below=90,
        unit="°",
        plausible=plausible.LATITUDE,
        meaning="The latitude of the grid's origin.",
    )
    origin_lon_deg: Scalar = number(
        **LONGITUDE,
        unit="°",
        plausible=plausible.LONGITUDE,
        meaning="The longitude of the grid's origin.",
    )
    most_height_m: Scalar = number(
        0.0,
        at_least=0,
        at_most=100_000,
        unit="m",
        plausible=plausible.HEIGHT,
        meaning="The greatest height that a terminal may have.",
    )
