"""What `jaxint bench` times for `ngso-sharing`."""

from jaxint.models.workloads import Workload

_RULES = {"least_elevation_deg": 15.0, "selection": "random"}

WORKLOADS = (
    Workload(
        name="ngso-sharing",
        example="ngso-sharing",
        tables={
            "wanted": {"altitude_km": 1100.0, "inclination_deg": 88.0, "count": 96, "planes": 8}
            | _RULES,
            "constellation": {"altitude_km": 600.0, "inclination_deg": 52.0, "count": 196}
            | {"planes": 14, "eirp_dbw_hz": -52.0, "most_transmitting": 2, **_RULES},
        },
        key="station.lat_deg",
        ends=(20.0, 45.0),
        usual_size=4,
        levels_db=(-30, -27, -24, -21),
        reference_percent=((99.561, 85.533, 49.846, 19.253), (99.987, 89.405, 56.807, 19.198)),
        tolerance=0.06,
    ),
)
