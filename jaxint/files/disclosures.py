"""What one operator hands another in place of its sites (Report ITU-R S.2362)."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from jaxint.backend.tracing import is_traced
from jaxint.files.keys import keys_in
from jaxint.files.scenarios import FORMAT
from jaxint.files.sites import write_sites
from jaxint.files.text import write_text
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.radio.regions import SiteList

SUFFIXES = (".csv", ".toml")
_TO_ADD = """\
# A network of terminals, disclosed on a grid as in Report ITU-R S.2362. backoff_db is its E_red.
# To judge it, add your own satellite and limits at the end, such as these, and use `jaxint run`.
#
# [victim]
# longitude_deg = -62.0
# beam_lat_deg = -11.7
# beam_lon_deg = -54.9
# noise_temperature_k = 600.0
#
# [victim.antenna]
# pattern = "S.672"
# half_beamwidth_deg = 3.0
# peak_gain_dbi = 29.0
# near_sidelobe_db = -25.0
#
# [[limits]]
# level_db = -12.2
# percent = 20.0

"""


def disclose(scenario: Scenario, path: str | os.PathLike[str] | None = None) -> SiteList:
    """Return a network's grid points, and write what another operator needs, as `disclose` does.

    Args:
        scenario: A scenario that rounds its locations to a grid, with concrete values.
        path: A file to write. A `.toml` file is a scenario that lacks only the receiver's own
            satellite and limits: it has the network's satellite, its named classes with their
            powers, its beams, E_red, and the grid points with their cell. A `.csv` file has only
            the grid points. Neither holds a terminal's own place, name or back-off.

    Returns:
        The grid points in use, each with its share of the time and its mix of classes.

    Raises:
        InputError: If the scenario has no grid, or the file cannot be written.

    Examples:
        ```python
        jaxint.disclose(jaxint.example("location-grid"), "disclosed.toml")
        ```
    """
    if not isinstance(scenario, Scenario) or is_traced(scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    if path is not None and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(Fault(str(path), "expected the name of a .csv or .toml file."))
    description = describe(scenario)
    if (points := description.disclosure()) is None:
        raise InputError(Fault("model", f'"{scenario.model}" has no grid to disclose.'))
    if path is not None and Path(path).suffix.lower() == ".toml":
        keys = {"format": FORMAT, **_plain(description.disclosed_keys(points))}
        write_text(Path(path), _TO_ADD + tomli_w.dumps(keys))
    elif path is not None:
        if points.beam is not None:
            cause = "it cannot hold the beams, without which the interference is underestimated."
            warn(str(path), f"{cause} Write a .toml file.")
        write_sites(points, Path(path))
    return points


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items() if inner is not None}
    return [*map(_plain, value)] if isinstance(value, list) else keys_in(value)
