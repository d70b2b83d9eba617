"""What a pass is worth: the verdict under each rule, and the minimum performance level."""

from daq.core import units
from daq.methods.acceptance.analysis.verdict import Verdict, shortfall_in_words
from daq.methods.acceptance.settings import AcceptanceSettings
from daq.reports.frame import Column, Item, Table
from daq.reports.frame.wording import capital


def rules_table(plan: AcceptanceSettings, name: str, verdict: Verdict | None) -> list[Item]:
    if not verdict or not verdict.rules:
        return []
    rows = [
        (rule + " (agreed)" * (rule == plan.rule), one.outcome, one.margin, capital(shortfall_in_words(one.shortfall)))
        for rule, one in verdict.rules.items()
    ]
    if least := verdict.minimum:
        label = f"minimum level of {100 * (plan.minimum or 0):g} %"
        rows.append((label, least.outcome, least.margin, capital(shortfall_in_words(least.shortfall))))
    columns = [Column("Rule"), Column("Outcome"), Column("Margin", units.FRACTION, 1), Column("With this rule")]
    return [Table(f"{name}-rules", f"The {name} test under each rule", columns, rows)]
