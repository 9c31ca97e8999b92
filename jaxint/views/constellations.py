"""A constellation's shells and the offsets of its masks, in words."""

from collections.abc import Mapping
from typing import Any

from jaxint.parameters.paths import field_key, value_at
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.pfd_masks import PfdMask
from jaxint.views.sheets import Sheet


def system_name(key: str, rules: Constellation) -> str:
    return rules.name or key


def shell_names(rules: Constellation) -> list[str]:
    """A further shell that has no name goes by its orbit, as the first always does."""
    return [
        (key and shell.name) or f"{shell.altitude_km:g} km, {shell.inclination_deg:g}°"
        for key, shell in rules.all_shells().items()
    ]


def shell_sheet(systems: Mapping[str, Constellation]) -> Sheet:
    rows = [
        [
            (f"{system_name(key, rules)}: " if len(systems) > 1 else "") + name,
            *(f"{x:g}" for x in (shell.altitude_km, shell.inclination_deg)),
            *(f"{shell.count:,}", str(shell.planes), f"{shell.walker}, phasing {shell.phasing}"),
        ]
        for key, rules in systems.items()
        for name, shell in zip(shell_names(rules), rules.all_shells().values(), strict=True)
    ]
    headings = ["Shell", "Altitude\n(km)", "Inclination\n(°)", "Satellites", "Planes", "Walker"]
    return Sheet(headings, rows)


def offset_names(scenario: Any, path: str) -> list[str]:
    """For the offsets of a mask, each one's latitude and α; for any other key, nothing."""
    parent, _, name = field_key(path).rpartition(".")
    if name != "offsets_db" or path != field_key(path):
        return []
    mask: PfdMask = value_at(scenario, parent)
    latitudes, alphas = mask.offset_latitudes_deg, mask.offset_alphas_deg
    rows = [""] if latitudes is None else [f" at {latitude_text(lat)}" for lat in latitudes]
    columns = [""] if alphas is None else [f" for α = {alpha:zg}°" for alpha in alphas]
    owner = parent.removeprefix("constellation.").removesuffix("pfd_mask")
    return [f"{owner}{owner and ' '}offset{row}{column}" for row in rows for column in columns]


def latitude_text(lat_deg: Any) -> str:
    return f"{abs(lat_deg):g}°{' N' if lat_deg > 0 else ' S' if lat_deg < 0 else ''}"
