"""What `jaxint bench` times for `link-degradation`."""

from jaxint.models.workloads import Workload

WORKLOADS = (
    Workload(
        name="link-degradation",
        example="link-degradation-modcods",
        tables={},
        key="link.rain_rate_mm_h",
        ends=(20.0, 80.0),
        usual_size=16384,
        levels_db=(2, 3, 4, 5, 7, 9, 12, 15),
        reference_percent=(
            (2.012, 0.76141, 0.42745, 0.29072, 0.082848, 0.042089, 0.018441, 0.0092087),
            (5.095, 3.2262, 1.7619, 1.1228, 0.48908, 0.27251, 0.13613, 0.077506),
        ),
    ),
)
