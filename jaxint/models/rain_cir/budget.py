"""The budget of the deepest fall of C/I that counts."""

from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.models.rain_cir.scenario import RainCir

_CASE = (
    "Rain fades the wanted path to the point of its outage, while the interfering path is clear. "
    "No deeper fall counts, since the link is then down."
)


def link_budget(scenario: RainCir, fade_margin_db: float) -> LinkBudget:
    fade_db = max(fade_margin_db, float(scenario.least_fade_db))
    control_db = min(float(scenario.wanted.power_control_db), fade_db)
    source = f"exceeded for {float(scenario.outage_percent):g} % of the year"
    if fade_db > fade_margin_db:
        source = "the least that counts"
    lines = [
        BudgetLine("start", "Fade on the wanted path", "dB", fade_db, source),
        BudgetLine("-", "The part that its power control cancels", "dB", control_db),
        BudgetLine("-", "Fade on the interfering path", "dB", 0.0, "clear sky"),
        BudgetLine("=", "Fall of C/I", "dB"),
    ]
    if scenario.clear_sky_cir_db is not None:
        lines += [
            BudgetLine("start", "C/I in clear sky", "dB", float(scenario.clear_sky_cir_db)),
            BudgetLine("-", "That fall", "dB", fade_db - control_db),
            BudgetLine("=", "C/I", "dB"),
        ]
    return LinkBudget(_CASE, lines)
