"""What a model tells tables, plots and reports about itself."""

import abc
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.budgets import LinkBudget
from jaxint.models.panels import EntryAxis, Panel
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import field_name, value_at
from jaxint.radio.regions import SiteList

ScenarioType = TypeVar("ScenarioType", bound=Scenario)
# Filled as each subclass of `Description` is defined.
DESCRIPTIONS: dict[type[Scenario], type["Description[Any]"]] = {}
LEVEL_AXIS, LIMIT_AXIS = "level", "limit"
_OF_A_PLACE = re.compile(
    r"(^|_)(lat|lon|azimuths?|elevations?)_deg$|(^|_)(height|altitude)_m$|^(names|labels)$"
    r"|^rain_(rate_mm_h|height_km)$"
)


@dataclass(frozen=True)
class FigureSpec:
    """One of a model's own results: what it is, its unit, and the axis that it runs along.

    Args:
        name: Its key in `figures`, as `Scenario.summary`, `figures` or `at_limits` returns it.
        label: What it is, in words and without its unit.
        unit: Its unit, such as "dB"; empty for a count or a ratio.
        axis: None for one number, "level" for a value at each level of the curve, or "limit" for
            one at each limit. Figures whose axis is the name of a figure make a table with that
            figure. Any other word, such as "class", is a short list that is shown on one line.
        heading: A short heading for its column, with the unit. A single number that has one is
            also a column in the table of a list's entries.
        is_drawn: Whether a figure along the levels, in percent, is drawn beside the curve.
        may_be_absent: Whether it is a level for which -999 means that there is none.
        is_flag: Whether it is 1 or 0, which are shown as yes and no.
    """

    name: str
    label: str
    unit: str = ""
    _: KW_ONLY
    axis: str | None = None
    heading: str = ""
    is_drawn: bool = False
    may_be_absent: bool = False
    is_flag: bool = False

    def is_absent(self, value: float | np.ndarray) -> bool:
        """Return whether a value is the stand-in for a level that never occurs."""
        return self.may_be_absent and bool(value < NO_LEVEL_DB + 0.5)

    def column_heading(self) -> str:
        """Return `heading`, or else the label and the unit on a few short lines."""
        return self.heading or textwrap.fill(self.label, 16) + (
            f"\n({self.unit})" if self.unit else ""
        )


class Band(NamedTuple):
    """A shaded band about the curve.

    Args:
        low: The name of the figure, along the levels and in percent, that is its lower edge.
        high: The name of its upper edge.
        label: Its entry in the legend.
    """

    low: str
    high: str
    label: str


CONFIDENCE_FIGURES = (
    FigureSpec(
        "confidence_low_percent",
        "Lower end of the 95 % confidence interval",
        "%",
        axis=LEVEL_AXIS,
        heading="95 % interval\nfrom",
    ),
    FigureSpec(
        "confidence_high_percent",
        "Upper end of the 95 % confidence interval",
        "%",
        axis=LEVEL_AXIS,
        heading="\nto",
    ),
)
CONFIDENCE_BAND = Band(
    "confidence_low_percent", "confidence_high_percent", "95 % confidence interval"
)


class Description(abc.ABC, Generic[ScenarioType]):
    """How a model is shown. A model has one subclass, and needs only `method` of its methods.

    Its methods see concrete values, and do no input or output. A `result` is a `jaxint.Result`.

    Args:
        scenario: The scenario that is described.

    Attributes:
        scenario_type: The model's subclass of `Scenario`.
        figures: Every figure that the model can return, in the order shown.
        bands: The bands that are drawn about the curve where their figures are present.
        main_figure: The single number that a scan in azimuth draws if there is no limit.
        assumptions: The clauses of `scope` that hold for every scenario, which a sweep states too.
    """

    scenario_type: ClassVar[type[Scenario]]
    figures: ClassVar[tuple[FigureSpec, ...]] = ()
    bands: ClassVar[tuple[Band, ...]] = ()
    main_figure: ClassVar[str | None] = None
    assumptions: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "scenario_type" in vars(cls):
            DESCRIPTIONS[cls.scenario_type] = cls

    def __init__(self, scenario: ScenarioType) -> None:
        self.scenario = scenario

    @classmethod
    def figure(cls, name: str) -> FigureSpec:
        """Return the record of the figure with this name."""
        for spec in cls.figures:
            if spec.name == name:
                return spec
        raise TypeError(f'the figure "{name}" needs a FigureSpec in {cls.__qualname__}.figures.')

    @abc.abstractmethod
    def method(self) -> Iterable[str]:
        """Return the sentences that say how the result is found, with each source's edition."""

    def scope(self, is_hidden: bool) -> Iterator[str]:
        """Return clauses that follow "This verdict is", such as its method and its places.

        If it `is_hidden`, they must give no site's place or dish.
        """
        if isinstance(method := getattr(self.scenario, "method", None), str):
            yield f"by the method “{method}”"
        yield from self.assumptions

    @classmethod
    def assumptions_of(cls, keys: Mapping[str, Any]) -> Iterable[str]:
        """Return what a sweep of a scenario with these keys assumes; by default `assumptions`."""
        return cls.assumptions

    @classmethod
    def method_name(cls, keys: Mapping[str, Any]) -> str | None:
        """Return the method that a scenario with these keys uses. A stored sweep has only keys."""
        return keys.get("method")

    def remedy(self, verdict: Any) -> str:
        """Return a sentence on what would settle a verdict that is unresolved."""
        return "More samples would narrow the interval, and so settle it."

    def condition_name(self, key: str) -> str:
        """Return words for a key of the scenario's `headroom_db`."""
        return key

    def key_name(self, key: str) -> str:
        """Return the name of what a dotted key belongs to, such as a beam, if it has one."""
        return ""

    def level_label(self) -> str:
        """Return the quantity on the curve's axis, with its unit in brackets: "I/N (dB)"."""
        return f"{self.scenario.level_name()} (dB)"

    def limit_name(self, key: str) -> str:
        """Return a short name for one of the scenario's `model_limit_keys` or `criterion_keys`."""
        return f"{key} = {value_at(self.scenario, key)}"

    def is_on_curve(self, key: str) -> bool:
        """Return whether a limit's level and percent are a point that the curve must pass under."""
        return True

    def listed_points(self, key: str) -> Iterable[int]:
        """Return which points of a limit that is a whole curve get a line in its verdict."""
        return ()

    def level_keys(self) -> dict[str, str]:
        """Return the keys, with their values, that a JSON result needs to say what 0 dB is."""
        return {}

    def panel(self, result: Any) -> Panel | None:
        """Return what is drawn beside the curve of `result`, if anything."""
        return None

    def optimum_panel(self, result: Any) -> Panel | None:
        """Return what is drawn beside the curve of `result`, whose scenario is an optimum."""
        return self.panel(result)

    def remarks(self, result: Any) -> Iterable[str]:
        """Return sentences on `result` that follow its verdict, wherever that is shown."""
        return ()

    def optimum_remarks(self) -> Iterable[str]:
        """Return sentences that follow the verdict on a scenario that is an optimum."""
        return ()

    def link_budget(self, result: Any) -> LinkBudget | None:
        """Return the worst case of `result` line by line; for a list, that of its worst entry."""
        return None

    def worst_sites(self, result: Any, count: int) -> dict[str, Any]:
        """Return columns of text or numbers, by heading, for at most `count` sites, worst first."""
        return {}

    def entry_noun(self) -> str:
        """Return what an entry of the model's list is called, such as "station"."""
        return getattr(self.scenario, "listed_key", "entry")

    def names_along(self, axis: str) -> Sequence[str]:
        """Return a name for each value of the figures that are a short list along this axis."""
        return ()

    def entry_axis(self) -> EntryAxis | None:
        """Return the axis along which the margins of a list's entries are plotted, if any."""
        return None

    def entry_name(self) -> str:
        """Return the name of what suffers the interference, if it is no list and has one."""
        return ""

    def unused_keys(self) -> Iterable[str]:
        """Return the dotted keys that the scenario's method ignores, which a report leaves out.

        A key covers those under it, and may hold `*`.
        """
        return ()

    def reveals_place(self, key: str) -> bool:
        """Return whether a dotted key, or a figure, tells where a site is or what it is called.

        A report without places leaves those out. By default they are those whose names end like
        `lat_deg`, `lon_deg`, `azimuth_deg`, `elevation_deg` or `height_m`, a list's `names`,
        and the rain's rate and height, which can be looked up on a map.
        """
        return bool(_OF_A_PLACE.search(field_name(key)))

    def time_series(self) -> tuple[np.ndarray, Array] | None:
        """Return times in seconds and the level in dB at each, if the model steps through time.

        A list has a row of levels for each entry. The level is -999 where there is none.
        """
        return None

    def disclosure(self) -> SiteList | None:
        """Return the places that may be disclosed instead of the real ones, if there are such."""
        return None

    def disclosed_keys(self, points: SiteList) -> dict[str, Any]:
        """Return the keys, or records, of a scenario in which another operator can use `points`."""
        raise InputError(Fault("model", f'"{self.scenario.model}" discloses only a .csv file.'))
