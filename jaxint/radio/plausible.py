"""The values that each quantity has in practice, and the slips that take it outside them.

Each range is wide enough for any real system that a model is meant for.
"""

from jaxint.parameters.rules import AVAILABILITY, Plausible, Slip

_DBM = Slip("Is it in dBm?", offset=-30)
_FEET = Slip("Is it in feet?", scale=0.3048)
_METRES = Slip("Is it in metres?", scale=1e-3)
_PERCENT = Slip("Is it in percent?", scale=0.01)
_SIGN = Slip("Is the sign wrong?", scale=-1)
_IS_RATIO = "Is it a ratio, not in dB?"
_IS_NOT_A_DENSITY = (
    "Is it in dBW? Subtract 10 log of the bandwidth in Hz: 36 dB for 4 kHz, 46 dB for 40 kHz, "
    "60 dB for 1 MHz."
)
_IS_SWAPPED = "Are latitude and longitude swapped?"
# Tables mark "no emission" with levels as low as this.
_SILENT_DB = -1000

# Where no valid value is more suspect than another, as for a bearing or a relative weight.
ANY = Plausible()
LATITUDE = Plausible(-90, 90, too_low=_IS_SWAPPED, too_high=_IS_SWAPPED)
LONGITUDE = Plausible(-180, 360)
HEIGHT = Plausible(-450, 20_000, (_FEET,))
FRACTION = Plausible(0, 1, (_PERCENT,))
FREQUENCY = Plausible(
    0.03,
    275,
    (Slip("Is it in MHz?", 1e-3), Slip("Is it in kHz?", 1e-6), Slip("Is it in Hz?", 1e-9)),
)
REFERENCE_BANDWIDTH = Plausible(1, 3000, (Slip("Is it in Hz?", 1e-3), Slip("Is it in MHz?", 1e3)))

# Limits and what is reported
OUTAGE = Plausible(0, 10, (AVAILABILITY,))
CONFIDENCE = Plausible(1, 100, (Slip("Is it a fraction?", 100),))
BACKOFF = Plausible(-40, 80, too_low="A back-off lowers the power if positive.", too_high=_IS_RATIO)
OFFSET = Plausible(-100, 100, too_low="It is added to a level, not one itself.", too_high=_IS_RATIO)

# Antennas
DIAMETER = Plausible(0.02, 35, (Slip("Is it in cm?", 0.01), Slip("Is it in mm?", 1e-3)))
PEAK_GAIN = Plausible(-10, 80, (_SIGN,), too_high=_IS_RATIO)
EFFICIENCY = Plausible(0.1, 1, (_PERCENT,))
HALF_BEAMWIDTH = Plausible(0.02, 90, (Slip("Is it in radians?", 57.29578),))
NEAR_SIDELOBE = Plausible(-60, -3, (_SIGN,), too_high="It is in dB below the peak, not in dBi.")
FAR_SIDELOBE = Plausible(-40, 20, too_low="It is in dBi, not relative to the peak.")
GAIN = Plausible(-300, 90, too_low="Does it mark a missing value?", too_high=_IS_RATIO)
RELATIVE_GAIN = Plausible(-300, 10, too_high="It is relative to peak_gain_dbi, not in dBi.")

# Uplink networks
TERMINAL_EIRP = Plausible(
    -50,
    25,
    too_low="Is it the density into the antenna? Add the antenna's peak gain.",
    too_high=_IS_NOT_A_DENSITY,
)
POINTING_ERROR = Plausible(0, 5, (Slip("Is it in minutes of arc?", 1 / 60),))
SATELLITE_NOISE = Plausible(
    50, 10_000, too_low="Is it in dBK, or a noise figure? Give the system's temperature in kelvin."
)
G_OVER_T = Plausible(-30, 35, too_high="Is it the gain alone, or the noise temperature?")
CARRIER_EIRP = Plausible(0, 95, too_low="Is it a density, or the power into the antenna?")
CARRIER_POWER = Plausible(-30, 40, (_DBM,), too_low="Is it a density?")
CARRIER_BANDWIDTH = Plausible(
    0.001, 2000, (Slip("Is it in kHz?", 1e-3), Slip("Is it in Hz?", 1e-6))
)
BEAM_EDGE = Plausible(-30, 0, (_SIGN,))
REQUIRED_RATIO = Plausible(-25, 60, too_high=_IS_RATIO)
GAIN_RATIO = Plausible(-100, 40, too_high=_IS_RATIO)
RADIUS = Plausible(0, 8000, (_METRES,))
CELL_AREA = Plausible(0, 1e7, (Slip("Is it in m²?", 1e-6),))
DENSITY = Plausible(0, 100, too_high="Is it the number of terminals? Divide that by the area.")
ACTIVITY = Plausible(1, 100, (Slip("Is it a fraction?", 100),))
CONTROL_ERROR = Plausible(0, 3, too_high="It is a standard deviation, not the range of control.")
GRID_SPACING = Plausible(0, 3000, (_METRES,))

# Rain
CLEAR_SKY_CIR = Plausible(-10, 80, (Slip("Is it I/C?", -1),), too_high=_IS_RATIO)
LEAST_FADE = Plausible(0, 10, too_high="Is it the fade margin? That follows from outage_percent.")
SEPARATION = Plausible(0, 3000, (_METRES,))
CELL_SCALE = Plausible(0.1, 20, (_METRES,))
CELL_SIZE = Plausible(1, 300, (_METRES,))
POWER_CONTROL = Plausible(0, 60, too_high=_IS_RATIO)
RAIN_HEIGHT = Plausible(-7, 7, (_METRES, Slip("Is it in thousands of feet?", 0.3048)))
MEDIAN_RAIN = Plausible(0, 5, too_high="It is the median over all time, dry or wet.")
RAIN_LOG_SIGMA = Plausible(0.5, 4, (Slip("Is it that of log₁₀, not of ln?", 2.302585),))
HEAVY_RAIN = Plausible(0, 250, too_high="Is it a year's rainfall in mm, not a rate?")
RAINY_TIME = Plausible(0, 50, (Slip("Is it the time without rain?", -1, 100),))

# Constellations and earth stations
ORBIT_ALTITUDE = Plausible(150, 50_000, (_METRES,))
SATELLITE_EIRP = Plausible(
    -150, 0, too_low="Is it a flux density at the ground?", too_high=_IS_NOT_A_DENSITY
)
TABULATED_EIRP = Plausible(_SILENT_DB, 0, too_high=_IS_NOT_A_DENSITY)
SATELLITE_POWER = Plausible(-180, -20, too_high=_IS_NOT_A_DENSITY)
LEAST_ELEVATION = Plausible(0, 70, (Slip("Is it measured from the zenith?", -1, 90),))
EXCLUSION_ANGLE = Plausible(0, 45, (Slip("Is it the zone's full width?", 0.5),))
STATION_NOISE = Plausible(
    10, 10_000, too_low="Is it a noise figure? Give the system's temperature in kelvin."
)
PATH_LOSS = Plausible(110, 240, (_SIGN,), too_low="It is the whole path's loss, not the air's.")

# Radio-relay hops
HOP_LENGTH = Plausible(0.02, 400, (_METRES,))
HOP_ALTITUDE = Plausible(-450, 6000, (_FEET,))
HOP_ELEVATION = Plausible(-45, 60, (Slip("Is it measured from the zenith?", -1, 90),))
FADE_MARGIN = Plausible(0, 80, (_SIGN,), too_high=_IS_RATIO)
RECEIVER_NOISE = Plausible(
    -185, -100, (_DBM,), too_low="Is it for 1 Hz? Add 10 log of the bandwidth in Hz."
)
RECEIVED_CARRIER = Plausible(-160, -40, (_DBM,))
RELIABILITY = Plausible(
    90, 100, (Slip("Is it a fraction?", 100), Slip("Is it an outage?", -1, 100))
)
GEOCLIMATIC_FACTOR = Plausible(1e-9, 1, too_low="It is the factor K itself, not its logarithm.")
GRADIENT_TIME = Plausible(0.5, 80, (Slip("Is it a fraction?", 100),))
REFRACTIVITY_GRADIENT = Plausible(-1500, -30, (_SIGN,))
REFRACTIVITY_INCREASE = Plausible(0, 120, (_SIGN,))
ROUGHNESS = Plausible(0, 1500, (_FEET,))
CLIMATE_FACTOR = Plausible(0.05, 20, too_low="Is it P.530's K? Give that as geoclimatic_factor.")
MEAN_TEMPERATURE = Plausible(
    -35, 35, (Slip("Is it in °F?", 5 / 9, -160 / 9), Slip("Is it in kelvin?", 1, -273.15))
)
BANDWIDTH = Plausible(0.005, 5000, (Slip("Is it in kHz?", 1e-3), Slip("Is it in Hz?", 1e-6)))
FEEDER_LOSS = Plausible(0, 20, (_SIGN,), too_high="Is it the loss for 100 m, or the path's?")
INTERFERING_POWER = Plausible(_SILENT_DB, -70, (_DBM,), too_high="Is it I/N? Add link.noise_dbw.")
FLUX_DENSITY = Plausible(_SILENT_DB, -60, (Slip("Is it in dB(mW/m²)?", offset=-30), _SIGN))
OUTAGE_INCREASE = Plausible(0, 10_000, too_high="It is a percent of the outage, such as 10.")
MARGIN_LOSS = Plausible(0, 20, too_high="Is it the margin itself, not the part that is lost?")
TRANSFER_FACTOR = Plausible(-10, 70, (_SIGN,), too_high=_IS_RATIO)
BASEBAND_NOISE = Plausible(1, 1e7, too_low="Is it in dBm0p? That is 10^(9 + dBm0p / 10) pW0p.")
