"""Hand a shift over: what was produced, what still stands, what stowed the field, and what was noted."""

from collections.abc import Sequence
from dataclasses import asdict

from daq.analysis.logbook import read_logbook
from daq.analysis.period import Period
from daq.analysis.summary.energy import summarise
from daq.analysis.summary.standing import Standing, standing_at
from daq.analysis.summary.stow import StowSpell, stow_spells
from daq.core.errors import InputError
from daq.core.times import MINUTE, SECOND, iso, parse_time
from daq.engine.stow.description import STOWS
from daq.engine.systems.info import SYSTEMS
from daq.reports.frame import TIME, Column, Document, Option, Report, Request, Section, Table
from daq.reports.frame.supplements import supplements
from daq.reports.frame.wording import moment
from daq.reports.summary.energy import totals_of
from daq.reports.summary.operations import entry_json, logbook_table

_SET_ASIDE = ("shelved", "out-of-service")
_MOST_SHOWN = 200
_NOT_FOLLOWED = "Each state is as of setting aside. The alarm list says whether a condition persists now."


def _build(request: Request) -> Document:
    engine, history, period = request.engine, request.history, _period(request)
    summaries = [summarise(engine.plant, history, system, [period]) for system in engine.facts[SYSTEMS].values()]
    alarms, sensors = standing_at(engine, history, period.end)
    aside = [each for each in alarms if each.details["state"] in _SET_ASIDE]
    standing = [each for each in alarms if each.details["state"] not in _SET_ASIDE]
    spells, added = stow_spells(engine, history, period), supplements(request, period)
    entries = read_logbook(history, period, struck=True)
    sections = [
        Section("Standing alarms", [_alarms("alarms", standing, "No alarm stood at the end.")]),
        Section("Alarms set aside", [_alarms("set-aside", aside, "None was shelved or out of service at the end.")]),
        Section("Sensors out of service or substituted", [_sensors(sensors, request)]),
        *(Section(f"Production: {each.system.name}", totals_of(history, each)) for each in summaries),
        *(each.section for each in added.values()),
        *([Section("Stows", [_stows(spells, period)])] if engine.facts[STOWS] else []),
        Section("Logbook", [logbook_table(entries, request)]),
    ]

    def spelt(found: Sequence[Standing]) -> list[dict[str, object]]:
        return [{"name": each.name, "since": iso(each.since, period.zone), **each.details} for each in found]

    data = {
        "site": request.site,
        **period.as_json(),
        "totals": [{"system": summary.system.name, **summary.total} for summary in summaries],
        "alarms": spelt(standing),
        "set_aside": spelt(aside),
        "sensors": spelt(sensors),
        "stows": [asdict(each) | Period(each.start, each.end, period.zone).as_json() for each in spells],
        "logbook": [entry_json(entry, period) for entry in entries if not entry.struck],
        **{name: each.data for name, each in added.items()},
    }
    return Document("Shift handover", sections, data, signatures=("Handed over by", "Taken over by"), period=period)


def _period(request: Request) -> Period:
    """By default it ends with the history, or with what people did after its last row."""
    history, end = request.history, request["to"]
    if end is None:
        times = [history.last_time(), *(action.time + 1 for action in history.actions(latest=1))]
        end = -(-max(filter(None, times), default=request.now) // SECOND) * SECOND
    end = min(end, request.now + SECOND)
    start = end - request["last"] if request["from"] is None else request["from"]
    if start >= end:
        raise InputError(f"the shift would end ({moment(end, request.zone)}) before it starts")
    return Period(start, end, request.zone)


def _until(each: Standing) -> int | str:
    return parse_time(each.details["until"]) if each.details.get("until") else ""


def _state(alarm: Standing) -> str:
    """The journal does not follow the condition of an alarm that is set aside."""
    words: str = alarm.details["state"].replace("-", " ")
    if alarm.details["state"] in _SET_ASIDE and alarm.details.get("active"):
        return f"{words} while in alarm"
    return words + ", latched" * bool(alarm.details.get("latched"))


def _alarms(name: str, alarms: Sequence[Standing], empty: str) -> Table:
    shelves = any(_until(each) for each in alarms)
    times = [Column("Since", TIME), *[Column("Until", TIME)] * shelves]
    columns = [Column("Alarm"), Column("Priority"), Column("State"), *times, Column("By")]
    rows = [
        (
            ": ".join(filter(None, (each.name, each.details["description"]))),
            each.details["priority"],
            _state(each),
            *(each.since, _until(each))[: len(times)],
            ": ".join(filter(None, (each.details.get("by"), each.details.get("comment")))),
        )
        for each in alarms
    ]
    caption = _NOT_FOLLOWED if any(each.details["state"] in _SET_ASIDE for each in alarms) else ""
    return Table(name, "", columns, rows, caption=caption, empty=empty, most_shown=_MOST_SHOWN)


def _sensors(sensors: Sequence[Standing], request: Request) -> Table:
    def state(each: Standing) -> str:
        value = each.details.get("value")
        return "out of service" if value is None else f"substitute {value:g} {request.engine.infos[each.name].unit}"

    columns = [Column("Sensor"), Column("State"), Column("Since", TIME), Column("Until", TIME), Column("By")]
    rows = [(s.name, state(s), s.since, _until(s), s.details["by"], s.details["comment"]) for s in sensors]
    return Table("sensors", "", [*columns, Column("Reason")], rows, empty="Every sensor was in service at the end.")


def _stows(spells: Sequence[StowSpell], period: Period) -> Table:
    columns = [Column("From", TIME), Column("For", "min", 1), Column("What"), Column("Cause")]
    whole = {(spell.stow, spell.start) for spell in spells if not spell.rows}
    rows = [
        (
            spell.start,
            (spell.end - spell.start) / MINUTE,
            f"{spell.stow}: {', '.join(spell.rows) or 'all'}",
            ", ".join(spell.causes).replace("_", " ")
            + "; since before the shift" * (spell.start <= period.start)
            + "; until the whole field stowed" * (bool(spell.rows) and (spell.stow, spell.end) in whole)
            + "; to the end" * (spell.end > period.end - 2 * SECOND),
        )
        for spell in spells
    ]
    empty = "No stow was demanded in the rows that the history holds of this time."
    return Table("stows", "", columns, rows, empty=empty, most_shown=_MOST_SHOWN)


REPORT = Report(
    "Shift handover",
    "What stands at the end of a shift, what was produced, what stowed the field, and the logbook.",
    _build,
    [
        Option("last", "the shift's length, unless it has a start", "duration", "8h"),
        Option("from", "the start, such as 2024-06-01T06:00; in the site's zone unless it has an offset", "time"),
        Option("to", "the end (default: the history's)", "time"),
    ],
    applies=lambda _: True,
    has_period=False,
)
