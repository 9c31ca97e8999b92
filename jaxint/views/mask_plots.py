"""A constellation's pfd masks as pictures."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.pfd_masks import PfdMask
from jaxint.views.constellations import latitude_text, shell_names, system_name
from jaxint.views.labels import add_legend, plain

_MOST_LATITUDES = 7
_SILENT_DBW_M2 = -500


def masks_of(systems: Mapping[str, Constellation]) -> Iterator[tuple[str, PfdMask, float]]:
    """Each mask's title, the mask, and the offset of its whole system."""
    for key, rules in systems.items():
        shells = dict(zip(rules.all_shells(), shell_names(rules), strict=True))
        for place, mask in rules.masks().items():
            owners = [system_name(key, rules)] if len(systems) > 1 else []
            owners += [shells[shell]] if (shell := place.rpartition(".")[0]) else []
            title = "The pfd mask" + (f" of {', '.join(owners)}" if owners else "")
            yield title, mask, float(rules.offset_db)


def draw_mask(
    axes: Axes, title: str, now: tuple[PfdMask, float], before: tuple[PfdMask, float] | None = None
) -> None:
    """The most of each row of a table, with all offsets, at a few of the satellite's latitudes."""
    mask, count = now[0], len(now[0].latitudes_deg)
    shown = np.unique(np.linspace(0, count - 1, _MOST_LATITUDES).round().astype(int))
    for at, table in enumerate(shown):
        colour = colormaps["turbo"](0.08 + 0.84 * at / max(len(shown) - 1, 1))
        label = f"Satellite at {latitude_text(mask.latitudes_deg[table])}"
        label = label if count > 1 else "At every latitude"
        width = 3.2 - 2.2 * at / len(shown) if count > 1 else 2
        axes.plot(*_profile(*now, table), color=colour, linewidth=width, label=label)
        if before is not None:
            axes.plot(*_profile(*before, table), "--", color=colour, linewidth=1)
    if before is not None:
        axes.plot([], [], "--", color="0.3", linewidth=1, label="Before")
    is_by_alpha = mask.mask_type() == "alpha_deltaLongitude"
    across = "α, from the geostationary arc" if is_by_alpha else "Azimuth, east of the nadir"
    most = f"Most pfd at any {'ΔLong' if is_by_alpha else 'elevation'}"
    unit = f"dB(W/m²) in {float(mask.reference_bandwidth_khz):g} kHz"
    axes.set(xlabel=f"{across} (°)", ylabel=f"{most} ({unit})")
    axes.set_title(plain(title), fontsize=11)
    axes.grid(alpha=0.3)
    add_legend(axes, [f"{len(shown)} of its {count} latitudes are shown."][: len(shown) < count])


def _profile(mask: PfdMask, offset_db: float, table: int) -> tuple[np.ndarray, np.ndarray]:
    rows_deg = np.broadcast_to(mask.axes_deg()[0], mask.pfd_dbw_m2.shape[:2])[table]
    knots_deg = np.zeros(1) if mask.offset_alphas_deg is None else mask.offset_alphas_deg
    angles_deg = np.union1d(rows_deg, knots_deg)
    pfd_db = np.interp(angles_deg, rows_deg, np.max(mask.pfd_dbw_m2[table], axis=1)) + offset_db
    if mask.offsets_db is not None:
        pfd_db += np.interp(angles_deg, knots_deg, mask.table_offsets_db()[table])
    return angles_deg, np.where(pfd_db > _SILENT_DBW_M2, pfd_db, np.nan)
