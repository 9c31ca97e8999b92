"""What `jaxint bench` times for `location-grid`."""

from jaxint.models.workloads import Workload, spread_sites

WORKLOADS = (
    Workload(
        name="location-grid",
        example="location-grid",
        tables={
            "regions": [spread_sites(1024, (38.3, 39.5), (-77.8, -76.2))],
            "grid": {"spacing_km": 20.0, "origin_lat_deg": 39.0, "origin_lon_deg": -77.0},
        },
        key="satellite.longitude_deg",
        ends=(-100.2, -99.0),
        usual_size=64,
        levels_db=(-0.2, -0.1, 0.0, 0.1),
        reference_percent=(
            (94.445, 79.323, 49.963, 22.477),
            (93.895, 78.828, 50.169, 22.86),
        ),
        tolerance=0.03,
    ),
)
