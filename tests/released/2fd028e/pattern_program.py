"""An antenna pattern written as a plugin for commit 2fd028e. Do not update it.

It runs as a process of its own, in an empty folder, and prints its numbers as JSON.
"""

import json
import sys
from pathlib import Path

# What installing it would write. jaxint lists the entry points when it is imported.
Path("cosine-1.dist-info").mkdir()
Path("cosine-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: cosine\nVersion: 1\n")
Path("cosine-1.dist-info/entry_points.txt").write_text(
    "[jaxint.patterns]\ncosine = __main__:Cosine"
)
sys.path.append(str(Path.cwd()))

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402

import jaxint  # noqa: E402
from jaxint.plugins import AntennaPattern  # noqa: E402
from jaxint.radio import Antenna  # noqa: E402

jax.config.update("jax_enable_x64", True)


class Cosine(AntennaPattern):
    source = "a cosine over a level floor"
    required_keys = ("peak_gain_dbi",)
    optional_keys = ("far_sidelobe_dbi",)

    def gain_dbi(self, angle_deg):
        front_dbi = self.antenna.peak_gain_dbi * jnp.cos(jnp.radians(angle_deg))
        floor_dbi = self.antenna.far_sidelobe_dbi
        return jnp.where(angle_deg < 60, front_dbi, floor_dbi) + self.frequency_ghz / 10

    def corners_deg(self):
        return [60.0]


@jax.jit
def gains_dbi(antenna):
    return antenna.pattern_at(12.0).gain_dbi(jnp.array([0.0, 30.0, 59.99, 60.01]))


antenna = Antenna(pattern="cosine", peak_gain_dbi=20, far_sidelobe_dbi=-5)
found = {"gains_dbi": gains_dbi(antenna).tolist()}
try:
    Antenna(pattern="cosine", diameter_m=1.2)
except jaxint.InputError as error:
    found["faults"] = [fault.place for fault in error.faults]
print(json.dumps(found, indent=1))
