"""How a result was worked out, with each Recommendation and its edition."""

from collections.abc import Iterator
from typing import Any

import jax

from jaxint.models.scenario import Scenario
from jaxint.radio.antennas.antenna import EDITIONS, Antenna

_OTHER_PATTERNS = {
    "Appendix 8": "Appendix 8 of the Radio Regulations",
    "S.672": "ITU-R S.672-4, Annex 1",
    "S.672 recommends 1": "ITU-R S.672-4, recommends 1",
    "S.1528": "ITU-R S.1528-0, recommends 1.2",
    "S.1528-1.3": "ITU-R S.1528-0, recommends 1.3",
    "S.1528-1.4": "ITU-R S.1528-0, recommends 1.4",
    "aperture": "a tapered circular aperture",
    "table": "a table, straight in dB between its rows and the same all round its axis",
    "contours": "its contours, interpolated in the satellite's view; past the last, that one holds",
}
_STRETCHED = (
    ": the circular pattern, stretched over the ellipse. The near side lobes of the "
    "Recommendation's own elliptical form lie up to 20 log z higher, for an axial ratio z"
)
_UPLINK = {
    "analytic": "The time above a level is the Rice probability of the pointing error, averaged "
    "over places and classes (Vidal and Fortes, 2016).",
    "monte-carlo": "Places, classes and pointing errors are drawn at random, in the manner of "
    "ITU-R S.2029.",
}
_RAIN = {
    "lognormal": "The two fades are jointly lognormal (Panagopoulos), from a lognormal rain rate "
    "and the specific attenuation of ITU-R P.838-3.",
    "P.1815": "The two fades follow ITU-R P.1815-1, on the attenuation of ITU-R P.618-14 and "
    "P.838-3.",
}
_SKY = {
    "exact": "The satellites' density is integrated over the visible sky in which one satellite "
    "exceeds the level. Their powers are not added.",
    "S.1257": "The time in which one satellite exceeds the level is by the closed form of ITU-R "
    "S.1257-3, in Nguyen's four steps. The satellites' powers are not added.",
}
_MARGIN = (
    "A margin is a limit's level less the level that is exceeded for the limit's percent of the "
    "time; at 0 dB or more the limit is met. Places are on WGS-84."
)


def method_lines(scenario: Scenario) -> list[str]:
    own = {"rain-cir": _rain, "ngso-downlink": _downlink, "fixed-link": _hop}
    lines = list(own.get(scenario.model, _uplink)(scenario))
    for path, each in jax.tree.leaves_with_path(scenario, lambda node: isinstance(node, Antenna)):
        if isinstance(each, Antenna):
            name = (
                _OTHER_PATTERNS.get(each.pattern)
                or f"ITU-R {each.pattern}-{EDITIONS[each.pattern]}"
            )
            if each.pattern == "S.672" and each.minor_half_beamwidth_deg is not None:
                name += _STRETCHED
            key = jax.tree_util.keystr(path, simple=True, separator=".")
            lines.append(f"The pattern of {key} is {name}.")
    return [*lines, _MARGIN]


def _uplink(scenario: Any) -> Iterator[str]:
    if scenario.model == "location-grid":
        yield (
            "Each quasi-random draw's interference is set against that from its nearest grid "
            "point, as in Report ITU-R S.2362-0."
        )
    else:
        yield _UPLINK[scenario.method]
    yield "One terminal transmits at a time, in clear sky, with the free-space loss of ITU-R P.525."
    for index, terminal in enumerate(scenario.terminals):
        if terminal.mask is not None:
            name = "ITU-R " * terminal.mask.startswith("S.") + terminal.mask
            yield f"The off-axis e.i.r.p. mask of terminals.{index} is {name}."


def _rain(scenario: Any) -> Iterator[str]:
    yield _RAIN[scenario.method]
    yield "Time counts while the wanted link fades but is up. Percents are of the year."
    if any(each.climate_lat_deg is not None for each in (scenario.wanted, scenario.interferer)):
        yield "Rain that was not given is from the maps of ITU-R P.837-7, P.839-4 and P.1511-2."


def _orbits(constellation: Any) -> Iterator[str]:
    yield "At each step in time, the powers of all transmitting satellites in view are added."
    if constellation.all_shells():
        yield "Walker shells move by Kepler's laws and the secular terms of J2."
    if constellation.ephemeris is not None:
        yield "Real satellites move by SGP4, interpolated between knots 120 s apart."


def _downlink(scenario: Any) -> Iterator[str]:
    yield from (
        [_SKY[scenario.method]] if scenario.method in _SKY else _orbits(scenario.constellation)
    )
    yield (
        "Paths are in free space (ITU-R P.525)."
        if scenario.path_loss_db is None
        else "The path loss is fixed."
    )
    if scenario.epfd_limit is not None:
        yield f"The limit is that of the Radio Regulations' Table {scenario.epfd_limit}."
    if scenario.quantity == "epfd":
        yield "This is a study aid. It is not the Bureau's examination under ITU-R S.1503."


def _hop(scenario: Any) -> Iterator[str]:
    law = scenario.link.fading.replace(" quick", ", by its quick method")
    yield f"Multipath fading follows {'TIA' if law.startswith('TSB') else 'ITU-R'} {law}."
    yield (
        "Interference raises the noise floor, independently of the fade. The four criteria are "
        "Marshall and Comparetto's, and the FDP is that of ITU-R F.1108-4."
    )
    if scenario.constellation is not None:
        yield from _orbits(scenario.constellation)
