"""Writing a pfd mask as XML that the Bureau's schema allows (ITU-R S.1503-4, § C4.2)."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from jaxint.files.filings.elements import ROOT
from jaxint.files.filings.masks import AXIS_NAMES, USUAL_BANDWIDTH_KHZ, MaskTable
from jaxint.files.text import written_whole
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.radio.orbits.pfd_masks import PfdMask

# The form that the Bureau's schema allows each name, and what stands in for any other.
_NAMES = {
    "ntc_id": (r"0*[1-9][0-9]{0,8}", "1"),
    "sat_name": (r"[^\x00-\x1f]{1,20}", "UNNAMED"),
    "mask_id": (r"0*[1-9][0-9]{0,2}", "1"),
}
_NO_EMISSION_DB = -999
_PFD_DECIMALS, _ANGLE_DECIMALS = 3, 2
_BANDWIDTHS_KHZ = (4, 40, 1000)


def save_pfd_mask(mask: PfdMask, path: str | os.PathLike[str], offset_db: float = 0.0) -> None:
    """Write a pfd mask as the XML of ITU-R S.1503-4, with its offsets added in.

    A row is added at each α at which an offset is given. The file keeps to the Bureau's schema, as
    a public transcription has it: values are rounded down to 0.001 dB, no emission is -999, and
    angles are hundredths of a degree, chosen so that the pfd does not rise. A mask without `names`
    gets the `ntc_id` 1 and the `sat_name` UNNAMED.

    Args:
        mask: The mask, such as `scenario.constellation.pfd_mask`.
        path: The file to write.
        offset_db: A further offset for every cell, such as `scenario.constellation.offset_db`.

    Raises:
        InputError: If `mask` is no mask, or the file cannot be written.
    """
    if not isinstance(mask, PfdMask):
        raise InputError(Fault("mask", f"expected a PfdMask, not {mask!r:.60}."))
    with written_whole(Path(path)) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in _lines(mask, float(offset_db), Path(path)))


def _lines(mask: PfdMask, offset_db: float, path: Path) -> Iterator[str]:
    ntc_id, sat_name, mask_id = _allowed_names(mask, path)
    bandwidth_khz = float(mask.reference_bandwidth_khz)
    if bandwidth_khz not in _BANDWIDTHS_KHZ:
        offset_db += 10 * math.log10(USUAL_BANDWIDTH_KHZ / bandwidth_khz)
        bandwidth_khz = USUAL_BANDWIDTH_KHZ
    latitudes_deg = np.asarray(mask.latitudes_deg, float).round(_ANGLE_DECIMALS) + 0.0
    if (np.diff(latitudes_deg) == 0).any():
        cause = "the schema gives latitudes to 0.01°, and two of the mask's would be the same."
        raise InputError(Fault(str(path), cause))
    band = {"low_freq_mhz": mask.low_frequency_ghz, "high_freq_mhz": mask.high_frequency_ghz}
    header = {
        "mask_id": mask_id,
        **{
            name: f"{round(1000 * float(ghz), 6):.12g}"
            for name, ghz in band.items()
            if ghz is not None
        },
        "refbw_khz": f"{bandwidth_khz:g}",
        "type": mask.mask_type(),
        "a_name": "latitude",
        **dict(zip(("b_name", "c_name"), AXIS_NAMES[mask.mask_type()], strict=True)),
    }
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f"<{ROOT} ntc_id={quoteattr(ntc_id)} sat_name={quoteattr(sat_name)}>"
    yield f"  <pfd_mask {' '.join(f'{name}={quoteattr(text)}' for name, text in header.items())}>"
    for latitude_deg, table in zip(latitudes_deg, _offset_tables(mask, offset_db), strict=True):
        yield f'    <by_a a="{latitude_deg:g}">'
        starts = [f'<pfd c="{column_deg:g}">' for column_deg in table.columns_deg]
        for row_deg, row_db in zip(table.rows_deg, table.pfd_db.tolist(), strict=True):
            cells = "".join(
                f"{start}{pfd_db:g}</pfd>" for start, pfd_db in zip(starts, row_db, strict=True)
            )
            yield f'      <by_b b="{row_deg:g}">{cells}</by_b>'
        yield "    </by_a>"
    yield f"  </pfd_mask>\n</{ROOT}>"


def _allowed_names(mask: PfdMask, path: Path) -> Iterator[str]:
    for (attribute, (form, stand_in)), name in zip(
        _NAMES.items(), mask.names or ("", "", ""), strict=True
    ):
        is_allowed = re.fullmatch(form, name := name.strip())
        if name and not is_allowed:
            cause = f"the schema allows no {attribute} of {name!r:.40}, so {stand_in} is written."
            warn(str(path), cause)
        yield name if is_allowed else stand_in


def _offset_tables(mask: PfdMask, offset_db: float) -> Iterator[MaskTable]:
    count, all_db = len(mask.latitudes_deg), np.asarray(mask.pfd_dbw_m2, float)
    all_rows, all_columns = (
        np.broadcast_to(np.asarray(axis, float), (count, axis.shape[-1]))
        for axis in mask.axes_deg()
    )
    knots_deg = np.asarray([] if mask.offset_alphas_deg is None else mask.offset_alphas_deg, float)
    offsets_db = np.zeros((count, 1)) if mask.offsets_db is None else mask.table_offsets_db()
    for at, knots_db in enumerate(np.asarray(offsets_db, float)):
        listed_deg, rows = np.unique(all_rows[at], return_index=True)
        columns_deg, columns = np.unique(all_columns[at], return_index=True)
        rows_deg = np.unique(np.concatenate([listed_deg, knots_deg]))
        pfd_db = _interpolated(rows_deg, listed_deg, all_db[at][np.ix_(rows, columns)])
        added_db = np.interp(rows_deg, knots_deg, knots_db) if len(knots_deg) else knots_db
        pfd_db += np.where(pfd_db <= _NO_EMISSION_DB, 0, added_db[:, None] + offset_db)
        rows_deg, pfd_db = _at_allowed_angles(rows_deg, pfd_db)
        columns_deg, by_column_db = _at_allowed_angles(columns_deg, pfd_db.T)
        # The nudge keeps a value such as -150.1 from falling by its last place.
        pfd_db = np.floor(by_column_db.T * 10**_PFD_DECIMALS + 1e-6) / 10**_PFD_DECIMALS
        yield MaskTable(rows_deg, columns_deg, np.maximum(pfd_db, _NO_EMISSION_DB))


def _interpolated(angles_deg: np.ndarray, rows_deg: np.ndarray, pfd_db: np.ndarray) -> np.ndarray:
    return np.array([np.interp(angles_deg, rows_deg, column) for column in pfd_db.T]).T


def _at_allowed_angles(rows_deg: np.ndarray, pfd_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The table with rows at whole hundredths of a degree, and nowhere higher than it was.

    A row between two hundredths holds both of them down. One more row on each side confines that.
    """
    steps = rows_deg * 10**_ANGLE_DECIMALS
    # An angle that was kept in float32 is this far off.
    is_between = np.abs(steps - steps.round()) > 2e-3
    steps, below = np.where(is_between, steps, steps.round()), np.floor(steps[is_between])
    around = (below[:, None] + np.arange(-1, 3)).ravel()
    most = 180 * 10**_ANGLE_DECIMALS
    allowed = np.unique(np.concatenate([steps[~is_between], around]).clip(-most, most))
    allowed_db = _interpolated(allowed, steps, pfd_db)
    for side in (0, 1):
        np.minimum.at(allowed_db, np.searchsorted(allowed, below + side), pfd_db[is_between])
    return allowed / 10**_ANGLE_DECIMALS + 0.0, allowed_db
