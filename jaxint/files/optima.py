"""An optimum, written as a scenario file."""

import copy
import glob
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
import tomli_w

from jaxint.files.filings.written_masks import save_pfd_mask
from jaxint.files.inputs import Inputs
from jaxint.files.keys import keys_in
from jaxint.files.scenarios import FORMAT, build, set_key
from jaxint.files.tables.table import write_table
from jaxint.files.text import write_text
from jaxint.models.file_kinds import HasSites
from jaxint.parameters.errors import InputWarning
from jaxint.radio.orbits.constellation import Constellation


def files_beside(out: Path) -> list[Path]:
    """The files of an earlier optimum that `write_scenario` may replace, besides `out`."""
    masks = out.parent.glob(f"{glob.escape(out.stem)}-*mask.xml")
    return [path for path in (_sites_path(out), *masks) if path.exists()]


def with_values(
    inputs: Inputs, values_by_path: Mapping[str, Any], scenario: Any
) -> tuple[Any, Inputs]:
    """The scenario as its file would give it, and so checked, with the optimum's values in."""
    keys = copy.deepcopy(inputs.keys)
    if any(path.startswith("beams.") for path in values_by_path):
        # The file need not list them one by one.
        keys["beams"] = keys_in(scenario.beams)
    for path, value in values_by_path.items():
        if path.startswith("sites."):
            keys["sites"] = {"backoff_db": np.asarray(scenario.sites.backoff_db).tolist()}
        else:
            set_key(keys, path, np.asarray(value).tolist())
    changed = Inputs(keys, inputs.folder, {"": inputs.paths[""]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return build(changed), changed


def write_scenario(scenario: Any, inputs: Inputs, out: Path) -> list[Path]:
    """Returns the files written: values for each site, and pfd masks, go beside the scenario."""
    keys, written = {"format": FORMAT, **copy.deepcopy(inputs.keys)}, [out]
    for place, path in inputs.paths.items():
        # A file that a table names is found from that table.
        if place and _is_written(keys, place):
            set_key(keys, place, _seen_from(out.parent, path))
    if isinstance(scenario, HasSites) and isinstance(keys.get("sites", {}).get("backoff_db"), list):
        written.append(_sites_path(out))
        lat_deg, lon_deg = scenario.site_places_deg()
        columns = {"lat_deg": lat_deg, "lon_deg": lon_deg, "backoff_db": scenario.sites.backoff_db}
        write_table(columns, written[-1])
        keys["sites"] = {"file": written[-1].name}
    written += _write_masks(scenario, keys, out)
    write_text(out, tomli_w.dumps(keys))
    return written


def _write_masks(scenario: Any, keys: dict[str, Any], out: Path) -> list[Path]:
    """Each pfd mask that has offsets becomes a file with them added in, which `keys` then name."""
    written = []
    for path, system in jax.tree.leaves_with_path(scenario, lambda x: isinstance(x, Constellation)):
        place = jax.tree_util.keystr(path, simple=True, separator=".")
        for key, mask in system.masks().items() if isinstance(system, Constellation) else ():
            if system.offset_db or mask.offsets_db is not None:
                owner = f"{place}.{key}".removeprefix("constellation.").removesuffix("pfd_mask")
                owner = owner.replace("s.", "-").replace(".", "-")
                written.append(out.with_name(f"{out.stem}-{owner}mask.xml"))
                save_pfd_mask(mask, written[-1], float(system.offset_db))
                set_key(keys, f"{place}.{key}", {"file": written[-1].name})
                name, _, index = place.partition(".")
                (keys[name][int(index)] if index else keys[name]).pop("offset_db", None)
    return written


def _is_written(keys: Any, place: str) -> bool:
    for step in place.split("."):
        if isinstance(keys, list):
            keys = keys[int(step)] if step.isdecimal() else keys
        elif (keys := keys.get(step)) is None:
            return False
    return True


def _sites_path(out: Path) -> Path:
    return out.with_name(f"{out.stem}-site-backoffs.csv")


def _seen_from(folder: Path, path: Path) -> str:
    """Relative, unless the two share no folder."""
    folder, path = folder.resolve(), path.resolve()
    is_near = folder.parts[:2] == path.parts[:2]
    return (Path(os.path.relpath(path, folder)) if is_near else path).as_posix()
