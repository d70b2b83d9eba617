"""Find a tower receiver's thermal loss from a three-level test."""

import re
from typing import Any

import numpy as np

from daq.analysis.averages import averages
from daq.analysis.logbook import Entry
from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.times import SECOND, iso, parse_time, to_datetime
from daq.equipment.tower.analysis.loss_test import LossTest, NoResult, check_levels, loss_test
from daq.equipment.tower.analysis.marks import LEVELS, LONGEST_TEST, Levels, Span, marked_tests, marks_of
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.physics.three_level_test import FULL
from daq.equipment.tower.reports.common import chosen_receiver, has_tower, unstated_note
from daq.physics.uncertainty import Estimate
from daq.reports.frame import (
    SYSTEM,
    TIME,
    Axis,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Line,
    Note,
    Option,
    Paragraph,
    Plot,
    Report,
    Request,
    Section,
    Spans,
    Table,
    Verdict,
)
from daq.reports.frame.listing import Listing
from daq.reports.frame.wording import capital

_METHOD = (
    "Level 2 is the whole field, and levels 1 and 3 are its two halves. The loss follows from the absorbed powers, "
    "with no need to know the incident power (SAND88-8000, Appendix A). Each level's values are read off straight "
    "lines through its last 11 samples. Uncertainties are at 95 %."
)


def _span(option: str, text: str, request: Request) -> Span:
    first, dots, second = (part.strip() for part in text.partition(".."))
    try:
        if not dots:
            raise InputError(f"expected FROM..TO, such as 2024-06-01T11:15..11:45; found '{text[:60]}'")
        start = parse_time(first, request.zone)
        if re.fullmatch(r"\d\d:\d\d(:\d\d)?", second):
            offset = re.search(r"(?<=\d\d:\d\d)(:\d\d)?(Z|[-+]\d\d:?\d\d)$", first)
            second = f"{first[:10]}T{second}{offset[2] if offset else ''}"
        end = parse_time(second, request.zone)
        if end <= start:
            raise InputError("it must end after it starts")
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    return start, end


def _marks(request: Request, receiver: Receiver) -> list[Entry]:
    # A mark may be newer than the last row.
    start, end = request.period.start - LONGEST_TEST, request.period.end + LONGEST_TEST
    return [mark for mark in marks_of(request.history, receiver.name) if start < mark.time <= end]


def _struck_out(request: Request, receiver: Receiver) -> list[str]:
    def when(time: int) -> str:
        return iso(time // SECOND * SECOND, request.zone)

    return [
        f"the mark '{mark.level}' of {when(mark.time)} was {'withdrawn' if strike.withdrawn else 'corrected'} "
        f"by {strike.by} at {when(strike.time)}"
        for mark in _marks(request, receiver)
        if (strike := mark.struck)
    ]


def _tests(request: Request, receiver: Receiver) -> tuple[list[Levels], str]:
    """Those to evaluate, and what is wrong with the marks, if anything."""
    options = [f"level{level}" for level in LEVELS]
    if any(request[option] for option in options):
        if not all(request[option] for option in options):
            raise InputError("give all of level1, level2 and level3, or none to use the marks in the journal")
        first, second, third = (_span(option, request[option], request) for option in options)
        check_levels((first, second, third))
        return [(first, second, third)], ""
    period = request.period
    marks = [mark for mark in _marks(request, receiver) if not mark.struck]
    tests, lacking = marked_tests(marks)
    tests = [levels for levels in tests if period.holds(levels[FULL][0])]
    if lacking and any(period.start <= mark.time for mark in marks):
        return (
            tests,
            f"the latest marked test still lacks level {' and '.join(lacking)}; a level counts once it has ended",
        )
    return tests, "" if tests else "no test is marked; use 'daq log level', or the options level1, level2 and level3"


def build(request: Request) -> Document:
    receiver = chosen_receiver(request)
    for option, highest in (("loss-ratio", 1.5), ("absorptance", 1.0)):
        if request[option] is not None and not 0.5 < request[option] <= highest:
            raise InputError(f"{option}: must be above 0.5 and at most {highest:g}")
    wanted, trouble = _tests(request, receiver)
    tests, troubles = [], [trouble] if trouble else []
    for levels in wanted:
        try:
            stand_ins = request["loss-ratio"], request["absorptance"]
            tests.append(loss_test(request.history, request.engine, receiver, levels, *stand_ins))
        except NoResult as reason:
            troubles.append(
                f"the test of {iso(min(levels)[0] // SECOND * SECOND, request.zone)} has no result: {reason}"
            )
    notes = [Note(f"{capital(text)}.", warning=True) for text in troubles if tests]
    struck = _struck_out(request, receiver)
    sections = [Section("", [Paragraph(_METHOD), *notes, *(Note(f"{capital(text)}.") for text in struck)])]
    for number, test in enumerate(tests[::-1]):
        title = f"Test of {to_datetime(test.levels[FULL][0], request.zone).date()}"
        sections.append(Section(title, _items(request, receiver, test, f"-{number + 1}" if number else "")))
    if not tests:
        sections.append(Section("", [Table("levels", "", [Column("Level")], [], csv_only=True)]))
    data = {"system": receiver.name, "tests": [_json(request, test) for test in tests], "problems": troubles}
    data["struck_out"] = struck
    period = Period(min(wanted[0])[0], max(wanted[0])[1], request.zone) if request["level1"] else None
    verdict = None if tests else Verdict("not enough data", "; ".join(troubles))
    return Document(REPORT.title, sections, data, verdict, facts=[("System", receiver.name)], period=period)


def _estimate(estimate: Estimate | None) -> dict[str, Any] | None:
    if estimate is None:
        return None
    return {"value": estimate.value, "u95": estimate.u95, "budget": estimate.budget, "unstated": estimate.unstated}


def _json(request: Request, test: LossTest) -> dict[str, Any]:
    return {
        "loss_kw": _estimate(test.loss),
        "efficiency": _estimate(test.efficiency),
        "absorptance": test.absorptance,
        "predicted_loss_kw": test.predicted_loss,
        "efficiency_by_predicted_loss": test.efficiency_by_predicted,
        "efficiency_by_incident": test.efficiency_by_incident,
        "panel_losses_kw": test.panel_losses,
        "levels": _levels(request, test),
        "model": _model(request, test),
        "warnings": test.warnings,
    }


def _levels(request: Request, test: LossTest) -> Listing:
    values = test.values
    columns = {
        "level": (Column("Level"), LEVELS),
        "start": (Column("Start", TIME), [start for start, _ in test.levels]),
        "end": (Column("End", TIME), [end for _, end in test.levels]),
        "dni": (Column("DNI", "W/m2", 1), values["dni"]),
        "field_factor": (Column("Field factor", "fraction"), values["field_factor"]),
        "area_m2": (Column("Mirrors", "m2", 0), values["area"]),
        "absorbed_kw": (Column("Absorbed", "kW", 0), values["power"]),
        "part_load_fraction": (Column("Part-load fraction", decimals=3), test.part_load),
    }
    return Listing(request, columns)


def _model(request: Request, test: LossTest) -> Listing:
    values, unknown, model = test.values, np.full(3, np.nan), test.model
    columns = {
        "level": (Column("Level"), LEVELS),
        "inlet": (Column("Inlet", "degC", 1), values.get("inlet", unknown)),
        "outlet": (Column("Outlet", "degC", 1), values.get("outlet", unknown)),
        "ambient": (Column("Air", "degC", 1), values.get("ambient", unknown)),
        "wind": (Column("Wind", "m/s", 1), values.get("wind", unknown)),
        "wall": (Column("Mean wall", "degC", 0), model.wall if model else unknown),
        "radiation_kw": (Column("Radiation", "kW", 0), model.radiation if model else unknown),
        "convection_kw": (Column("Convection", "kW", 0), model.convection if model else unknown),
        "loss_ratio": (Column("Loss ratio used", decimals=3), test.loss_ratios),
    }
    return Listing(request, columns)


def _items(request: Request, receiver: Receiver, test: LossTest, suffix: str) -> list[Item]:
    loss = test.loss
    value, u95 = (test.efficiency.value, test.efficiency.u95) if test.efficiency else (None, None)
    remark = f"with an absorptance of {test.absorptance:.3f}" if test.absorptance else "it needs an absorptance"
    figures = [
        Figure("Thermal loss at full power", loss.value, "kW", 0, loss.u95),
        Figure("Efficiency", value, "fraction", 1, u95, remark),
        Figure("Predicted loss", test.predicted_loss, "kW", 0, remark="by the wall model"),
        Figure("Efficiency by predicted loss", test.efficiency_by_predicted, "fraction"),
        Figure("Efficiency by incident power", test.efficiency_by_incident, "fraction"),
    ]
    budget = [(each.source, 2 * each.amount, loss.share(each)) for each in loss.budget]
    budget_columns = [Column("Source"), Column("At 95 %", "kW", 0), Column("Share of the variance", "fraction")]
    items: list[Item] = [
        Figures(figures),
        *(Note(text, warning=True) for text in test.warnings),
        *unstated_note(loss.unstated),
        _levels(request, test).table(f"levels{suffix}", "Levels"),
        _course(request, receiver, test),
        _model(request, test).table(f"model{suffix}", "The wall model"),
        Table(f"budget{suffix}", "Uncertainty of the loss", budget_columns, budget, most_shown=8),
    ]
    if losses := test.panel_losses:
        rows = [(name, test.values[f"{name}.power"][FULL], loss) for name, loss in losses.items()]
        sums = ("Sum", sum(row[1] for row in rows), sum(losses.values()))
        columns = [Column("Panel"), Column("Absorbed", "kW", 0), Column("Loss", "kW", 0)]
        caption = "This holds only if both halves light each panel alike."
        items.append(Table(f"panels{suffix}", "Panels at full power", columns, rows, sums, caption))
    return items


def _course(request: Request, receiver: Receiver, test: LossTest) -> Plot:
    start, end = min(test.levels)[0], max(test.levels)[1]
    margin, tags = (end - start) // 10, {"Absorbed": receiver.tags["power"], "Incident": receiver.tags["incident"]}
    found = averages(
        request.history, list(tags.values()), np.linspace(start - margin, end + margin, 400).astype(np.int64)
    )
    lines = [Line(label, found.ends, found[tag].mean) for label, tag in tags.items()]
    marked = Spans("The samples that count", test.sampled)
    return Plot("The course of the test", Axis(unit=TIME), Axis("Power", "kW", (0, None)), [marked, *lines])


REPORT = Report(
    "Three-level loss test",
    "A tower receiver's thermal loss and efficiency, from the whole field and its two halves.",
    build,
    options=[
        SYSTEM,
        Option("level1", "when one half of the field tracked, such as 2024-06-01T11:15..11:45; by default as marked"),
        Option("level2", "when the whole field tracked"),
        Option("level3", "when the other half tracked"),
        Option("loss-ratio", "the loss at half power over that at full power, in place of the wall model", "number"),
        Option("absorptance", "the effective absorptance on that day, in place of the plant file's", "number"),
    ],
    applies=has_tower,
)
