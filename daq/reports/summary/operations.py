"""The daily and the monthly report: the summary, with the logbook, the time in stow and the state of the sensors."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Literal

from daq.analysis.logbook import NAMES, Entry, read_logbook, spell_reading
from daq.analysis.period import Period, Step, choose_period
from daq.analysis.summary.energy import summarise
from daq.analysis.summary.instruments import MOST_EXPLAINED, Diagnostic, SensorDiagnosis, diagnose
from daq.analysis.summary.stow import TimeInStow, time_in_stow
from daq.core.actions import LOG_OUTAGE
from daq.core.times import iso, to_datetime
from daq.core.units import ENERGY, FRACTION
from daq.reports.frame import TIME, Column, Document, Item, Paragraph, Request, Section, Table
from daq.reports.frame.supplements import supplements
from daq.reports.frame.wording import moment, percent
from daq.reports.summary.energy import energy_sections, has_summary, summary_rows

VERSION = 1
"""Of the JSON, which the daemon keeps in files."""


def operations_report(request: Request, length: Literal["day", "month"]) -> Document:
    engine, history, period = request.engine, request.history, _period(request, length)
    step: Step = "hour" if length == "day" else "day"
    systems = request.systems(has_summary, "a system with a power of its own")
    summaries = [summarise(request.engine.plant, history, system, period.split(step)) for system in systems]
    every, stow = read_logbook(history, period, struck=True), time_in_stow(engine, history, period)
    entries = [entry for entry in every if not entry.struck]
    rows, diagnostic = summary_rows(summaries, entries), diagnose(engine, history, period)
    added = supplements(request, period)
    sections = [
        *energy_sections(history, summaries, rows, step),
        *(each.section for each in added.values()),
        Section("Logbook", [logbook_table(every, request)]),
        *([Section("Time in stow", [_stow(stow)])] if stow else []),
        Section("Instruments", _instruments(diagnostic, period)),
    ]
    data = {
        "version": VERSION,
        "site": request.site,
        "period": period.name,
        **period.as_json(),
        "totals": [{"system": summary.system.name, **summary.total} for summary in summaries],
        "rows": rows,
        "logbook": [entry_json(entry, period) for entry in entries],
        "struck_out": [entry_json(entry, period) for entry in every if entry.struck],
        "stow": stow,
        "recorded": diagnostic.recorded,
        "sensors": diagnostic.sensors,
        "instruments": [_sensor_json(sensor, period) for sensor in diagnostic.noteworthy],
        **{name: each.data for name, each in added.items()},
    }
    title = f"{'Daily' if length == 'day' else 'Monthly'} report, {period.name}"
    facts = [("Written", moment(request.now, period.zone))]
    return Document(title, sections, data, facts=facts, signatures=("Prepared by", "Approved by"), period=period)


def _period(request: Request, length: Literal["day", "month"]) -> Period:
    """By default, the one that holds the history's last row."""
    extent = request.history.extent()
    name = request[length] or Period.around(extent[1] - 1 if extent else request.now, length, request.zone).name
    return choose_period({length: name}, request.zone, extent, request.now)


def logbook_table(entries: Sequence[Entry], request: Request) -> Table:
    def subject(entry: Entry) -> str:
        if entry.kind == LOG_OUTAGE:
            until = "not ended" if entry.end is None else f"until {moment(entry.end, request.zone)}"
            return f"{entry.target}: {entry.cause or 'no cause given'}, {until}"
        if entry.value is None:
            return entry.target
        info = request.engine.infos.get(entry.target)
        return f"{entry.target} = {spell_reading(entry.value, info.unit if info else '')}"

    def name(entry: Entry) -> str:
        if not (strike := entry.struck):
            return NAMES[entry.kind]
        what = "withdrawn" if strike.withdrawn else "corrected"
        return f"{NAMES[entry.kind]}, {what} by {strike.by} at {moment(strike.time, request.zone)}"

    columns = [Column("Time", TIME), Column("Entry"), Column("Subject"), Column("Comment"), Column("By")]
    rows = [(entry.time, name(entry), subject(entry), entry.comment, entry.by) for entry in entries]
    struck = [number for number, entry in enumerate(entries) if entry.struck]
    return Table("logbook", "", columns, rows, empty="Nothing was entered for this period.", struck=struck)


def entry_json(entry: Entry, period: Period) -> dict[str, Any]:
    times = {"time": entry.time, "entered": entry.entered, "end": entry.end}
    spelt = {key: None if time is None else iso(time, period.zone) for key, time in times.items()}
    struck = entry.struck and asdict(entry.struck) | {"time": iso(entry.struck.time, period.zone)}
    return asdict(entry) | spelt | {"kind": NAMES[entry.kind], "struck": struck}


def _stow(spells: Sequence[TimeInStow]) -> Table:
    columns = [
        *(Column("Field"), Column("Cause"), Column("Daylight in stow", "h", 2)),
        *(Column("Incident energy", ENERGY), Column("Coverage", FRACTION)),
    ]
    rows = [(s.stow, s.cause.replace("_", " "), s.hours, s.incident_kwh, s.coverage) for s in spells]
    caption = "Hours are of the whole field: one row of ten in stow for an hour counts as 0.1 h."
    return Table("stow", "", columns, rows, caption=caption)


def _instruments(diagnostic: Diagnostic, period: Period) -> list[Item]:
    sensors = diagnostic.noteworthy
    columns = [
        *(Column("Sensor"), Column("Bad", FRACTION, 2), Column("Uncertain", FRACTION, 2)),
        *(Column("Outvoted", FRACTION, 2), Column("Why"), Column("Findings")),
    ]
    rows = [(s.tag, s.bad, s.uncertain, s.outvoted, _why(s), _findings(s, period)) for s in sensors]
    if not diagnostic.recorded:
        empty = "Nothing was recorded in this period, so the state of the sensors is not available."
        return [Table("instruments", "", columns, [], empty=empty)]
    caption = "Shares are of the recorded time. A sensor with nothing to note is not listed."
    return [
        Paragraph(f"Sensors: {diagnostic.sensors:,}. Recorded: {percent(diagnostic.recorded)} of the period."),
        Table("instruments", "", columns, rows, None, caption, "All were good.", most_shown=MOST_EXPLAINED),
    ]


def _why(sensor: SensorDiagnosis) -> str | None:
    if not sensor.reasons:
        return None if sensor.bad > 0 or sensor.uncertain > 0 else ""
    return ", ".join(f"{reason.replace('-', ' ')} {percent(share, 2)}" for reason, share in sensor.reasons.items())


def _findings(sensor: SensorDiagnosis, period: Period) -> str:
    findings = [finding.removeprefix(f"{sensor.tag} ") for finding in sensor.findings]
    if (due := sensor.calibration_due) is not None:
        findings.append(f"calibration {'was' if due < period.end else 'is'} due on {to_datetime(due, period.zone):%F}")
    return "; ".join(findings)


def _sensor_json(sensor: SensorDiagnosis, period: Period) -> dict[str, Any]:
    due = sensor.calibration_due
    return asdict(sensor) | {"calibration_due": None if due is None else iso(due, period.zone)}
