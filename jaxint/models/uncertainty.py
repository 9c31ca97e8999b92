"""The table `[uncertainty]`: which of a scenario's keys are uncertain, and how."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxint.numerics.truncated import (
    Distribution,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    chances_at,
)
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.flags import Flag
from jaxint.parameters.paths import expand, overlap, rule_of, value_at
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    Vector,
    children,
    choice,
    dotted_key,
    missing_faults,
    number,
    numbers,
    whole,
)
from jaxint.parameters.rules import Number, Plausible, Slip
from jaxint.parameters.seeds import Seeded

_TAKEN = {
    "uniform": ("low", "high", "half_width"),
    "normal": ("sigma",),
    "lognormal": ("sigma",),
    "triangular": ("low", "mode", "high", "half_width"),
    "list": ("values",),
}
_MOST_DRAWS = 2**22
# With fewer draws than this beyond the margin, its interval is wide or has no low end.
_LEAST_BEYOND = 20
# A cut matters once it takes this part of the chance that the confidence leaves over.
_MOST_CUT = 0.02


def _in_its_unit(meaning: str, **bounds: Any) -> Any:
    return number(None, plausible=Plausible(), meaning=meaning, **bounds)


class UncertainInput(Record):
    """One uncertain key, with its distribution. Its numbers are in that key's unit."""

    key: str = dotted_key(meaning="The dotted key of the number or numbers that are uncertain.")
    distribution: str = choice(
        *_TAKEN,
        aliases=(("gaussian", "normal"), ("values", "list"), ("discrete", "list")),
        meaning="The distribution; normal and lognormal are about the scenario's own value.",
    )
    low: Scalar | None = _in_its_unit("The least value of a uniform or triangular distribution.")
    high: Scalar | None = _in_its_unit("The greatest value of the distribution.")
    mode: Scalar | None = _in_its_unit(
        "The likeliest value of a triangular distribution; by default the scenario's own."
    )
    half_width: Scalar | None = _in_its_unit(
        "The reach to each side of the scenario's own value, in place of low and high.", at_least=0
    )
    sigma: Scalar | None = _in_its_unit(
        "The standard deviation; for a lognormal, that of the natural logarithm.", at_least=0
    )
    values: Vector | None = numbers(
        None, plausible=Plausible(), meaning="The values of a list, which are equally likely."
    )
    moves: str | None = choice(
        "together",
        "alone",
        default=None,
        aliases=(("each alone", "alone"), ("independently", "alone")),
        meaning="Whether the values of a key that has several move together or each alone.",
    )

    def _structure_faults(self) -> Iterator[Fault]:
        taken = _TAKEN[self.distribution]
        for key in dict.fromkeys(key for keys in _TAKEN.values() for key in keys):
            if key not in taken and getattr(self, key) is not None:
                yield Fault(key, f'"{self.distribution}" takes only {", ".join(taken)}.')
        if "half_width" not in taken:
            yield from missing_faults(self, f'"{self.distribution}" needs it.', *taken)
        elif self.half_width is None:
            yield from missing_faults(self, "give low and high, or half_width.", "low", "high")
        elif not (self.low is None and self.high is None and self.mode is None):
            yield Fault("half_width", "it takes the place of low, mode and high. Give it alone.")

    def _relations(self) -> Iterator[Relation]:
        if self.low is not None and self.high is not None:
            yield Relation("high", self.low < self.high, "it must be above low.")
            if self.mode is not None:
                is_inside = (self.low <= self.mode) & (self.mode <= self.high)
                yield Relation("mode", is_inside | (self.low >= self.high), "not in low..high.")

    def law(self, own: Any) -> Distribution:
        """The distribution, unless it is a list, for a key whose value is `own`."""
        if self.sigma is not None:
            return (Normal if self.distribution == "normal" else Lognormal)(own, self.sigma)
        low, high = self.low, self.high
        if self.half_width is not None:
            low, high = own - self.half_width, own + self.half_width
        if self.distribution == "uniform":
            return Uniform(low, high)
        return Triangular(low, own.clip(low, high) if self.mode is None else self.mode, high)

    def ignores_own_value(self) -> bool:
        """Whether the draws are the same whatever the scenario gives the key."""
        is_about_own = self.distribution == "triangular" and self.mode is None
        return self.sigma is None and self.half_width is None and not is_about_own


class Uncertainty(Seeded):
    """The inputs that are not known exactly, and the confidence with which margins must hold."""

    confidence_percent: Scalar = number(
        95.0,
        at_least=50,
        below=100,
        unit="%",
        plausible=Plausible(
            50, 100, (Slip("Is it a fraction?", 100), Slip("Is it the risk?", -1, 100))
        ),
        meaning="The chance with which each margin must hold.",
    )
    draws: int = whole(
        1024,
        at_least=16,
        at_most=_MOST_DRAWS,
        meaning="The number of scenarios drawn; a power of two is the most even.",
    )
    variance_draws: int = whole(
        512,
        at_least=0,
        at_most=_MOST_DRAWS,
        meaning="The draws for each input's share of the variance; 0 leaves the shares out.",
    )
    inputs: tuple[UncertainInput, ...] = children(
        UncertainInput, meaning="The keys that are uncertain, which are independent of each other."
    )

    def input_keys(self) -> list[str]:
        return [one.key for one in self.inputs]

    def key_faults(self, scenario: Record) -> Iterator[Fault]:
        """Keys that cannot be uncertain in this scenario. It also runs while tracing."""
        covered: list[str] = []
        for index, one in enumerate(self.inputs):
            place = f"inputs.{index}"
            try:
                paths = expand(scenario, one.key)
            except InputError as error:
                yield from (Fault(f"{place}.key", str(fault)) for fault in error.faults)
                continue
            if cause := next(filter(None, (_unfit(scenario, p, covered) for p in paths)), None):
                yield Fault(f"{place}.key", cause)
            elif (count := value_count(scenario, one.key)) > 1 and one.moves is None:
                cause = f'{one.key} has {count:,} values. Say if they move "together" or "alone".'
                yield Fault(f"{place}.moves", f"missing: {cause}")
            covered += paths

    def value_faults(self, scenario: Record) -> Iterator[Fault]:
        """Distributions that have no draws here. The values must be concrete."""
        for index, one in enumerate(self.inputs):
            place, own = f"inputs.{index}", _own_values(scenario, one.key)
            if one.distribution == "lognormal" and own.min() <= 0:
                cause = f"{one.key} is {own.min():g}, but a lognormal needs a value above 0."
                yield Fault(f"{place}.distribution", cause)
            elif _cut_share(scenario, one) >= 1:
                yield Fault(place, f"no value of this distribution is allowed for {one.key}.")

    def warnings_in(self, scenario: Record) -> Iterator[Fault]:
        risk = 1 - float(self.confidence_percent) / 100
        if self.draws * risk < _LEAST_BEYOND:
            enough = min(2 ** int(np.ceil(np.log2(_LEAST_BEYOND / risk))), _MOST_DRAWS)
            beyond = f"only {self.draws * risk:.2g} of {self.draws:,} draws lie beyond the margin"
            yield Fault("draws", f"{beyond}, so its interval is wide. Use {enough}.")
        for index, one in enumerate(self.inputs):
            place, own = f"inputs.{index}", _own_values(scenario, one.key)
            if (cut := _cut_share(scenario, one)) > _MOST_CUT * risk:
                cause = f"{100 * cut:.3g} % of this distribution is outside the range of {one.key}"
                yield Fault(place, f"{cause}, and is cut off.")
            if one.moves == "alone" and own.size == 1:
                yield Fault(f"{place}.moves", f"{one.key} is one value, so it has one draw.")
            given = one.values if one.low is None else np.array([one.low, one.high])
            if given is not None and (odd := own[(own < given.min()) | (own > given.max())]).size:
                cause = (
                    f"{one.key} is {odd[0]:g}, but it is drawn from {given.min():g} to "
                    f"{given.max():g} whatever its own value."
                )
                yield Fault(place, cause)


def value_count(scenario: Record, key: str) -> int:
    return sum(np.size(value_at(scenario, path)) for path in expand(scenario, key))


def _unfit(scenario: Record, path: str, covered: list[str]) -> str | None:
    if path.split(".")[0] in ("report", "uncertainty"):
        return f"{path} is a setting of the study, so it cannot be uncertain."
    if not isinstance(rule := rule_of(scenario, path), Number) or isinstance(rule, Flag):
        return f"{path} is not a continuous number, so it cannot be uncertain."
    if value_at(scenario, path) is None:
        return f"{path} is not set. Give it its nominal value."
    if any(overlap(path, other) for other in covered):
        return f"an earlier input already covers {path}."
    return None


def _own_values(scenario: Record, key: str) -> np.ndarray:
    return np.hstack([np.ravel(value_at(scenario, path)) for path in expand(scenario, key)])


def _cut_share(scenario: Record, one: UncertainInput) -> float:
    """The most of its distribution that any of a key's values loses to the key's range."""
    rule = rule_of(scenario, expand(scenario, one.key)[0])
    assert isinstance(rule, Number)
    if one.values is not None:
        return float(1 - rule.allows(np.asarray(one.values)).mean())
    if one.sigma == 0 or one.half_width == 0:
        return 0.0
    below, up_to = chances_at(one.law(_own_values(scenario, one.key)), *rule.ends())
    return float(np.max(1 - up_to + below))
