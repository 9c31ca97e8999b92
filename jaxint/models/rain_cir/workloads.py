"""What `jaxint bench` times for `rain-cir`."""

from jaxint.models.workloads import Workload

WORKLOADS = (
    Workload(
        name="rain-cir",
        example="rain-cir-italy",
        tables={},
        key="separation_km",
        ends=(5.0, 200.0),
        usual_size=16384,
        levels_db=(0.5, 1, 2, 3, 4, 6, 8, 10),
        reference_percent=(
            (5.9272, 2.5233, 0.8926, 0.44246, 0.25641, 0.10942, 0.055039, 0.029827),
            (8.6551, 3.829, 1.3843, 0.69105, 0.40218, 0.17338, 0.088807, 0.04965),
        ),
    ),
)
