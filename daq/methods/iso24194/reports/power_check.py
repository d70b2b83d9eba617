"""The power check after ISO 24194: measured power against that of the collector's data sheet."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from daq.analysis.contradictions import CAUSES
from daq.core.times import MINUTE, iso
from daq.methods.acceptance.settings import ACCEPTANCE
from daq.methods.iso24194.analysis import REQUIRED_INTERVALS, PowerCheck, check_power, windows
from daq.methods.iso24194.live import check_inputs
from daq.methods.iso24194.settings import POWER_CHECK
from daq.physics.uncertainty import Estimate
from daq.reports.frame import (
    TIME,
    Axis,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Level,
    Line,
    Note,
    Option,
    Paragraph,
    Plot,
    Points,
    Report,
    Request,
    Section,
    Table,
    Verdict,
)
from daq.reports.frame.wording import percent

_METHOD = (
    "This follows the power check of ISO 24194:2022 as the open tool SunPeek carries it out. It has not been checked "
    "against the text of the standard, and claims no conformance to it."
)
_COLUMNS = {
    "measured": Column("Measured", "W/m2", 1),
    "estimated": Column("Estimated", "W/m2", 1),
    "global": Column("Global", "W/m2", 0),
    "beam": Column("Beam", "W/m2", 0),
    "diffuse": Column("Diffuse", "W/m2", 0),
    "kb": Column("Kb", decimals=3),
    "fluid": Column("Fluid", "degC", 1),
    "ambient": Column("Air", "degC", 1),
    "wind": Column("Wind", "m/s", 1),
    "warming": Column("Warming", "K/h", 1),
}


def build(request: Request) -> Document:
    engine = request.engine
    inputs = check_inputs(engine.plant, engine.facts, int(request["formula"] or 0), engine.infos)
    mode = request["mode"] or inputs.settings.mode
    check = check_power(request.history, engine, inputs, request.period, mode == "extended")
    verdict, notes = _verdict(check), list(_notes(check))
    sections = [Section("", [*_figures(check), *notes])]
    if check.ratio:
        sections += [Section("Intervals", _intervals(check)), Section("Uncertainty", [_budget(check.ratio)])]
    sections.append(Section("Method", [Paragraph(_METHOD), _filters(check), _sheet(check)]))
    data = {"system": inputs.system.name, "period": request.period, "formula": inputs.formula, "mode": mode}
    data |= {"verdict": verdict, **_data(check, request), "notes": [note.text for note in notes]}
    intervals = f"{inputs.settings.interval // MINUTE} min, {'from any minute' if check.extended else 'by the clock'}"
    facts = [("System", inputs.system.name), ("Formula", str(inputs.formula)), ("Intervals", intervals)]
    parties = [f"For the {party[:1].lower()}{party[1:]}" for party in ACCEPTANCE.of(engine.plant.settings).parties]
    return Document("Power check after ISO 24194", sections, data, verdict, facts, parties)


def _verdict(check: PowerCheck) -> Verdict:
    if check.ratio is None:
        why = "The data sheet promises no power in the intervals." if len(check.ends) else "No interval counts."
        return Verdict("not enough data", why)
    safety, count = check.inputs.settings.safety.factor, len(check.ends)
    reason = (
        f"The measured power is {100 * check.ratio.value:.1f} % of the estimate, and must reach {100 * safety:g} %."
    )
    if check.shortfall:
        reason += f" This rests on only {count} of the {REQUIRED_INTERVALS} intervals that the standard asks for."
    return Verdict("pass" if check.ratio.value >= safety else "fail", reason)


def _u95(ratio: Estimate) -> float | None:
    """The scatter alone is no uncertainty to show."""
    return ratio.u95 if ratio.systematic else None


def _figures(check: PowerCheck) -> Iterator[Item]:
    if ratio := check.ratio:
        safety = check.inputs.settings.safety
        measured, estimated = (float(check.means[name].mean()) for name in ("measured", "estimated"))
        parts = f"pipes {safety.pipes:g}, uncertainty {safety.uncertainty:g}, other {safety.other:g}"
        yield Figures(
            [
                Figure("Measured over estimated", ratio.value, "fraction", 1, _u95(ratio)),
                Figure("Safety factor", safety.factor, "fraction", 0, remark=parts),
                Figure("Mean measured power", measured, "W/m2", 1, remark=f"against {estimated:.1f} estimated"),
                Figure("Intervals", len(check.ends), decimals=0, remark=f"{REQUIRED_INTERVALS} are required"),
            ]
        )


def _notes(check: PowerCheck) -> Iterator[Note]:
    cures = {"wind": "the system has no 'wind'", "shading": "the check has neither 'shadowed' nor 'rows'"}
    for name in check.unchecked:
        yield Note(f"The filter on {name} is unchecked: {cures[name]}.", warning=True)
    if check.inputs.models_beam:
        yield Note("No sensor gives the beam, so it is modelled from the global irradiance. U95 leaves that model out.")
    if wrong := check.rejected.get("balance"):
        yield Note(f"Intervals left out because the heat contradicts the light: {wrong}. {CAUSES}.", warning=True)
    if (ratio := check.ratio) is None:
        return
    safety = check.inputs.settings.safety
    if doubtful := float(check.means["uncertain"].mean()):
        yield Note(f"The measured power had the quality 'uncertain' for {percent(doubtful)} of the time.")
    if ratio.unstated:
        yield Note(f"No uncertainty is stated for {', '.join(ratio.unstated)}, so the budget is incomplete.", True)
    if u95 := _u95(ratio):
        allowed = f"{100 * (1 - safety.uncertainty):.3g} % that the safety factor allows for it"
        within = u95 <= (1 - safety.uncertainty) * ratio.value
        yield Note(f"The uncertainty (U95) is {'within' if within else 'more than'} the {allowed}.", not within)
        if abs(ratio.value - safety.factor) < u95:
            yield Note("The result lies within its uncertainty of the limit.", warning=True)


def _intervals(check: PowerCheck) -> list[Item]:
    measured, estimated = check.means["measured"], check.means["estimated"]
    safety, span = check.inputs.settings.safety.factor, np.array([estimated.min() * 0.97, estimated.max() * 1.03])
    lines = [Line("Estimate", span, span, dashed=True), Line("Estimate times safety factor", span, span * safety)]
    shares = measured / np.where(estimated > 0, estimated, np.nan)
    shown = [name for name in _COLUMNS if name in check.means]
    return [
        Plot(
            "Measured against estimated power",
            Axis("Estimated", "W/m2"),
            Axis("Measured", "W/m2"),
            [Points("Intervals", estimated, measured), *lines],
            caption=f"The least-squares slope through the origin is {check.slope:.4f}.",
        ),
        Plot(
            "Measured over estimated power",
            Axis("", TIME),
            Axis("Ratio", "fraction"),
            [Points("Intervals", check.ends, shares), Level("Safety factor", safety)],
        ),
        Table(
            "intervals",
            "Intervals that count",
            [Column("End", TIME), *(_COLUMNS[name] for name in shown)],
            list(zip(check.ends.tolist(), *(check.means[name].tolist() for name in shown), strict=True)),
            caption="Powers are for each m2 of gross area.",
            most_shown=200,
        ),
    ]


def _budget(ratio: Estimate) -> Table:
    return Table(
        "budget",
        "Budget of measured over estimated power",
        [Column("Source"), Column("Standard uncertainty", "fraction", 2), Column("Share of variance", "fraction", 0)],
        [(item.source, item.amount, ratio.share(item)) for item in ratio.budget],
        caption="The data sheet and the area count as exact.",
    )


def _filters(check: PowerCheck) -> Table:
    light, least = windows.LEAST_IRRADIANCE[check.inputs.formula]
    rules = {
        "data": f"At least {windows.LEAST_RECORDS} records, which cover {100 * windows.LEAST_COVERAGE:g} % of it",
        "irradiance": f"Mean {light} irradiance at least {least:g} W/m2",
        "incidence": f"Incidence angle never above {windows.MOST_INCIDENCE:g} degrees",
        "ambient": f"Mean air temperature at least {windows.LEAST_AMBIENT:g} degC",
        "tracking": f"At least {100 * (1 - windows.MOST_IDLE):g} % in tracking at all times, and never limited",
        "balance": "No more heat than the light and stored heat explain",
        "shading": "No shade at any time",
        "wind": f"Mean wind at most {windows.MOST_WIND:g} m/s",
        "warming": f"The fluid's mean temperature changes by at most {windows.MOST_WARMING:g} K/h",
    }
    return Table(
        "filters",
        "Filters",
        [Column("An interval needs"), Column("Rejected", decimals=0)],
        [
            (rule, "unchecked" if name in check.unchecked else check.rejected.get(name, 0))
            for name, rule in rules.items()
            if name != "tracking" or check.inputs.tags.keys() & {"area", "limited"}
        ],
        caption="Intervals by the clock, each under the first filter that it fails.",
    )


def _sheet(check: PowerCheck) -> Table:
    collector, sheet = check.collector, check.collector.sheet
    higher = ("a8", sheet.a8, "W/(m2 K4)") if collector.formula == 3 else ("a2", sheet.a2, "W/(m2 K2)")
    figures = [("Gross area", check.inputs.area, "m2"), ("eta0b", collector.eta0b, ""), ("Kd", collector.kd, "")]
    figures += [("a1", sheet.a1, "W/(m2 K)"), higher, ("a5", sheet.a5, "J/(m2 K)")]
    rows = [(name, f"{value:g} {unit}".strip()) for name, value, unit in figures]
    for name, table in (("Kb", sheet.kb), ("Longitudinal Kb", sheet.kb_along)):
        if table:
            rows.append((f"{name} at 10 to 90 degrees", ", ".join(f"{value:g}" for value in table)))
    return Table("collector", "Collector", [Column("Figure"), Column("Value")], rows)


def _data(check: PowerCheck, request: Request) -> dict[str, Any]:
    ratio, length = check.ratio, check.inputs.settings.interval
    shown = [name for name in _COLUMNS if name in check.means]
    return {
        "ratio": {"value": ratio.value, "u95": _u95(ratio)} if ratio else None,
        "slope": check.slope,
        "safety_factor": check.inputs.settings.safety.factor,
        **{name: float(check.means[name].mean()) if ratio else None for name in ("measured", "estimated")},
        "intervals_short": check.shortfall,
        "intervals": [
            {"start": iso(end - length, request.zone), "end": iso(end, request.zone)}
            | {name: float(check.means[name][row]) for name in shown}
            for row, end in enumerate(check.ends.tolist())
        ],
        "rejected": dict(check.rejected),
        "unchecked": check.unchecked,
        "budget": list(ratio.budget) if ratio else [],
        "unstated": list(ratio.unstated) if ratio else [],
    }


REPORT = Report(
    "Power check after ISO 24194",
    "Measured power against that of the collector's data sheet, with a verdict.",
    build,
    [
        Option("formula", "the formula, in place of the plant file's", choices=("1", "2", "3")),
        Option("mode", "whether intervals follow the clock or may begin at any minute", choices=("clock", "extended")),
    ],
    applies=lambda engine: POWER_CHECK.of(ACCEPTANCE.of(engine.plant.settings)) is not None,
)
