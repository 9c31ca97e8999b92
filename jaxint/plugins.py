"""What another package needs to add a model or an antenna pattern. See docs/plugins.md."""

from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.curves import Criterion, Curve, LimitPoint
from jaxint.models.description import Band, Description, FigureSpec
from jaxint.models.file_kinds import ColumnTable, EntryTable, RainMaps
from jaxint.models.lists import Entries, ListScenario
from jaxint.models.panels import Chart, Contours, Directions, EntryAxis, Line, Map, Places, SkyPlot
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault
from jaxint.parameters.flags import flag
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    child,
    children,
    choice,
    listable,
    number,
    numbers,
    settings,
    whole,
)
from jaxint.parameters.rules import Plausible
from jaxint.radio.antennas.plugins import AntennaPattern

__all__ = [
    "AntennaPattern",
    "Band",
    "BudgetLine",
    "Chart",
    "ColumnTable",
    "Contours",
    "Criterion",
    "Curve",
    "Description",
    "Directions",
    "Entries",
    "EntryAxis",
    "EntryTable",
    "Fault",
    "FigureSpec",
    "LimitPoint",
    "Line",
    "LinkBudget",
    "ListScenario",
    "Map",
    "Places",
    "Plausible",
    "RainMaps",
    "Record",
    "Relation",
    "Scalar",
    "Scenario",
    "SkyPlot",
    "child",
    "children",
    "choice",
    "flag",
    "listable",
    "number",
    "numbers",
    "settings",
    "whole",
]
