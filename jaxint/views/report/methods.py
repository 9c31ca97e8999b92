"""How a result was worked out, with each Recommendation and its edition."""

import jax

from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import listed
from jaxint.parameters.paths import value_at
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.antennas.lists import AntennaList
from jaxint.radio.antennas.registry import pattern_spec
from jaxint.views.optimum_words import quantity_of

_STRETCHED = (
    ": the circular pattern, stretched over the ellipse. The near side lobes of the "
    "Recommendation's own elliptical form lie up to 20 log z higher, for an axial ratio z"
)
_MARGIN = (
    "Unless said above, places are on WGS-84, and a margin is a limit's level less the level that "
    "is exceeded for the limit's percent of the time. A limit is met if the low end of its "
    "margin's interval is 0 dB or more, missed if the high end is below 0 dB, and else unresolved."
)
_UNCERTAINTY = (
    "The uncertain inputs are independent, and are drawn as scrambled Sobol points. Each margin is "
    "the quantile of the draws' margins that holds with the stated confidence. The ends of its "
    "95 % interval are two of those margins, by the binomial law. The shares of the variance "
    "are Sobol's indices, by the estimators of Saltelli and Jansen."
)


def method_lines(scenario: Scenario) -> list[str]:
    lines = list(describe(scenario).method())
    users: dict[str, list[str]] = {}
    for path, antenna in jax.tree.leaves_with_path(scenario, _has_a_pattern):
        if _has_a_pattern(antenna):
            name = pattern_spec(antenna.pattern).source
            if antenna.pattern == "S.672" and antenna.minor_half_beamwidth_deg is not None:
                name += _STRETCHED
            key = jax.tree_util.keystr(path, simple=True, separator=".")
            owner = key.rpartition(".antenna")[0]
            given = getattr(value_at(scenario, owner), "name", None) if owner else None
            words = quantity_of((), owner or key).name
            the = "the " if not words[-1].isdecimal() else ""
            users.setdefault(name, []).append(f"“{given}”" if given else the + words)
    for name, repeated in users.items():
        *others, last = dict.fromkeys(repeated)
        lines.append(
            f"The pattern of {f'{listed(others)} and ' if others else ''}{last} is {name}."
        )
    return [*lines, _MARGIN, *([] if scenario.uncertainty is None else [_UNCERTAINTY])]


def _has_a_pattern(node: object) -> bool:
    return isinstance(node, Antenna) and not isinstance(node, AntennaList)
