"""The `antenna` key of a scenario: a pattern's name and its parameters."""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import as_floats
from jaxint.parameters.errors import Fault, InputError, for_each_cause, suggest
from jaxint.parameters.plugins import PATTERNS, plugin_names
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    Vector,
    choice,
    given,
    length_faults,
    listable,
    numbers,
    whole,
)
from jaxint.radio import plausible
from jaxint.radio.antennas import recommendations, s1528
from jaxint.radio.antennas.aperture import (
    LARGEST_RATIO,
    Aperture,
    aperture_peak_dbi,
    taper_efficiency,
)
from jaxint.radio.antennas.bo1443 import Bo1443
from jaxint.radio.antennas.pattern import Pattern
from jaxint.radio.antennas.plugins import AntennaPattern, plugin_pattern, sampled_pattern
from jaxint.radio.antennas.tabulated import Tabulated
from jaxint.radio.link import LIGHT_SPEED_M_GHZ

_DISH_KEYS = ("diameter_m", "peak_gain_dbi", "efficiency")
_BEAM_KEYS = ("peak_gain_dbi", "half_beamwidth_deg", "near_sidelobe_db")
_ELLIPSE_KEYS = ("minor_half_beamwidth_deg", "orientation_deg")
# The keys that may differ between the entries of a list.
SINGLE_KEYS = (*dict.fromkeys((*_DISH_KEYS, *_BEAM_KEYS, *_ELLIPSE_KEYS, "far_sidelobe_dbi")),)
# For each pattern, the keys that it needs and those that it may have.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "F.699": ((), _DISH_KEYS),
    "Appendix 8": ((), _DISH_KEYS),
    "F.1245": ((), _DISH_KEYS),
    "S.465": ((), _DISH_KEYS),
    "S.580": ((), _DISH_KEYS),
    "S.1428": (("diameter_m",), ()),
    "BO.1443": (("diameter_m",), ()),
    "22.5C.12": (("diameter_m",), ()),
    "S.672": (_BEAM_KEYS, _ELLIPSE_KEYS),
    "S.672 recommends 1": (_BEAM_KEYS, _ELLIPSE_KEYS),
    "S.1528": (_BEAM_KEYS, ("far_sidelobe_dbi",)),
    "S.1528-1.3": (_BEAM_KEYS, ("far_sidelobe_dbi",)),
    "S.1528-1.4": (("peak_gain_dbi", "diameter_m", "near_sidelobe_db"), ("far_sidelobe_dbi",)),
    "aperture": (("diameter_m",), (*_DISH_KEYS, "illumination")),
    "table": (("angles_deg", "gains_dbi"), ("peak_gain_dbi",)),
    "contours": (("peak_gain_dbi", "eastward_deg", "northward_deg", "relative_gains_db"), ()),
}
EDITIONS = {"F.699": 8, "F.1245": 3, "S.465": 6, "S.580": 6, "S.1428": 1, "S.672": 4, "S.1528": 0}
EDITIONS["BO.1443"] = 3
_ALIASES = (
    *((f"{name}-{number}", name) for name, number in EDITIONS.items()),
    ("S.672-4 recommends 1", "S.672 recommends 1"),
    ("AP8", "Appendix 8"),
    ("No. 22.5C.12", "22.5C.12"),
)
_DISHES = ("aperture", "F.699", "Appendix 8", "F.1245", "S.465", "S.580", "S.1428")
_STATED_GHZ = {
    "F.699": (0.1, 86),
    "F.1245": (1, 86),
    "S.465": (2, 31),
    "S.1428": (10.7, 30),
    **dict.fromkeys(("S.1528", "S.1528-1.3", "S.1528-1.4"), (0, 30)),
}
_STATED_SIDELOBES_DB = {"S.672": (-30, -10), "S.672 recommends 1": (-25, -20), "S.1528": (-30, -15)}
_LEAST_RATIO = {"F.699": 100 / 48, "Appendix 8": 100 / 48, "S.580": 50, "S.1428": 20}
_LEAST_RATIO |= {"BO.1443": 11, "22.5C.12": 42}
_NO_BACK_LOBE_DEG = 1e6
_LEAST_UHF_RATIO = 0.63
_MOST_RATIO = {"S.1528-1.3": 35}


class Antenna(Record):
    """An antenna's radiation pattern: an ITU-R reference pattern, an aperture, a table or contours.

    `pattern` decides which other keys apply; the manual's antenna page lists them.
    """

    pattern: str = choice(
        *dict.fromkeys([*_KEYS, *plugin_names(PATTERNS)]),
        aliases=_ALIASES,
        meaning="The radiation pattern, which decides what other keys apply.",
    )
    diameter_m: Scalar | None = listable(
        None, above=0, unit="m", plausible=plausible.DIAMETER, meaning="The dish's diameter."
    )
    peak_gain_dbi: Scalar | None = listable(
        None,
        unit="dBi",
        plausible=plausible.PEAK_GAIN,
        meaning="The gain on the axis; for a dish, by default from its diameter.",
    )
    efficiency: Scalar | None = listable(
        None,
        above=0,
        at_most=1,
        plausible=plausible.EFFICIENCY,
        meaning="The aperture efficiency, as a fraction.",
    )
    illumination: int | None = whole(
        None,
        at_least=0,
        at_most=2,
        meaning="The power n of an aperture's field (1 − t²)ⁿ; by default 0.",
    )
    half_beamwidth_deg: Scalar | None = listable(
        None,
        above=0,
        at_most=90,
        unit="°",
        plausible=plausible.HALF_BEAMWIDTH,
        meaning="Half the 3 dB beamwidth; for an ellipse, along its major axis.",
    )
    minor_half_beamwidth_deg: Scalar | None = listable(
        None,
        above=0,
        at_most=90,
        unit="°",
        plausible=plausible.HALF_BEAMWIDTH,
        meaning="Half the 3 dB beamwidth along an elliptical beam's minor axis.",
    )
    orientation_deg: Scalar | None = listable(
        None,
        at_least=-360,
        at_most=360,
        unit="°",
        plausible=plausible.ANY,
        meaning="The major axis's turn from east toward north, as seen from orbit.",
    )
    near_sidelobe_db: Scalar | None = listable(
        None,
        below=0,
        unit="dB",
        plausible=plausible.NEAR_SIDELOBE,
        meaning="The near side lobes' level, relative to the peak.",
    )
    far_sidelobe_dbi: Scalar | None = listable(
        None,
        unit="dBi",
        plausible=plausible.FAR_SIDELOBE,
        meaning="The far side lobes' gain; by default 0.",
    )
    angles_deg: Vector | None = numbers(
        None,
        at_least=0,
        at_most=180,
        unit="°",
        plausible=plausible.ANY,
        meaning="A table's off-axis angles, which rise from 0.",
    )
    gains_dbi: Vector | None = numbers(
        None, unit="dBi", plausible=plausible.GAIN, meaning="A table's gain at each angle."
    )
    eastward_deg: Vector | None = numbers(
        None,
        above=-90,
        below=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The angles east of the axis of a contoured beam's first and last columns.",
    )
    northward_deg: Vector | None = numbers(
        None,
        above=-90,
        below=90,
        unit="°",
        plausible=plausible.ANY,
        meaning="The angles north of the axis of a contoured beam's first and last rows.",
    )
    relative_gains_db: Vector | None = numbers(
        None,
        most_axes=2,
        unit="dB",
        plausible=plausible.RELATIVE_GAIN,
        meaning="A contoured beam's grid of gains, relative to the peak.",
    )

    def _plugin(self) -> type[AntennaPattern] | None:
        return None if self.pattern in _KEYS else plugin_pattern(self.pattern)

    def _by_entry(self) -> dict[str, Any]:
        return {key: values for key in SINGLE_KEYS if np.ndim(values := getattr(self, key))}

    def _entry(self, index: int) -> "Antenna":
        """The antenna of one entry of a list."""
        return with_fields(self, **{key: row[index] for key, row in self._by_entry().items()})

    def _structure_faults(self) -> Iterator[Fault]:
        if columns := self._by_entry():
            yield from length_faults(self, *columns)
        plugin = self._plugin()
        needed, optional = (
            (plugin.required_keys, plugin.optional_keys) if plugin else _KEYS[self.pattern]
        )
        present = [
            key for key, value in vars(self).items() if value is not None and key != "pattern"
        ]
        for key in needed:
            if key not in present:
                yield Fault(key, f'missing: pattern "{self.pattern}" needs it.')
        for key in present:
            if key not in needed + optional:
                takes = ", ".join(dict.fromkeys(needed + optional))
                yield Fault(key, f'not a key of pattern "{self.pattern}", which takes {takes}.')
        if not (needed or plugin) and self.diameter_m is None and self.peak_gain_dbi is None:
            yield Fault("diameter_m", f'missing: "{self.pattern}" needs it, or peak_gain_dbi.')
        if all(key in present for key in _DISH_KEYS):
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
        if self.pattern in _LEAST_RATIO | _MOST_RATIO:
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
        low_ghz, high_ghz = _STATED_GHZ.get(name, (0, np.inf))
        for outside_ghz in used_ghz[(used_ghz < low_ghz) | (used_ghz > high_ghz)][:1]:
            stated = f"{low_ghz:g} to {high_ghz:g} GHz, not {outside_ghz:g} GHz"
            yield Fault("pattern", f"{name} is stated for {stated}.")
        low_db, high_db = _STATED_SIDELOBES_DB.get(name, (-np.inf, 0))
        if self.near_sidelobe_db is not None and not low_db <= self.near_sidelobe_db <= high_db:
            stated = f"{low_db} to {high_db} dB, not {self.near_sidelobe_db:g} dB"
            yield Fault("near_sidelobe_db", f"{name} is stated for {stated}.")
        if self._has_sunken_plateau():
            cause = "the near side lobes lie below the far ones, so the gain steps up after them."
            yield Fault("near_sidelobe_db", f"{cause} Is far_sidelobe_dbi right?")
        if name in _LEAST_RATIO:
            least = np.full(used_ghz.shape, _LEAST_RATIO[name], float)
            least[(used_ghz < 1) & (name == "F.699")] = _LEAST_UHF_RATIO
            ratios = np.broadcast_to(self._ratio(used_ghz), used_ghz.shape)
            for at in np.flatnonzero(ratios < least)[:1]:
                stated = f"{least[at]:.3g} wavelengths or more, not {ratios[at]:.3g}"
                instead = " The Bureau's rows for small dishes are used." if name == "S.580" else ""
                yield Fault("pattern", f"{name} is stated for dishes of {stated}.{instead}")
        if name in _MOST_RATIO and (ratio := self._ratio(used_ghz)) >= _MOST_RATIO[name]:
            stated = f"under {_MOST_RATIO[name]} wavelengths, but this gain needs {ratio:.3g}"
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
        if self._plugin() and self.diameter_m is None and self.peak_gain_dbi is None:
            return None
        return None if self.pattern == "contours" else 35 / np.asarray(self._ratio(frequency_ghz))

    def _ratio(self, frequency_ghz: Any) -> Any:
        """D/λ, from the peak gain if no diameter is given. Plain numbers stay plain."""
        if self.diameter_m is not None:
            return self.diameter_m * frequency_ghz / LIGHT_SPEED_M_GHZ
        assert self.peak_gain_dbi is not None
        if self.efficiency is not None:
            return (10 ** (self.peak_gain_dbi / 10) / self.efficiency) ** 0.5 / np.pi
        return 10 ** ((self.peak_gain_dbi - recommendations.USUAL_PEAK_OVER_RATIO_DB) / 20)

    def pattern_at(self, frequency_ghz: Scalar) -> Pattern:
        """The evaluable pattern. For an elliptical beam it is the cut along the major axis."""
        if self._plugin():
            return sampled_pattern(self, frequency_ghz)
        if self.pattern == "table":
            angles_deg, gains_dbi = as_floats(given(self.angles_deg), given(self.gains_dbi))
            if self.peak_gain_dbi is not None:
                gains_dbi += self.peak_gain_dbi - gains_dbi.max()
            return Tabulated(angles_deg, gains_dbi)
        if self.pattern == "S.672":
            return recommendations.s672(*as_floats(*(getattr(self, key) for key in _BEAM_KEYS)))
        if self.pattern == "S.672 recommends 1":
            beam = [getattr(self, key) for key in _BEAM_KEYS]
            if (minor_deg := self.minor_half_beamwidth_deg) is None:
                return recommendations.s672_recommends_1(*as_floats(*beam, 1.0, 90.0))
            # An ellipse stretches its angles, but the Earth is never behind a satellite's beam.
            return recommendations.s672_recommends_1(
                *as_floats(*beam, beam[1] / minor_deg, _NO_BACK_LOBE_DEG)
            )
        if self.pattern.startswith("S.1528"):
            return self._s1528(frequency_ghz)
        ratio, frequency_ghz = as_floats(self._ratio(frequency_ghz), frequency_ghz)
        return dish_pattern(
            self.pattern,
            ratio,
            frequency_ghz,
            self.peak_gain_dbi,
            self.efficiency,
            self.illumination,
        )

    def _s1528(self, frequency_ghz: Scalar) -> Pattern:
        far_dbi = 0.0 if self.far_sidelobe_dbi is None else self.far_sidelobe_dbi
        levels = (given(self.peak_gain_dbi), given(self.near_sidelobe_db), far_dbi)
        if self.pattern == "S.1528-1.4":
            return s1528.Taylor(*as_floats(*levels, self._ratio(frequency_ghz)))
        form = s1528.Envelope if self.pattern == "S.1528" else s1528.small_envelope
        return form(*as_floats(*levels, given(self.half_beamwidth_deg)))


def _value_at(values: Any, at: tuple[int, ...]) -> Any:
    return np.asarray(values)[at] if np.ndim(values) else values


def dish_pattern(
    name: str,
    ratio: Array,
    frequency_ghz: Array,
    peak_gain_dbi: Any = None,
    efficiency: Any = None,
    illumination: int | None = None,
) -> Pattern:
    if name == "aperture" and efficiency is None:
        efficiency = taper_efficiency(illumination or 0)
    if peak_gain_dbi is not None:
        peak_dbi = jnp.asarray(peak_gain_dbi, ratio.dtype)
    elif efficiency is not None:
        peak_dbi = aperture_peak_dbi(ratio, efficiency)
    else:
        peak_dbi = recommendations.usual_peak_dbi(ratio)
    match name:
        case "aperture":
            return Aperture(ratio, peak_dbi, illumination or 0)
        case "F.699":
            return recommendations.f699(ratio, peak_dbi, frequency_ghz)
        case "Appendix 8":
            # F.699's formulas for 1 to 70 GHz, at any frequency.
            return recommendations.f699(ratio, peak_dbi, jnp.clip(frequency_ghz, 1, 70))
        case "F.1245":
            return recommendations.f1245(ratio, peak_dbi, frequency_ghz)
        case "S.465":
            return recommendations.s465(ratio, peak_dbi)
        case "S.580":
            return recommendations.s580(ratio, peak_dbi)
        case "S.1428":
            return recommendations.s1428(ratio)
        case "BO.1443":
            return Bo1443(ratio)
        case "22.5C.12":
            return recommendations.article_22_5c12(ratio)
    raise InputError(Fault("pattern", f'"{name}" is no dish\'s pattern. {suggest(name, _DISHES)}'))
