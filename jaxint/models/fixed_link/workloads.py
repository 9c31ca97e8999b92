"""What `jaxint bench` times for `fixed-link`."""

import numpy as np

from jaxint.models.workloads import Workload

WORKLOADS = (
    Workload(
        name="fixed-link",
        example="fixed-link",
        tables={
            "constellation": None,
            "orbits": None,
            "interference": {
                "levels_dbw": np.linspace(-170, -125, 256),
                "probability": np.full(256, 1 / 256),
            },
        },
        key="link.length_km",
        ends=(10.0, 60.0),
        usual_size=16384,
        levels_db=(10, 15, 20, 25, 30, 35, 40, 45),
        reference_percent=(
            (10.843, 0.45048, 0.005812, 0.00067992, 0.00015719, 4.6476e-05, 1.4784e-05, 4.675e-06),
            (13.298, 2.4415, 0.59625, 0.22247, 0.081881, 0.028643, 0.0093568, 0.0029589),
        ),
    ),
)
