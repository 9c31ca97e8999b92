"""The `antenna` key of a scenario: a pattern's name, and the checks of its parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxint.parameters.errors import Fault, for_each_cause
from jaxint.parameters.plugins import PATTERNS, plugin_names
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import Relation, Scalar, choice, length_faults
from jaxint.radio import plausible
from jaxint.radio.antennas.aperture import LARGEST_RATIO
from jaxint.radio.antennas.keys import BEAM_KEYS, DISH_KEYS, ELLIPSE_KEYS, AntennaKeys
from jaxint.radio.antennas.pattern import Pattern
from jaxint.radio.antennas.registry import BUILT_IN, pattern_spec

# The keys that may differ between the entries of a list.
SINGLE_KEYS = (*dict.fromkeys((*DISH_KEYS, *BEAM_KEYS, *ELLIPSE_KEYS, "far_sidelobe_dbi")),)


class Antenna(AntennaKeys):
    """An antenna's radiation pattern: an ITU-R reference pattern, an aperture, a table or contours.

    `pattern` decides which other keys apply; the manual's antenna page lists them.
    """

    pattern: str = choice(
        *dict.fromkeys([*BUILT_IN, *plugin_names(PATTERNS)]),
        aliases=tuple((spec.alias, name) for name, spec in BUILT_IN.items() if spec.alias),
        meaning="The radiation pattern, which decides what other keys apply.",
    )

    def _by_entry(self) -> dict[str, Any]:
        return {key: values for key in SINGLE_KEYS if np.ndim(values := getattr(self, key))}

    def _entry(self, index: int) -> "Antenna":
        """The antenna of one entry of a list."""
        return with_fields(self, **{key: row[index] for key, row in self._by_entry().items()})

    def _structure_faults(self) -> Iterator[Fault]:
        if columns := self._by_entry():
            yield from length_faults(self, *columns)
        spec = pattern_spec(self.pattern)
        taken = dict.fromkeys((*spec.required_keys, *spec.optional_keys))
        present = [
            key for key, value in vars(self).items() if value is not None and key != "pattern"
        ]
        for key in spec.required_keys:
            if key not in present:
                yield Fault(key, f'missing: pattern "{self.pattern}" needs it.')
        for key in present:
            if key not in taken:
                takes = ", ".join(taken)
                yield Fault(key, f'not a key of pattern "{self.pattern}", which takes {takes}.')
        if spec.needs_diameter_or_gain and self.diameter_m is None and self.peak_gain_dbi is None:
            yield Fault("diameter_m", f'missing: "{self.pattern}" needs it, or peak_gain_dbi.')
        if all(key in present for key in DISH_KEYS):
            yield Fault("efficiency", "diameter_m and peak_gain_dbi already fix it. Give two.")
        if self.orientation_deg is not None and self.minor_half_beamwidth_deg is None:
            yield Fault("orientation_deg", "only a beam with minor_half_beamwidth_deg has one.")
        if self.angles_deg is not None and self.gains_dbi is not None:
            if len(self.gains_dbi) != len(self.angles_deg):
                counts = f"{len(self.gains_dbi)} entries, but angles_deg has {len(self.angles_deg)}"
                yield Fault("gains_dbi", f"{counts}.")
            elif len(self.angles_deg) < 2:
                yield Fault("angles_deg", "a table needs at least two rows.")
        if (gains_db := self.relative_gains_db) is not None:
            for key in ("eastward_deg", "northward_deg"):
                if np.shape(getattr(self, key)) != (2,):
                    yield Fault(key, "expected two angles: those of the grid's edges.")
            if gains_db.ndim != 2 or min(gains_db.shape) < 2:
                yield Fault("relative_gains_db", "expected at least two rows of two gains.")

    def _kept_with_new_source(self) -> list[str]:
        return ["peak_gain_dbi"] if self.pattern in ("table", "contours") else []

    def _relations(self) -> Iterator[Relation]:
        if (angles_deg := self.angles_deg) is not None:
            rows = np.arange(len(angles_deg))
            yield Relation(
                "angles_deg",
                (rows > 0) | (angles_deg == 0),
                lambda _: f"the table starts at {angles_deg[0]:g}°, not 0°.",
            )
            yield Relation(
                "angles_deg",
                (rows == 0) | (angles_deg > angles_deg[rows - 1]),
                lambda row: (
                    f"{angles_deg[row]:g}° follows {angles_deg[row - 1]:g}°; angles must rise."
                ),
            )
        for key in ("eastward_deg", "northward_deg"):
            if (edges_deg := getattr(self, key)) is not None:
                yield Relation(key, edges_deg[1] > edges_deg[0], "they must rise.")
        major_deg, minor_deg = self.half_beamwidth_deg, self.minor_half_beamwidth_deg
        if major_deg is not None and minor_deg is not None:
            yield Relation(
                "minor_half_beamwidth_deg",
                minor_deg <= major_deg,
                lambda *at: (
                    f"{_value_at(minor_deg, at):g} is more than half_beamwidth_deg, "
                    "which is the major axis."
                ),
            )

    def _warnings(self) -> Iterator[Fault]:
        if self.angles_deg is None or self.gains_dbi is None:
            return
        angles_deg, gains_dbi = np.asarray(self.angles_deg), np.asarray(self.gains_dbi)
        if gains_dbi.max() == 0 and self.peak_gain_dbi is None:
            yield Fault(
                "", "A pattern table peaks at 0 dBi. If it is relative, give peak_gain_dbi."
            )
        if gains_dbi.max() > gains_dbi[0] + 0.5:
            peak_deg = angles_deg[gains_dbi.argmax()]
            yield Fault("", f"A pattern table peaks at {peak_deg:g}°, not on its axis at 0°.")
        if angles_deg[-1] < 180:
            held = f"its last gain, {gains_dbi[-1]:g} dBi, is held to 180°"
            yield Fault("", f"A pattern table ends at {angles_deg[-1]:g}°; {held}.")

    def circular_faults(self) -> Iterator[Fault]:
        if self.minor_half_beamwidth_deg is not None:
            cause = "it must be circular; only a geostationary satellite's may be elliptical."
            yield Fault("minor_half_beamwidth_deg", cause)
        if self.pattern == "contours":
            yield Fault(
                "pattern", "only a geostationary satellite's beam may be given by contours."
            )

    def relations_at(self, frequency_ghz: Scalar) -> Iterator[Relation]:
        """`frequency_ghz` may have an entry for each of a list's."""
        if self.diameter_m is None:
            return
        ratio = self._ratio(frequency_ghz)
        if self.pattern == "aperture":
            most = f"an aperture may be {LARGEST_RATIO} at most"
            yield Relation(
                "diameter_m",
                ratio <= LARGEST_RATIO,
                lambda *at: f"{np.asarray(ratio)[at]:.0f} wavelengths across; {most}.",
            )
        if self.peak_gain_dbi is not None:
            with np.errstate(over="ignore"):
                efficiency = 10 ** (self.peak_gain_dbi / 10) / (np.pi * ratio) ** 2
            yield Relation(
                "peak_gain_dbi",
                (efficiency >= 0.05) & (efficiency <= 1.024),
                lambda *at: (
                    f"{_value_at(self.peak_gain_dbi, at):g} dBi from "
                    f"{_value_at(self.diameter_m, at):g} m at "
                    f"{_value_at(frequency_ghz, at):g} GHz needs an efficiency of "
                    f"{np.asarray(efficiency)[at]:.2g}."
                ),
            )

    def warnings_at(self, frequency_ghz: Scalar) -> Iterator[Fault]:
        """Where the pattern is used outside its stated range, at one or more frequencies."""
        if not (count := next(map(len, self._by_entry().values()), 0)):
            return self._range_warnings(frequency_ghz)
        # Entries that agree in these draw the same warnings.
        keys = [frequency_ghz, 0 if self.near_sidelobe_db is None else self.near_sidelobe_db]
        keys.append(self._has_sunken_plateau())
        spec = pattern_spec(self.pattern)
        if spec.least_ratio or spec.most_ratio:
            keys.append(self._ratio(frequency_ghz))
        rows = np.column_stack([np.broadcast_to(key, count) for key in keys])
        _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        found = [[*self._entry(at).warnings_at(_value_at(frequency_ghz, (at,)))] for at in firsts]
        return for_each_cause(found[kind] for kind in kinds)

    def _range_warnings(self, frequency_ghz: Scalar) -> Iterator[Fault]:
        name, used_ghz = self.pattern, np.atleast_1d(np.asarray(frequency_ghz))
        # An implausible frequency is a cause of its own, and draws its own warning.
        if not (used_ghz := used_ghz[used_ghz <= plausible.FREQUENCY.most]).size:
            return
        spec = pattern_spec(name)
        low_ghz, high_ghz = spec.stated_ghz
        for outside_ghz in used_ghz[(used_ghz < low_ghz) | (used_ghz > high_ghz)][:1]:
            stated = f"{low_ghz:g} to {high_ghz:g} GHz, not {outside_ghz:g} GHz"
            yield Fault("pattern", f"{name} is stated for {stated}.")
        low_db, high_db = spec.stated_sidelobes_db
        if self.near_sidelobe_db is not None and not low_db <= self.near_sidelobe_db <= high_db:
            stated = f"{low_db} to {high_db} dB, not {self.near_sidelobe_db:g} dB"
            yield Fault("near_sidelobe_db", f"{name} is stated for {stated}.")
        if self._has_sunken_plateau():
            cause = "the near side lobes lie below the far ones, so the gain steps up after them."
            yield Fault("near_sidelobe_db", f"{cause} Is far_sidelobe_dbi right?")
        if least_ratio := spec.least_ratio:
            least = np.where(used_ghz < 1, spec.least_uhf_ratio or least_ratio, least_ratio)
            ratios = np.broadcast_to(self._ratio(used_ghz), used_ghz.shape)
            for at in np.flatnonzero(ratios < least)[:1]:
                stated = f"{least[at]:.3g} wavelengths or more, not {ratios[at]:.3g}"
                cause = f"{name} is stated for dishes of {stated}.{spec.note_if_smaller}"
                yield Fault("pattern", cause)
        if spec.most_ratio and (ratio := self._ratio(used_ghz)) >= spec.most_ratio:
            stated = f"under {spec.most_ratio} wavelengths, but this gain needs {ratio:.3g}"
            yield Fault("pattern", f"{name} is stated for antennas of {stated}.")

    def _has_sunken_plateau(self) -> Any:
        if self.pattern != "S.1528":
            return False
        far_dbi = 0 if self.far_sidelobe_dbi is None else self.far_sidelobe_dbi
        return np.asarray(self.peak_gain_dbi) + np.asarray(self.near_sidelobe_db) < far_dbi

    def rough_half_beamwidth_deg(self, frequency_ghz: float) -> Any:
        """Of concrete values, at its widest; in a list, of each entry. Contours have none."""
        if self.half_beamwidth_deg is not None:
            return np.asarray(self.half_beamwidth_deg)
        if self.angles_deg is not None:
            gains_dbi = np.asarray(self.gains_dbi)
            last = np.flatnonzero(gains_dbi >= gains_dbi.max() - 3)[-1]
            return float(self.angles_deg[min(last + 1, len(gains_dbi) - 1)])
        if self.pattern == "contours" or (self.diameter_m is None and self.peak_gain_dbi is None):
            return None
        return 35 / np.asarray(self._ratio(frequency_ghz))

    def pattern_at(self, frequency_ghz: Scalar) -> Pattern:
        """The evaluable pattern. For an elliptical beam it is the cut along the major axis."""
        return pattern_spec(self.pattern).build(self, frequency_ghz)


def _value_at(values: Any, at: tuple[int, ...]) -> Any:
    return np.asarray(values)[at] if np.ndim(values) else values
