"""What `jaxint bench` times for `ngso-downlink`."""

from jaxint.models.workloads import Workload

WORKLOADS = (
    Workload(
        name="ngso-downlink, exact",
        example="ngso-downlink",
        tables={},
        key="station.lat_deg",
        ends=(0.0, 35.0),
        usual_size=256,
        levels_db=(-30, -24, -18, -12, -6, 0),
        reference_percent=(
            (1.9104, 0.6363, 0.21106, 0.069903, 0.023165, 0.0081381),
            (2.9481, 0.98052, 0.32521, 0.10775, 0.025743, 0.014041),
        ),
    ),
    Workload(
        name="ngso-downlink, long-run",
        example="ngso-downlink",
        tables={"method": "long-run"},
        key="station.lat_deg",
        ends=(0.0, 35.0),
        usual_size=32,
        levels_db=(-42, -39, -36, -33),
        reference_percent=(
            (21.966, 11.133, 6.0862, 3.4501),
            (65.869, 21.222, 10.215, 5.4898),
        ),
        tolerance=0.03,
    ),
)
