"""What to say about a rule set: where it applies, what is unconfirmed, and what is not judged."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxint.models.link_degradation.criteria import RELATIVE, Criteria
from jaxint.models.link_degradation.links import Link
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Relation
from jaxint.radio import article_22
from jaxint.radio.orbits.constellation import Constellation

_BANDS_GHZ = {
    "FCC 26-26": ((10.7, 12.7), (17.3, 18.6), (19.7, 20.2)),
    "RR 22.5L": ((37.5, 42.5),),
    "RR 22.5M": ((37.5, 42.5),),
}
_NOT_RESOLUTION_770 = "This is a study aid, not the Bureau's examination under Resolution 770."
_NOTES = {
    "FCC 26-26": "The criteria of FCC 26-26 come from secondary sources, and were not in force in "
    "November 2026.",
    "47 CFR 25.261": "The criteria of 47 CFR 25.261(d) come from secondary sources.",
    "RR 22.5L": _NOT_RESOLUTION_770,
    "RR 22.5M": "No. 22.5M limits all systems together, and its 8 % of throughput is unconfirmed. "
    + _NOT_RESOLUTION_770,
}


def criteria_notes(criteria: Criteria) -> Iterator[str]:
    if criteria.in_force():
        yield "A criterion's margin is how far the interference may rise before it binds."
    if criteria.rules is not None:
        yield _NOTES[criteria.rules]
    if RELATIVE in criteria.in_force():
        yield (
            "P.618 resolves no unavailability under 0.001 %. A better link is judged by the "
            "relative rise at P.618's deepest fade, and may gain no outage."
        )


def least_exclusion_deg(criteria: Criteria) -> float:
    """The arc avoidance that the rule set asks for."""
    return 3.0 if criteria.rules == "FCC 26-26" else 0.0


def exclusion_relations(criteria: Criteria, constellation: Constellation) -> Iterator[Relation]:
    """Too little arc avoidance has no margin in dB, so it is refused: it must not pass."""
    if not (least_deg := least_exclusion_deg(criteria)):
        return
    key, angles_deg = "exclusion_angle_deg", constellation.exclusion_angle_deg
    filed = constellation.operating_parameters
    if filed is not None and filed.exclusion_angles_deg is not None:
        key, angles_deg = "operating_parameters", filed.exclusion_angles_deg.min()
    cause = (
        f"{criteria.rules} asks for at least {least_deg:g}° of arc avoidance, so this system "
        "misses it. To see its margins all the same, give the criteria as keys in place of rules."
    )
    yield Relation(key, angles_deg is not None and angles_deg >= least_deg, cause)


def criteria_warnings(criteria: Criteria, link: Link) -> Iterator[Fault]:
    """Of concrete values."""
    is_geostationary = link.gso_longitude_deg is not None
    if criteria.rules == "47 CFR 25.261" and is_geostationary:
        cause = "it protects links of a non-geostationary system, and these are geostationary."
        yield Fault("criteria.rules", f"{cause} Give [wanted] in place of link.gso_longitude_deg.")
    elif criteria.rules not in (None, "47 CFR 25.261") and not is_geostationary:
        yield Fault("criteria.rules", "it protects geostationary links, not those of [wanted].")
    if criteria.rules in _BANDS_GHZ:
        yield from _band_warnings("criteria.rules", _BANDS_GHZ[criteria.rules], link)


def epfd_warnings(limit: str | None, link: Link) -> Iterator[Fault]:
    if limit is not None:
        yield from _band_warnings("epfd_limit", article_22.bands_ghz(limit), link)


def _band_warnings(key: str, bands: Sequence[tuple[float, float]], link: Link) -> Iterator[Fault]:
    frequency_ghz = np.broadcast_to(link.frequency_ghz, max(link.count(), 1))
    is_inside = np.any([(low <= frequency_ghz) & (frequency_ghz <= high) for low, high in bands], 0)
    if outside := np.count_nonzero(~is_inside):
        named = " and ".join(f"{low:g} to {high:g}" for low, high in bands)
        which = f"{outside:,} of the links lie" if link.count() else "The link lies"
        yield Fault(key, f"it is for {named} GHz. {which} outside; all are judged.")
