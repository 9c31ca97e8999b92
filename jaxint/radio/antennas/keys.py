"""The keys of an antenna, from which every pattern is built."""

from typing import Any

import numpy as np

from jaxint.parameters.records import Record, Scalar, Vector, choice, listable, numbers, whole
from jaxint.radio import plausible
from jaxint.radio.antennas.recommendations import USUAL_PEAK_OVER_RATIO_DB
from jaxint.radio.link import LIGHT_SPEED_M_GHZ

DISH_KEYS = ("diameter_m", "peak_gain_dbi", "efficiency")
BEAM_KEYS = ("peak_gain_dbi", "half_beamwidth_deg", "near_sidelobe_db")
ELLIPSE_KEYS = ("minor_half_beamwidth_deg", "orientation_deg")


class AntennaKeys(Record):
    """The values of an `Antenna`, which adds the names of the patterns and the checks."""

    pattern: str = choice(meaning="The radiation pattern.")
    diameter_m: Scalar | None = listable(
        None, above=0, unit="m", plausible=plausible.DIAMETER, meaning="The dish's diameter."
    )
    peak_gain_dbi: Scalar | None = listable(
        None,
        unit="dBi",
        plausible=plausible.PEAK_GAIN,
        meaning="The gain on the axis; for a dish, by default from its diameter.",
    )
    efficiency: Scalar | None = listable(
        None,
        above=0,
        at_most=1,
        plausible=plausible.EFFICIENCY,
        meaning="The aperture efficiency, as a fraction.",
    )
    illumination: int | None = whole(
        None,
        at_least=0,
        at_most=2,
        meaning="The power n of an aperture's field (1 − t²)ⁿ; by default 0.",
    )
    half_beamwidth_deg: Scalar | None = listable(
        None,
        above=0,
        at_most=90,
        unit="°",
        plausible=plausible.HALF_BEAMWIDTH,
        meaning="Half the 3 dB beamwidth; for an ellipse, along its major axis.",
    )
    minor_half_beamwidth_deg: Scalar | None = listable(
        None,
        above=0,
        at_most=90,
        unit="°",
        plausible=plausible.HALF_BEAMWIDTH,
        meaning="Half the 3 dB beamwidth along an elliptical beam's minor axis.",
    )
    orientation_deg: Scalar | None = listable(
        None,
        at_least=-360,
        at_most=360,
        unit="°",
        plausible=plausible.ANY,
        meaning="The major axis's turn from east toward north, as seen from orbit.",
    )
    near_sidelobe_db: Scalar | None = listable(
        None,
        below=0,
        unit="dB",
        plausible=plausible.NEAR_SIDELOBE,
        meaning="The near side lobes' level, relative to the peak.",
    )
    far_sidelobe_dbi: Scalar | None = listable(
        None,
        unit="dBi",
        plausible=plausible.FAR_SIDELOBE,
        meaning="The far side lobes' gain; by default 0.",
    )
    angles_deg: Vector | None = numbers(
        None,
        at_least=0,
        at_most=180,
        unit="°",
        plausible=plausible.ANY,
        meaning="A table's off-axis angles, which rise from 0.",
    )
    gains_dbi: Vector | None = numbers(
        None, unit="dBi", plausible=plausible.GAIN, meaning="A table's gain at each angle."
    )
    eastward_deg: Vector | None = numbers(
        None,
        above=-90,
        below=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The angles east of the axis of a contoured beam's first and last columns.",
    )
    northward_deg: Vector | None = numbers(
        None,
        above=-90,
        below=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The angles north of the axis of a contoured beam's first and last rows.",
    )
    relative_gains_db: Vector | None = numbers(
        None,
        most_axes=2,
        unit="dB",
        plausible=plausible.RELATIVE_GAIN,
        meaning="A contoured beam's grid of gains, relative to the peak.",
    )

    def _ratio(self, frequency_ghz: Any) -> Any:
        """D/λ, from the peak gain if no diameter is given. Plain numbers stay plain."""
        if self.diameter_m is not None:
            return self.diameter_m * frequency_ghz / LIGHT_SPEED_M_GHZ
        assert self.peak_gain_dbi is not None
        if self.efficiency is not None:
            return (10 ** (self.peak_gain_dbi / 10) / self.efficiency) ** 0.5 / np.pi
        return 10 ** ((self.peak_gain_dbi - USUAL_PEAK_OVER_RATIO_DB) / 20)
