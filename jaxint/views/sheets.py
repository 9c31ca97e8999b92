"""A result as tables of text, which the terminal and the report both show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxint.models.scenario import NO_LEVEL_DB, Scenario
from jaxint.parameters.paths import value_at
from jaxint.studies.results import Entry, Result, Verdict

MET, MISSED = "met", "MISSED"
_ALONG_LEVELS = {
    "cir_db": "C/I is under\n(dB)",
    "noise_only_exceedance_percent": "Without\ninterference",
    "confidence_low_percent": "95 % interval\nfrom",
    "confidence_high_percent": "\nto",
    "poisson_low_percent": "Realisations:\n5th percentile",
    "poisson_median_percent": "\nmedian",
    "poisson_high_percent": "\n95th",
}
_ALONG_LIMITS = {
    "threshold_dbw_hz": "Threshold\n(dB(W/Hz))",
    "gain_dbi": "Gain\n(dBi)",
    "cone_deg": "Cone's half\nangle (°)",
    "events": "\nEvents",
    "mean_event_s": "Mean\nlength (s)",
    "longest_event_s": "Longest\n(s)",
}
# Figures that get a line each.
_LINES = {
    "eirp_dbw_hz": "E.i.r.p. density of each class before back-off, dB(W/Hz)",
    "fade_margin_db": "Fade margin of the wanted link, dB",
    "ceiling_percent": "Time that counts, %",
    "separation_km": "Separation, km",
    "elevations_deg": "Elevations of the wanted and the interfering path, degrees",
    "correlation": "Correlation of the fades' logarithms",
    "azimuth_deg": "Azimuth of the boresight, degrees",
    "elevation_deg": "Elevation of the boresight, degrees",
    "highest_level_db": "Highest level, dB",
    "outage_percent": "Outage, % of time",
    "noise_only_outage_percent": "Outage without interference, % of time",
    "outage_increase_percent": "Increase of the outage, %",
    "margin_loss_at_reliability_db": "Margin lost at the given reliability, dB",
    "margin_loss_at_existing_margin_db": "Margin lost at the existing margin, dB",
    "fdp_percent": "Fractional degradation in performance (FDP), %",
    "occurrence_percent": "Multipath occurrence factor, %",
    "baseband_noise_pw0p": "Baseband noise at the limit's percent, pW0p",
    "satellites": "Satellites",
    "satellites_left_out": "Satellites left out as decayed, stale or SGP4-XP",
    "duration_s": "Length of the run, s",
    "step_s": "Time step, s",
}
_OWN_LIMITS = {
    "epfd_limit": "Table {}",
    "outage_percent": "Outage ≤ {:g} %",
    "outage_increase_percent": "Outage increase ≤ {:g} %",
    "margin_loss_at_reliability_db": "Loss at the reliability ≤ {:g} dB",
    "margin_loss_at_existing_margin_db": "Loss at the margin ≤ {:g} dB",
    "noise_pw0p": "Baseband noise ≤ {:g} pW0p",
}
_OF_AN_ENTRY = {
    "elevation_deg": "Elevation\n(°)",
    "highest_level_db": "Highest\nlevel (dB)",
    "outage_percent": "Outage\n(% of time)",
    "fdp_percent": "FDP\n(%)",
}
# Figures that make a table of their own, each column with its heading.
_TABLES = (
    {
        "confidence_percent": "Confidence\n(%)",
        "normalised_error": "Actual less estimate,\nover the reference",
    },
    {"backoffs_db": "Back-off\n(dB)", "overestimate_percent": "Overestimated\n(% of time)"},
    {
        "interference_levels_db": "Over the\nreference (dB)",
        "actual_exceedance_percent": "Actual exceeds\n(% of time)",
        "gridded_exceedance_percent": "Estimate exceeds\n(% of time)",
    },
)


class Sheet(NamedTuple):
    """A last column headed "Verdict" is shown in colour."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_text: bool = False


def number_text(value: float) -> str:
    # Four digits alone would show 99.999 as 100, and a count with an exponent.
    if 99.9 < value < 99.9995:
        return f"{value:.3f}"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.4g}"


def figure_text(name: str, value: float) -> str:
    """A level that never occurs, as where no satellite is heard, is held as a stand-in."""
    return "none" if name == "highest_level_db" and is_stand_in(value) else number_text(value)


def is_stand_in(level_db: float) -> bool:
    return level_db < NO_LEVEL_DB + 0.5


def level_lines(scenario: Scenario, *, at_worst_entry: bool = False) -> list[str]:
    """To go with any verdict: what its levels measure, and what could turn it."""
    worst = ", at the worst entry" * at_worst_entry
    notes = [f"Note: {note}" for note in scenario.verdict_notes()]
    return [f"The level: {scenario.level_name()}{worst}.", *notes]


def margin_text(verdict: Verdict) -> str:
    return "any level" if verdict.met_at_any_level else f"{verdict.margin_db:+.2f}"


def verdict_word(is_met: bool) -> str:
    return MET if is_met else MISSED


def own_limit_name(result: Result, verdict: Verdict) -> str:
    """For a limit that a model derives from a key, its name and that key's value; else nothing."""
    if verdict.key.startswith("limits."):
        return ""
    value = value_at(result.scenario, verdict.key)
    return _OWN_LIMITS.get(verdict.key.rpartition(".")[2], "{}").format(value)


def _columns(first: dict[str, np.ndarray], headings: dict[str, str], result: Result) -> Sheet:
    own = first | {
        headings[name]: result.figures[name] for name in headings if name in result.figures
    }
    return Sheet([*own], [[*map(number_text, row)] for row in zip(*own.values(), strict=True)])


def curve_sheets(result: Result) -> list[Sheet]:
    curve = {"Exceeded\n(% of time)": result.exceedance_percent}
    headings, rows, _ = _columns(curve, _ALONG_LEVELS, result)
    pairs = zip(result.levels_db, rows, strict=True)
    sheets = [Sheet(["Level\n(dB)", *headings], [[f"{level:g}", *row] for level, row in pairs])]
    sheets += [_columns({}, own, result) for own in _TABLES if own.keys() <= result.figures.keys()]
    if _ALONG_LIMITS.keys() & result.figures.keys():
        limits = {"Limit\n(dB)": np.array([verdict.level_db for verdict in result.verdicts])}
        sheets.append(_columns(limits, _ALONG_LIMITS, result))
    return sheets


def figure_lines(result: Result) -> list[tuple[str, str]]:
    return [
        (label, ", ".join(figure_text(name, value) for value in np.ravel(result.figures[name])))
        for name, label in _LINES.items()
        if name in result.figures
    ]


def verdict_sheet(result: Result) -> Sheet:
    names = [own_limit_name(result, verdict) for verdict in result.verdicts]
    headings = ["Limit\n(dB)", "Allowed\n(% of time)", "Exceeded\n(% of time)", "Margin\n(dB)"]
    rows = [
        [
            *[name] * any(names),
            f"{verdict.level_db:.5g}",
            f"{verdict.percent:.4g}",
            number_text(verdict.exceedance_percent),
            margin_text(verdict),
            verdict_word(verdict.met),
        ]
        for name, verdict in zip(names, result.verdicts, strict=True)
    ]
    return Sheet([*["Criterion"] * any(names), *headings, "Verdict"], rows)


def entry_sheet(entries: Sequence[Entry]) -> Sheet:
    shown = [name for name in _OF_AN_ENTRY if name in entries[0].figures]
    judged = ["Limits\nmissed", "Worst\nmargin (dB)", "Verdict"] * bool(entries[0].verdicts)
    rows = []
    for entry in entries:
        rows.append(
            [entry.name, *(figure_text(name, float(entry.figures[name])) for name in shown)]
        )
        if worst := min(entry.verdicts, key=lambda verdict: verdict.margin_db, default=None):
            missed = sum(not verdict.met for verdict in entry.verdicts)
            rows[-1] += [str(missed), margin_text(worst), verdict_word(worst.met)]
    return Sheet(["Name", *(_OF_AN_ENTRY[name] for name in shown), *judged], rows)


def conclusion(result: Result) -> str:
    if not result.verdicts:
        return "The scenario sets no limits."
    missed = sum(not verdict.met for verdict in result.verdicts)
    worst_db = min(verdict.margin_db for verdict in result.verdicts)
    if missed:
        text = (
            f"Limits missed: {missed} of {len(result.verdicts)}, the worst by {-worst_db:.2f} dB."
        )
    elif all(verdict.met_at_any_level for verdict in result.verdicts):
        text = "Every limit allows more time than counts at all, so it is met at any level."
    else:
        text = f"Every limit is met, with {worst_db:.2f} dB to spare."
    if result.entries:
        good = sum(entry.worst_margin_db() >= 0 for entry in result.entries)
        text += f" Entries that meet every limit: {good} of {len(result.entries)}."
    return text
