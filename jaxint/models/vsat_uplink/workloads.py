"""What `jaxint bench` times for `vsat-uplink`."""

from jaxint.models.workloads import Workload, spread_sites

WORKLOADS = (
    Workload(
        name="vsat-uplink",
        example="vsat-uplink-paper",
        tables={"regions": [spread_sites(4096, (-22, 0), (-60, -36))]},
        key="victim.longitude_deg",
        ends=(-62.5, -61.0),
        usual_size=1024,
        levels_db=(-8, -6, -4, -3, -2, -1, 0, 1),
        reference_percent=(
            (99.992, 99.417, 92.079, 80.879, 63.14, 42.204, 23.822, 11.471),
            (100.0, 99.933, 96.128, 87.133, 69.085, 42.161, 17.247, 4.4863),
        ),
    ),
)
