"""Judge the alarm system against its targets, and name the worst offenders."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from daq.analysis.alarm_kpis import DETAILS_USED, AlarmKpis, alarm_kpis
from daq.analysis.integrals import recorded_share
from daq.analysis.period import Period, Step
from daq.core.alarms import IN_ALARM, PRIORITIES
from daq.core.errors import InputError
from daq.core.events import Event
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.core.units import FRACTION
from daq.history.log import Choice
from daq.history.reader import History
from daq.reports.frame import (
    TIME,
    Axis,
    Bars,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Note,
    Plot,
    Report,
    Request,
    Section,
    Table,
)
from daq.reports.frame.wording import percent

_WHOLLY_RECORDED = 0.99
_ENOUGH_TO_JUDGE = 0.9
_MOST_ROWS = 50


def _build(request: Request) -> Document:
    history, period = request.history, request.period
    if not period.name and request["to"] is None:
        # The last row's alarms, and what operators did after it, are stamped at or after the history's end.
        last = max([period.end, *(event.time for event in history.events(kind="alarm", latest=1))])
        period = replace(period, end=last + 1)
    recorded, events = recorded_share(history, period), _events(history, period)
    if not recorded and not any(period.holds(event.time) for event in events):
        raise InputError(f"nothing was recorded from {period}, so its alarm figures are not available")
    kpis = alarm_kpis(events, period.start, period.end, zone=period.zone, recorded=recorded)
    if recorded < _ENOUGH_TO_JUDGE:
        # Time that was not recorded can hide a miss, but cannot undo one.
        kpis = replace(kpis, kpis=[replace(kpi, met=None) if kpi.met else kpi for kpi in kpis.kpis])
    sections = [
        Section("", [*_cautions(kpis, recorded), _figures(kpis), _targets(kpis), *_load(events, period)]),
        Section("Worst offenders", _offenders(kpis)),
    ]
    return Document("Alarm performance", sections, kpis.as_json(period.zone) | {"recorded": recorded}, period=period)


def _events(history: History, period: Period) -> list[Event]:
    """Those of the period, after those that began the alarms which stood at its start."""
    events = history.spells("alarm", period.start - 1, lambda event: event.details["state"] in IN_ALARM)
    # A chattering alarm repeats the same details, so they are held once.
    shared: dict[tuple[object, ...], tuple[str, dict[str, object]]] = {}
    for event in history.entries(period.start - 1, period.end - 1, Choice("alarm", ())):
        assert isinstance(event, Event)
        key = (event.subject, *map(event.details.get, DETAILS_USED))
        if key not in shared:
            shared[key] = event.subject, {name: event.details[name] for name in DETAILS_USED if name in event.details}
        events.append(Event(event.time, "alarm", *shared[key]))
    return events


def _cautions(kpis: AlarmKpis, recorded: float) -> list[Item]:
    notes: list[Item] = []
    if recorded < _WHOLLY_RECORDED:
        text = f"Only {percent(recorded)} of the period was recorded; the rate and the time in flood are of that part."
        notes.append(Note(text, warning=True))
    if not kpis.long_enough:
        days = (kpis.end - kpis.start) / DAY
        notes.append(Note(f"The targets are meant for 30 days or more; this is {days:.3g} days."))
    return notes


def _figures(kpis: AlarmKpis) -> Figures:
    wait = kpis.median_seconds_to_acknowledge
    return Figures(
        [
            Figure("Annunciations", kpis.annunciations),
            Figure("Most in ten minutes", kpis.peak_10min),
            Figure("Time to acknowledge", wait and wait * SECOND / MINUTE, "min", 1, remark="median"),
            Figure("Times shelved", kpis.shelvings),
        ]
    )


def _targets(kpis: AlarmKpis) -> Table:
    words = {True: "met", False: "MISSED", None: "not judged"}
    columns = [Column("Figure"), Column("Value", decimals=2), Column("Unit"), Column("Target"), Column("Result")]
    rows = [(kpi.name, kpi.value, kpi.unit, kpi.target, words[kpi.met]) for kpi in kpis.kpis]
    caption = "After ISA-18.2, for one operator. Only annunciations count: shelved and suppressed alarms do not."
    return Table("kpis", "Key figures", columns, rows, caption=caption)


def _load(events: Sequence[Event], period: Period) -> list[Item]:
    step: Step = "hour" if period.length <= 2 * DAY else "day" if period.length <= 100 * DAY else "month"
    parts = list(period.split(step))
    names, starts = [part.name for part in parts], [part.start for part in parts]
    counts = Counter(
        (names[bisect_right(starts, event.time) - 1], event.details["priority"])
        for event in events
        if event.details.get("annunciation") and period.holds(event.time)
    )
    bars = [Bars(priority, [counts[name, priority] for name in names]) for priority in PRIORITIES]
    labels = [name[11:16] if step == "hour" else name for name in names]
    x, y = Axis(f"{step.capitalize()} ({period.zone})"), Axis("Annunciations")
    return [Plot(f"Annunciations by {step} and priority", x, y, bars, labels, stacked=True)] if counts else []


def _offenders(kpis: AlarmKpis) -> list[Item]:
    frequent = [(o.alarm, o.priority, o.annunciations, o.share, o.description) for o in kpis.most_frequent]
    stale = [(spell.alarm, spell.start, spell.end, (spell.end - spell.start) / HOUR) for spell in kpis.stale]
    floods = sorted(kpis.floods, key=lambda flood: -flood.annunciations)
    alarm, count, start, end = Column("Alarm"), Column("Annunciations"), Column("From", TIME), Column("To", TIME)
    tables = [
        Table(
            "frequent",
            "Most frequent",
            [alarm, Column("Priority"), count, Column("Share", FRACTION), Column("Description")],
            frequent,
        ),
        Table(
            "chattering",
            "Chattering: three or more cycles in a minute",
            [alarm, Column("Cycles")],
            [(chatter.alarm, chatter.cycles) for chatter in kpis.chattering],
        ),
        Table("stale", "Stale: in alarm for over 24 hours", [alarm, start, end, Column("Length", "h", 1)], stale),
        Table(
            "floods",
            "Floods: from more than 10 alarms in ten minutes until fewer than 5",
            [start, end, count],
            [(flood.start, flood.end, flood.annunciations) for flood in floods],
        ),
    ]
    return [replace(table, most_shown=_MOST_ROWS) for table in tables]


REPORT = Report(
    "Alarm performance",
    "The alarm system's key figures against their targets, and the worst offenders.",
    _build,
    applies=lambda engine: True,
    needs_plant=False,
    uses_sun=False,
)
