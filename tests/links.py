"""Scenarios of the single-link models as dictionaries of keys, for jaxint and the reference."""

import tomllib

from jaxint.files.examples import example_text
from tests.networks import changed


def example(name, changes=None, **top):
    return changed(tomllib.loads(example_text(name)) | top, changes)


def rain(changes=None, **top):
    return example("rain-cir-italy", changes, **top)


def placed_rain(**top):
    """Two stations 9 km apart, with power control, whose geometry follows from their places."""
    changes = {
        "separation_km": None,
        "wanted.elevation_deg": None,
        "interferer.elevation_deg": None,
    }
    by_station = {
        "wanted": (41.9, 12.5, 34.0, 5.3, 1.5),
        "interferer": (41.95, 12.59, 36.0, 4.8, 0.7),
    }
    names = ("lat_deg", "lon_deg", "rain_001_mm_h", "rain_percent", "power_control_db")
    for station, values in by_station.items():
        changes |= {f"{station}.{name}": value for name, value in zip(names, values, strict=True)}
    return rain(changes, satellite_longitude_deg=39.0, **top)


SATELLITE_BEAM = {
    "pattern": "S.1528",
    "peak_gain_dbi": 35.0,
    "half_beamwidth_deg": 1.6,
    "near_sidelobe_db": -20.0,
}


def downlink(changes=None, **top):
    return example("ngso-downlink", changes, **top)


def aimed(lat_deg, azimuth_deg, elevation_deg, changes=None, **top):
    angles = {"lat_deg": lat_deg, "azimuth_deg": azimuth_deg, "elevation_deg": elevation_deg}
    pointing = {f"station.{key}": value for key, value in angles.items()}
    return downlink({"station.gso_longitude_deg": None, **pointing, **(changes or {})}, **top)


def hop(changes=None, **top):
    """With a typed distribution, and a limit on each criterion."""
    keys = example(
        "fixed-link", {"constellation": None, "orbits": None, "link.tx_altitude_m": 380.0}
    )
    keys["interference"] = {
        "levels_dbw": [-165.0, -150.0, -139.0, -130.0, -120.0],
        "probability": [0.7, 0.25, 0.045, 0.0048, 0.0002],
    }
    return changed(keys | top, changes)


def degraded(changes=None, **top):
    """One downlink under a typed distribution, with S.2131's curve and every criterion."""
    keys = example("link-degradation-modcods", {"modcods": None})
    keys["criteria"] |= {"added_unavailability_percent": 0.1, "i_over_n_db": -10.5}
    return changed(keys | top, changes)
