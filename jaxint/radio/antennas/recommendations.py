"""The ITU-R reference patterns as rows. `ratio` is the diameter in wavelengths, D/λ."""

import itertools
import math

import jax.numpy as jnp
from jax import Array

from jaxint.numerics.elementary import safe_sqrt
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG
from jaxint.radio.antennas.piecewise import Piecewise, Row

USUAL_PEAK_OVER_RATIO_DB = 7.7
_S672_A = {-30: 3.16, -25: 2.88, -20: 2.58, -10: 1.83}


def usual_peak_dbi(ratio: Array) -> Array:
    return 20 * jnp.log10(ratio) + USUAL_PEAK_OVER_RATIO_DB


def _main_lobe(ratio: Array, peak_dbi: Array, first_sidelobe_dbi: Array) -> Row:
    end_deg = 20 / ratio * safe_sqrt(peak_dbi - first_sidelobe_dbi)
    return Row(end_deg, peak_dbi, curvature=2.5e-3 * ratio**2)


def _fixed_link_tail(sidelobe_dbi: Array, far_dbi: Array, frequency_ghz: Array) -> tuple[Row, Row]:
    """From 70 GHz the slope runs on to 120°, 10 dB further down."""
    is_high = frequency_ghz > 70
    return (
        Row(jnp.where(is_high, 120.0, 48.0), sidelobe_dbi, slope_db=25.0),
        Row(LAST_ANGLE_DEG, jnp.where(is_high, far_dbi - 10, far_dbi)),
    )


def f699(ratio: Array, peak_dbi: Array, frequency_ghz: Array) -> Piecewise:
    log_ratio, is_uhf = jnp.log10(ratio), frequency_ghz < 1
    is_large = (ratio > 100) & ~is_uhf
    first_sidelobe_dbi = 2 + 15 * log_ratio
    slope, far = _fixed_link_tail(
        jnp.where(is_large, 32, 52 - 10 * log_ratio),
        jnp.where(is_large, -10, 10 - 10 * log_ratio),
        frequency_ghz,
    )
    return Piecewise(
        (
            _main_lobe(ratio, peak_dbi, first_sidelobe_dbi),
            Row(jnp.where(is_large, 15.85 * ratio**-0.6, 100 / ratio), first_sidelobe_dbi),
            slope._replace(end_deg=jnp.where(is_uhf, 144.5 * ratio**-0.2, slope.end_deg)),
            far._replace(level_db=jnp.where(is_uhf, -2 - 5 * log_ratio, far.level_db)),
        )
    )


def f1245(ratio: Array, peak_dbi: Array, frequency_ghz: Array) -> Piecewise:
    log_ratio, is_large = jnp.log10(ratio), ratio > 100
    first_sidelobe_dbi = 2 + 15 * log_ratio
    return Piecewise(
        (
            _main_lobe(ratio, peak_dbi, first_sidelobe_dbi),
            Row(jnp.where(is_large, 12.02 * ratio**-0.6, 0), first_sidelobe_dbi),
            *_fixed_link_tail(
                jnp.where(is_large, 29, 39 - 5 * log_ratio),
                jnp.where(is_large, -13, -3 - 5 * log_ratio),
                frequency_ghz,
            ),
        )
    )


def s465(ratio: Array, peak_dbi: Array) -> Piecewise:
    envelope_from_deg = jnp.where(
        ratio >= 50, jnp.maximum(1, 100 / ratio), jnp.maximum(2, 114 * ratio**-1.09)
    )
    first_sidelobe_dbi = 32 - 25 * jnp.log10(envelope_from_deg)
    lobe = _main_lobe(ratio, peak_dbi, first_sidelobe_dbi)
    return Piecewise(
        (
            lobe._replace(end_deg=jnp.minimum(lobe.end_deg, envelope_from_deg)),
            Row(envelope_from_deg, first_sidelobe_dbi),
            Row(48.0, 32.0, slope_db=25.0),
            Row(LAST_ANGLE_DEG, -10.0),
        )
    )


def s580(ratio: Array, peak_dbi: Array) -> Piecewise:
    log_ratio, is_small, is_large = jnp.log10(ratio), ratio < 50, ratio >= 100
    first_sidelobe_dbi = jnp.where(
        is_small, 2 + 15 * log_ratio, jnp.where(is_large, -1 + 15 * log_ratio, -21 + 25 * log_ratio)
    )
    small_dish_dbi = 52 - 10 * log_ratio
    return Piecewise(
        (
            _main_lobe(ratio, peak_dbi, first_sidelobe_dbi),
            Row(jnp.where(is_large, 15.85 * ratio**-0.6, 100 / ratio), first_sidelobe_dbi),
            Row(19.95, jnp.where(is_small, small_dish_dbi, 29), slope_db=25.0, includes_end=True),
            Row(jnp.where(is_small, 0, 10 ** (35.5 / 25)), -3.5),
            Row(10 ** (42 / 25), jnp.where(is_small, small_dish_dbi, 32), slope_db=25.0),
            Row(LAST_ANGLE_DEG, jnp.where(is_small, 10 - 10 * log_ratio, -10)),
        )
    )


def s1428(ratio: Array) -> Piecewise:
    log_ratio, is_large = jnp.log10(ratio), ratio > 100
    peak_dbi = 20 * log_ratio + jnp.where(is_large, 8.4, 7.7)
    first_sidelobe_dbi = jnp.where(is_large, -1 + 15 * log_ratio, 29 - 25 * jnp.log10(95 / ratio))
    far_dbi = jnp.where(is_large, -12.0, -9.0)
    spillover_dbi = jnp.where(is_large, -7.0, jnp.where(ratio > 25, -4.0, -5.0))
    return Piecewise(
        (
            _main_lobe(ratio, peak_dbi, first_sidelobe_dbi),
            Row(jnp.where(is_large, 15.85 * ratio**-0.6, 95 / ratio), first_sidelobe_dbi),
            Row(jnp.where(is_large, 10.0, 33.1), 29.0, slope_db=25.0, includes_end=~is_large),
            Row(jnp.where(is_large, 34.1, 0.0), 34.0, slope_db=30.0),
            Row(80.0, far_dbi, includes_end=~is_large),
            Row(120.0, spillover_dbi, includes_end=~is_large),
            Row(LAST_ANGLE_DEG, jnp.where(ratio > 25, far_dbi, -5.0)),
        )
    )


def article_22_5c12(ratio: Array) -> Piecewise:
    """Radio Regulations No. 22.5C.12, the pattern of Table 22-1E."""
    peak_dbi, first_sidelobe_dbi = usual_peak_dbi(ratio), 2 + 15 * jnp.log10(ratio)
    return Piecewise(
        (
            _main_lobe(ratio, peak_dbi, first_sidelobe_dbi),
            Row(jnp.where(ratio >= 100, 15.85 * ratio**-0.6, 100 / ratio), first_sidelobe_dbi),
            Row(20.0, 29.0, slope_db=25.0),
            Row(26.3, -3.5),
            Row(48.0, 32.0, slope_db=25.0),
            Row(LAST_ANGLE_DEG, -10.0),
        )
    )


def s672(peak_dbi: Array, half_beamwidth_deg: Array, near_sidelobe_db: Array) -> Piecewise:
    # The tabulated a is √(-Ls/3), rounded. Keep that rounding, and blend it between the rows.
    rounding = [a - math.sqrt(-level_db / 3) for level_db, a in _S672_A.items()]
    a = jnp.sqrt(-near_sidelobe_db / 3) + rounding[0]
    for row, (low_db, high_db) in enumerate(itertools.pairwise(_S672_A)):
        along = jnp.clip((near_sidelobe_db - low_db) / (high_db - low_db), 0, 1)
        a += along * (rounding[row + 1] - rounding[row])
    plateau_dbi = peak_dbi + near_sidelobe_db
    at_one_deg_dbi = plateau_dbi + 20 + 25 * jnp.log10(half_beamwidth_deg)
    curvature = 3 / half_beamwidth_deg**2
    return Piecewise(
        (
            Row(a * half_beamwidth_deg, peak_dbi, curvature=curvature, includes_end=True),
            Row(6.32 * half_beamwidth_deg, plateau_dbi, includes_end=True),
            Row(10 ** (at_one_deg_dbi / 25), at_one_deg_dbi, slope_db=25.0, includes_end=True),
            Row(LAST_ANGLE_DEG, 0.0),
        )
    )


def s672_recommends_1(
    peak_dbi: Array,
    half_beamwidth_deg: Array,
    near_sidelobe_db: Array,
    axial_ratio: Array,
    back_from_deg: Array,
) -> Piecewise:
    """Along the major axis. The back lobe starts at `back_from_deg`."""
    log_ratio, plateau_dbi = jnp.log10(axial_ratio), peak_dbi + near_sidelobe_db
    # The Recommendation has rows for -25 and -20 dB; blend them, and hold them beyond.
    narrowing = jnp.clip(1 + (near_sidelobe_db + 20) / 25, 0.8, 1)
    lobe_deg = 2.58 * safe_sqrt(1 - narrowing * log_ratio) * half_beamwidth_deg
    # Past an axial ratio of 10 the formula would rise above the peak.
    shoulder_dbi = jnp.minimum(plateau_dbi + 20 * log_ratio, peak_dbi)
    plateau_deg = 6.32 * half_beamwidth_deg
    at_one_deg_dbi = plateau_dbi + 25 * jnp.log10(plateau_deg)
    slope_deg = jnp.minimum(10 ** (at_one_deg_dbi / 25), back_from_deg)
    back_dbi = jnp.maximum(15 + near_sidelobe_db + peak_dbi / 4 + 5 * log_ratio, 0)
    return Piecewise(
        (
            Row(lobe_deg, peak_dbi, curvature=3 / half_beamwidth_deg**2, includes_end=True),
            Row(plateau_deg / 2, shoulder_dbi, includes_end=True),
            Row(plateau_deg, plateau_dbi, includes_end=True),
            Row(slope_deg, at_one_deg_dbi, slope_db=25.0, includes_end=True),
            Row(back_from_deg, 0.0, includes_end=True),
            Row(LAST_ANGLE_DEG, back_dbi),
        )
    )
