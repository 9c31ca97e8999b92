"""Every antenna pattern as one record, whether it is built in or comes from a plugin."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxint.backend.precision import as_floats
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.plugins import PATTERNS, load_plugin
from jaxint.parameters.records import Scalar, given
from jaxint.radio.antennas import recommendations as itu, s1528
from jaxint.radio.antennas.aperture import Aperture, aperture_peak_dbi, taper_efficiency
from jaxint.radio.antennas.bo1443 import Bo1443
from jaxint.radio.antennas.keys import BEAM_KEYS, DISH_KEYS, ELLIPSE_KEYS, AntennaKeys
from jaxint.radio.antennas.pattern import Pattern
from jaxint.radio.antennas.plugins import AntennaPattern, sampled_pattern
from jaxint.radio.antennas.tabulated import Tabulated

_NO_BACK_LOBE_DEG = 1e6


class PatternSpec(NamedTuple):
    """What a pattern takes, how it is built, and where it is stated. A ratio is D/λ."""

    source: str  # Completes "The pattern is ..." in a report.
    build: Callable[[AntennaKeys, Scalar], Pattern]
    required_keys: tuple[str, ...]
    optional_keys: tuple[str, ...] = ()
    needs_diameter_or_gain: bool = False
    alias: str | None = None
    stated_ghz: tuple[float, float] = (0, math.inf)
    stated_sidelobes_db: tuple[float, float] = (-math.inf, 0)
    least_ratio: float | None = None
    least_uhf_ratio: float | None = None
    note_if_smaller: str = ""
    most_ratio: float | None = None


def dish_peak_dbi(ratio: Array, peak_gain_dbi: Any = None, efficiency: Any = None) -> Array:
    if peak_gain_dbi is not None:
        return jnp.asarray(peak_gain_dbi, ratio.dtype)
    return itu.usual_peak_dbi(ratio) if efficiency is None else aperture_peak_dbi(ratio, efficiency)


def tapered_aperture(ratio: Array, illumination: int, peak_dbi: Any, efficiency: Any) -> Aperture:
    efficiency = taper_efficiency(illumination) if efficiency is None else efficiency
    return Aperture(ratio, dish_peak_dbi(ratio, peak_dbi, efficiency), illumination)


def _dish(source: str, form: Callable[[Array, Array, Array], Pattern], **more: Any) -> PatternSpec:
    """`form` takes D/λ, the peak gain in dBi and the frequency in GHz."""

    def build(keys: AntennaKeys, frequency_ghz: Scalar) -> Pattern:
        ratio, used_ghz = as_floats(keys._ratio(frequency_ghz), frequency_ghz)
        return form(ratio, dish_peak_dbi(ratio, keys.peak_gain_dbi, keys.efficiency), used_ghz)

    return PatternSpec(source, build, (), DISH_KEYS, needs_diameter_or_gain=True, **more)


def _fixed_dish(source: str, form: Callable[[Array], Pattern], **more: Any) -> PatternSpec:
    """A dish whose peak gain the Recommendation fixes. `form` takes D/λ."""
    build = _dish(source, lambda ratio, *_: form(ratio)).build
    return PatternSpec(source, build, ("diameter_m",), **more)


def _s672(keys: AntennaKeys, _: Scalar) -> Pattern:
    return itu.s672(*as_floats(*(getattr(keys, key) for key in BEAM_KEYS)))


def _s672_recommends_1(keys: AntennaKeys, _: Scalar) -> Pattern:
    beam = [getattr(keys, key) for key in BEAM_KEYS]
    if (minor_deg := keys.minor_half_beamwidth_deg) is None:
        return itu.s672_recommends_1(*as_floats(*beam, 1.0, 90.0))
    # An ellipse stretches its angles, but the Earth is never behind a satellite's beam.
    return itu.s672_recommends_1(*as_floats(*beam, beam[1] / minor_deg, _NO_BACK_LOBE_DEG))


def _s1528(
    clause: str, form: Callable[..., Pattern], required: tuple[str, ...], **more: Any
) -> PatternSpec:
    """`form` takes the three levels, and then the half-beamwidth or else D/λ."""

    def build(keys: AntennaKeys, frequency_ghz: Scalar) -> Pattern:
        far_dbi = 0.0 if keys.far_sidelobe_dbi is None else keys.far_sidelobe_dbi
        levels = (given(keys.peak_gain_dbi), given(keys.near_sidelobe_db), far_dbi)
        width_deg = keys.half_beamwidth_deg
        size = keys._ratio(frequency_ghz) if width_deg is None else given(width_deg)
        return form(*as_floats(*levels, size))

    source = f"ITU-R S.1528-0, recommends {clause}"
    return PatternSpec(source, build, required, ("far_sidelobe_dbi",), stated_ghz=(0, 30), **more)


def _aperture(keys: AntennaKeys, frequency_ghz: Scalar) -> Pattern:
    ratio, _ = as_floats(keys._ratio(frequency_ghz), frequency_ghz)
    return tapered_aperture(ratio, keys.illumination or 0, keys.peak_gain_dbi, keys.efficiency)


def _table(keys: AntennaKeys, _: Scalar) -> Pattern:
    angles_deg, gains_dbi = as_floats(given(keys.angles_deg), given(keys.gains_dbi))
    if keys.peak_gain_dbi is not None:
        gains_dbi += keys.peak_gain_dbi - gains_dbi.max()
    return Tabulated(angles_deg, gains_dbi)


def _contours(*_: object) -> Pattern:
    """They have no symmetric form; `aim_beam` reads their grid."""
    dishes = "aperture, F.699, Appendix 8, F.1245, S.465, S.580, S.1428"
    raise InputError(Fault("pattern", f'"contours" is no dish\'s pattern. Choose from: {dishes}.'))


BUILT_IN = {
    "F.699": _dish(
        "ITU-R F.699-8",
        itu.f699,
        alias="F.699-8",
        stated_ghz=(0.1, 86),
        least_ratio=100 / 48,
        least_uhf_ratio=0.63,
    ),
    "Appendix 8": _dish(
        "Appendix 8 of the Radio Regulations",
        # F.699's formulas for 1 to 70 GHz, at any frequency.
        lambda ratio, peak_dbi, ghz: itu.f699(ratio, peak_dbi, jnp.clip(ghz, 1, 70)),
        alias="AP8",
        least_ratio=100 / 48,
    ),
    "F.1245": _dish("ITU-R F.1245-3", itu.f1245, alias="F.1245-3", stated_ghz=(1, 86)),
    "S.465": _dish(
        "ITU-R S.465-6",
        lambda ratio, peak_dbi, _: itu.s465(ratio, peak_dbi),
        alias="S.465-6",
        stated_ghz=(2, 31),
    ),
    "S.580": _dish(
        "ITU-R S.580-6",
        lambda ratio, peak_dbi, _: itu.s580(ratio, peak_dbi),
        alias="S.580-6",
        least_ratio=50,
        note_if_smaller=" The Bureau's rows for small dishes are used.",
    ),
    "S.1428": _fixed_dish(
        "ITU-R S.1428-1", itu.s1428, alias="S.1428-1", stated_ghz=(10.7, 30), least_ratio=20
    ),
    "BO.1443": _fixed_dish("ITU-R BO.1443-3", Bo1443, alias="BO.1443-3", least_ratio=11),
    "22.5C.12": _fixed_dish(
        "that of No. 22.5C.12 of the Radio Regulations",
        itu.article_22_5c12,
        alias="No. 22.5C.12",
        least_ratio=42,
    ),
    "S.672": PatternSpec(
        "ITU-R S.672-4, Annex 1",
        _s672,
        BEAM_KEYS,
        ELLIPSE_KEYS,
        alias="S.672-4",
        stated_sidelobes_db=(-30, -10),
    ),
    "S.672 recommends 1": PatternSpec(
        "ITU-R S.672-4, recommends 1",
        _s672_recommends_1,
        BEAM_KEYS,
        ELLIPSE_KEYS,
        alias="S.672-4 recommends 1",
        stated_sidelobes_db=(-25, -20),
    ),
    "S.1528": _s1528(
        "1.2", s1528.Envelope, BEAM_KEYS, alias="S.1528-0", stated_sidelobes_db=(-30, -15)
    ),
    "S.1528-1.3": _s1528("1.3", s1528.small_envelope, BEAM_KEYS, most_ratio=35),
    "S.1528-1.4": _s1528("1.4", s1528.Taylor, ("peak_gain_dbi", "diameter_m", "near_sidelobe_db")),
    "aperture": PatternSpec(
        "a tapered circular aperture", _aperture, ("diameter_m",), (*DISH_KEYS, "illumination")
    ),
    "table": PatternSpec(
        "a table, straight in dB between its rows and the same all round its axis",
        _table,
        ("angles_deg", "gains_dbi"),
        ("peak_gain_dbi",),
    ),
    "contours": PatternSpec(
        "its contours, interpolated in the satellite's view; past the last, that one holds",
        _contours,
        ("peak_gain_dbi", "eastward_deg", "northward_deg", "relative_gains_db"),
    ),
}


@functools.cache
def pattern_spec(name: str) -> PatternSpec:
    """A plugin is imported when its name is first asked for."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    plugin = load_plugin(PATTERNS, name, AntennaPattern)
    source = getattr(plugin, "source", f'that of the plugin "{name}"')
    build = functools.partial(sampled_pattern, plugin)
    return PatternSpec(source, build, plugin.required_keys, plugin.optional_keys)
