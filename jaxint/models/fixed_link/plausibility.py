"""Where a link lies outside its fading law's stated range."""

from collections.abc import Iterator

import numpy as np

from jaxint.models.fixed_link.links import Link
from jaxint.parameters.errors import Fault

_P530_17 = {
    "length_km": (7.5, 185),
    "frequency_ghz": (0.45, 37),
    "inclination_mrad": (0, 37),
    "lower_altitude_m": (17, 2300),
    "occurrence_percent": (0, 2000),
}
_RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "P.530-7": {
        "length_km": (7, 95),
        "frequency_ghz": (2, 37),
        "inclination_mrad": (0, 24),
        "occurrence_percent": (0, 2000),
    },
    "P.530-17": _P530_17 | {"roughness_m": (6, 850), "dn1": (-860, -150)},
    "P.530-17 quick": _P530_17 | {"dn1": (-860, -150)},
    "P.530-18": {
        "length_km": (5, np.inf),
        "frequency_ghz": (0, 45),
        "frequency_times_length": (15, np.inf),
        "occurrence_percent": (0, 2000),
    },
    "TSB-10F": {"fade_margin_db": (15, np.inf)},
}


def range_warnings(link: Link, derived: dict[str, np.ndarray]) -> Iterator[Fault]:
    for name, (least, most) in _RANGES[link.fading].items():
        values = derived[name] if name in derived else getattr(link, name)
        if values is None:
            continue
        values = np.atleast_1d(values)
        if (outside := np.flatnonzero((values < least) | (values > most))).size:
            stated = f"{least:g} or more" if most == np.inf else f"{least:g} to {most:g}"
            cause = f"{link.fading} is stated for {name} of {stated}, not {values[outside[0]]:.4g}"
            if len(values) > 1:
                first = link.names[outside[0]] if link.names else f"entry {outside[0]}"
                cause += f" ({first}; {outside.size} of {len(values)} links are outside)"
            yield Fault("link", f"{cause}.")
