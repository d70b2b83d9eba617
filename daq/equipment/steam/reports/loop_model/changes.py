"""The findings in words, and the trends behind them."""

import math
from collections.abc import Sequence

import numpy as np

from daq.analysis.estimation import Estimate
from daq.core.units import ENERGY, FRACTION
from daq.equipment.steam.analysis.findings import DESIGN, Finding, Subject, indicator
from daq.equipment.steam.analysis.loop import LoopFit
from daq.equipment.steam.settings import SteamDesign
from daq.reports.frame import Axis, Column, Item, Level, Note, Paragraph, Plot, Points, Table
from daq.reports.frame.document import Cell

_SUBJECTS: dict[Subject, tuple[str, str]] = {
    "collectors": ("Collector performance", "Look for dirty mirrors, poor focus or a drifting pyrheliometer."),
    "piping_loss": ("Piping loss", "Look for wet or missing insulation, and compare the four oil sensors."),
    "receiver_loss": ("Receiver loss", "Look for broken glass or an aged coating."),
    "boiler_transfer": ("Boiler heat transfer", "Look for scale on the tubes or a low water level."),
}
_CAPTION = "Heat lost is what the change cost in the hours that were fitted; a gain is negative."


def factor_title(design: SteamDesign) -> str:
    return "Performance factor" if design.optical_efficiency else "Optical efficiency"


def items(loops: Sequence[LoopFit], findings: Sequence[Finding], design: SteamDesign) -> list[Item]:
    columns = [Column("Period"), Column("What"), Column("Against"), Column("Ratio", decimals=2)]
    columns += [Column("95 % interval", "±", 2), Column("Heat lost", ENERGY)]
    rows: list[list[Cell]] = [
        [each.period, _SUBJECTS[each.subject][0], each.against, each.ratio, _doubt(each), _lost(each)]
        for each in findings
    ]
    found: list[Item] = [
        *_headlines(loops, findings),
        Table("findings", "", columns, rows, caption=_CAPTION, most_shown=40),
    ]
    if not findings:
        found = [
            Paragraph("Nothing that the data determines differs clearly from a design figure or an earlier period.")
        ]
    designed = 1.0 if design.optical_efficiency else None
    found += _trend(loops, "collectors", Axis(factor_title(design), FRACTION), designed)
    return found + _trend(loops, "piping_loss", Axis("Loss coefficient", "W/K", (0, None)), design.piping_loss)


def _doubt(finding: Finding) -> Cell:
    return Estimate(finding.ratio, finding.ratio_u95).shown_u95(2)


def _lost(finding: Finding) -> Cell:
    return finding.heat_lost_kwh if math.isfinite(finding.heat_lost_kwh) else ""


def _headlines(loops: Sequence[LoopFit], findings: Sequence[Finding]) -> list[Item]:
    """For each subject, the last period that determines it."""
    notes: list[Item] = []
    for subject, (title, advice) in _SUBJECTS.items():
        known = [loop.period.name for loop in loops if math.isfinite(indicator(loop, subject).value)]
        if last := [each for each in findings if each.subject == subject and each.period == known[-1]]:
            ratios = " and ".join(
                f"{each.ratio:.2f} times {'the design figure' if each.against == DESIGN else f'that of {each.against}'}"
                for each in last
            )
            worse = any((each.ratio > 1) == subject.endswith("loss") for each in last)
            notes.append(Note(f"{title} in {known[-1]} is {ratios}. {advice if worse else ''}".strip(), warning=worse))
    return notes


def _trend(loops: Sequence[LoopFit], subject: Subject, y: Axis, designed: float | None) -> list[Item]:
    values, errors = np.array([(each.value, each.u95) for each in (indicator(loop, subject) for loop in loops)]).T
    if np.isfinite(values).sum() < 2:
        return []
    points = Points("Fitted, with 95 % interval", np.arange(len(loops)), values, errors)
    layers: list[Points | Level] = [points, *([Level("Design", designed)] if designed else [])]
    return [Plot(_SUBJECTS[subject][0], Axis(), y, layers, [loop.period.name for loop in loops])]
