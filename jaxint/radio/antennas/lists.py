"""The antennas of a list's entries, where they differ in more than their numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxint.parameters.errors import Fault, for_each_cause
from jaxint.parameters.records import Relation, children, choice
from jaxint.radio.antennas.antenna import SINGLE_KEYS, Antenna


class AntennaList(Antenna):
    """An antenna for each entry of a list, each with its own pattern."""

    pattern: str = choice("list", default="list", meaning="It marks a list of antennas.")
    entries: tuple[Antenna, ...] = children(Antenna, meaning="The antenna of each entry.")

    def _by_entry(self) -> dict[str, Any]:
        return {"entries": self.entries}

    def _structure_faults(self) -> Iterator[Fault]:
        for key in (*SINGLE_KEYS, "illumination", "angles_deg", "gains_dbi", "relative_gains_db"):
            if getattr(self, key) is not None:
                cause = f"each entry has an antenna of its own. Use entries.*.{key}."
                yield Fault(key, cause)

    def warnings_at(self, frequency_ghz: Any) -> Iterator[Fault]:
        used_ghz = np.broadcast_to(frequency_ghz, len(self.entries))
        pairs = zip(self.entries, used_ghz, strict=True)
        return for_each_cause([*antenna.warnings_at(ghz)] for antenna, ghz in pairs)

    def rough_half_beamwidth_deg(self, frequency_ghz: float) -> Any:
        return [antenna.rough_half_beamwidth_deg(frequency_ghz) for antenna in self.entries]

    def circular_faults(self) -> Iterator[Fault]:
        return for_each_cause([*antenna.circular_faults()] for antenna in self.entries)

    def relations_at(self, frequency_ghz: Any) -> Iterator[Relation]:
        for index, antenna in enumerate(self.entries):
            used_ghz = frequency_ghz[index] if np.ndim(frequency_ghz) else frequency_ghz
            for relation in antenna.relations_at(used_ghz):
                yield relation.under(f"entries.{index}")
