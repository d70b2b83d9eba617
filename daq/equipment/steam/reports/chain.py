"""Give the energy chain of a process-steam system by hour, day or month."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from daq.analysis.period import Period, Step
from daq.analysis.summary.columns import COMPLETE
from daq.core.units import ENERGY, FRACTION
from daq.equipment.steam.analysis import WANTED, has_steam, is_steam
from daq.equipment.steam.analysis.chain import LINKS, LOSSES, Totals, balance, energy_chain
from daq.equipment.steam.analysis.days import Days, count_days
from daq.equipment.steam.live.feedwater import MASS
from daq.reports.frame import (
    SYSTEM,
    TIME,
    Axis,
    Bars,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Line,
    Note,
    Option,
    Plot,
    Report,
    Request,
    Section,
    Table,
    Waterfall,
)
from daq.reports.frame.document import Cell
from daq.reports.frame.wording import percent

Chain = Mapping[str, Totals]

FEEDWATER_TOLERANCE = 0.05
_MOST_BARS = 100
_GJ_PER_KWH = 3.6e-3
_HEAT = ("resource", "collected", "piping_loss", "overnight_loss", "boiler_loss", "delivered")
_OTHERS = ("collector_efficiency", "system_efficiency", "steam", "feedwater", "feedwater_ratio", "parasitic")
_TITLES = {link.role: link.title for link in LINKS if not link.over}
_BALANCE = (
    "Where all are known, the losses and the delivered heat add up to the collected heat. Coverage is that of the "
    "least complete total in the row; nothing is filled in for missing time."
)
_DAYS = (
    "Availability is the share of the days on which it was not down for repairs, and utilisation the share of those on "
    "which it ran. Days with too little on record are left out."
)


def build(request: Request) -> Document:
    system, history, period, step = request.system(is_steam, WANTED), request.history, request.period, request["by"]
    periods = period.split(step)
    each, whole = energy_chain(history, system, periods), energy_chain(history, system, [period])
    days, all_days = (
        None if step == "hour" else count_days(history, system, periods),
        count_days(history, system, [period]),
    )
    rows = [{"period": part.name, **part.as_json(), **_row(each, days, index)} for index, part in enumerate(periods)]
    data = {"system": system.name, "rows": rows, "total": period.as_json() | _row(whole, all_days, 0)}
    as_csv = Table("chain", "", [Column(key) for key in rows[0]], [list(row.values()) for row in rows], csv_only=True)
    heat = [
        *_waterfall(*balance(history, system, period)),
        *_plot(f"Collected heat by {step}", each, ("delivered", *LOSSES), periods, ENERGY),
        _table("heat", _HEAT, each, whole, periods, step, _BALANCE),
    ]
    steam = [
        *_plot(f"Steam and feedwater by {step}", each, ("steam", "feedwater"), periods, MASS),
        _table("steam", _OTHERS, each, whole, periods, step, "A ratio is blank without enough sun or steam."),
    ]
    sections = [
        Section("", [as_csv, *_warnings(whole, all_days, "down" in system.tags), _figures(whole, all_days)]),
        Section("Where the heat went", heat),
        Section("Efficiency, steam and electricity", steam),
        *([Section("Days of operation", [_days_table(days, all_days, periods, step)])] if days else []),
    ]
    return Document(REPORT.title, sections, data, facts=[("System", system.name)])


def _row(chain: Chain, days: Days | None, index: int) -> dict[str, Any]:
    row: dict[str, Any] = {totals.link.key: float(totals.values[index]) for totals in chain.values()}
    row |= days.row(index) if days else {}
    for name, totals in chain.items():
        row[f"{name}_coverage"], row[f"{name}_uncertain"] = (
            float(totals.coverage[index]),
            float(totals.uncertain[index]),
        )
    return row


def _warnings(whole: Chain, days: Days, knows_down: bool) -> list[Note]:
    plain = [totals for totals in whole.values() if not totals.link.over]
    notes, mismatch = [], whole["feedwater_ratio"].values[0] - 1
    if short := [totals for totals in plain if totals.measured and totals.coverage[0] < COMPLETE]:
        listed = ", ".join(f"{totals.link.title.lower()} {percent(totals.coverage[0])}" for totals in short)
        notes.append(Note(f"Data is missing. The share of the period that each total covers: {listed}.", warning=True))
    if abs(mismatch) > FEEDWATER_TOLERANCE:
        causes = "blowdown, a leak or wet steam" if mismatch > 0 else "a boiler loss above the stated one"
        size = f"{100 * abs(mismatch):.1f} % {'more' if mismatch > 0 else 'less'}"
        text = f"The feedwater is {size} than the steam that the heat accounts for. Look for {causes}"
        notes.append(Note(f"{text}, and check both flowmeters and the boiler's temperature sensors.", warning=True))
    if lacking := dict.fromkeys(totals.link.needs for totals in plain if not totals.measured):
        notes.append(Note(f"For the figures that are not available, add to the system: {'; '.join(lacking)}."))
    if not knows_down:
        notes.append(Note("The system has no 'down', so availability counts only the outages in the logbook."))
    if unjudged := int(days.every[0] - days.judged[0]):
        notes.append(Note(f"Days left out of availability and utilisation for lack of data: {unjudged}."))
    return notes


def _figures(whole: Chain, days: Days) -> Figures:
    def figure(totals: Totals) -> Figure:
        link, value, doubtful = totals.link, float(totals.values[0]), totals.uncertain[0]
        remarks = [f"{value * _GJ_PER_KWH:,.2f} GJ"] if link.unit == ENERGY and math.isfinite(value) else []
        remarks += [f"covers {percent(totals.coverage[0])}"] if totals.measured else []
        remarks += [f"{percent(doubtful)} uncertain"] if doubtful > 0 else []
        return Figure(link.title, value, link.unit, remark=", ".join(remarks))

    judged, available, operated = (int(count[0]) for count in (days.judged, days.available, days.operated))
    shares = [
        Figure("Availability", float(days.availability[0]), FRACTION, remark=f"{available} of {judged} days"),
        Figure("Utilisation", float(days.utilisation[0]), FRACTION, remark=f"{operated} of {available} days"),
    ]
    return Figures([*map(figure, whole.values()), *shares])


def _waterfall(energies: Mapping[str, float], coverage: float) -> list[Item]:
    if "delivered" not in energies or not coverage:
        return []
    values = [-value if role in LOSSES else value for role, value in energies.items()]
    names = [_TITLES[role] for role in energies]
    if "overnight_loss" not in energies:
        values.insert(-1, values[-1] - sum(values[:-1]))
        names.insert(-1, "Other")
    caption = f"Over the {percent(coverage)} of the period in which all of these are known."
    return [
        Plot("From collected to delivered", Axis(), Axis("Heat", ENERGY), [Waterfall(values)], names, caption=caption)
    ]


def _plot(title: str, chain: Chain, names: Sequence[str], periods: Sequence[Period], unit: str) -> list[Item]:
    shown = [chain[name] for name in names if np.isfinite(chain[name].values).any()]
    y = Axis("Heat" if unit == ENERGY else "Mass", unit)
    if not shown or len(periods) < 2:
        return []
    if len(periods) > _MOST_BARS:
        middles = [(part.start + part.end) // 2 for part in periods]
        return [Plot(title, Axis(unit=TIME), y, [Line(each.link.title, middles, each.values) for each in shown])]
    # The heading has the years, and whole dates would run into one another.
    labels = [part.name[5:16].replace("T", " ") if len(part.name) > len("2024-06") else part.name for part in periods]
    bars, x = [Bars(each.link.title, each.values) for each in shown], Axis(f"Start ({periods[0].zone})")
    return [Plot(title, x, y, bars, labels, stacked=unit == ENERGY)]


def _table(
    name: str, names: Sequence[str], each: Chain, whole: Chain, periods: Sequence[Period], step: Step, caption: str
) -> Table:
    links = [each[name].link for name in names if each[name].measured]

    def cells(label: str, chain: Chain, index: int) -> list[Cell]:
        shown = [chain[link.name] for link in links]
        values: list[Cell] = [
            "" if np.isnan(totals.values[index]) and totals.coverage[index] >= COMPLETE else float(totals.values[index])
            for totals in shown
        ]
        return [label, *values, min((float(totals.coverage[index]) for totals in shown), default=None)]

    # Fixed decimals keep every energy in kWh, so that a row adds up as it is read.
    decimals = {ENERGY: 1 if step == "hour" else 0}
    columns = [Column(step.capitalize()), *(Column(link.title, link.unit, decimals.get(link.unit)) for link in links)]
    rows = [cells(part.name.replace("T", " "), each, index) for index, part in enumerate(periods)] if links else []
    total = cells("Total", whole, 0) if len(rows) > 1 else None
    return Table(name, "", [*columns, Column("Coverage", FRACTION)], rows, total, caption, "Not available.")


def _days_table(days: Days, whole: Days, periods: Sequence[Period], step: Step) -> Table:
    if step == "day":
        states = [days.status(index) for index in range(len(periods))]
        others: list[list[Cell]] = [
            [part.name, state] for part, state in zip(periods, states, strict=True) if state != "ran"
        ]
        columns = [Column("Day"), Column("State")]
        return Table("days", "Days on which it did not run", columns, others, caption=_DAYS)
    counts = [Column(title, decimals=0) for title in ("Days", "On record", "Available", "Ran")]
    shares = [Column(title, FRACTION) for title in ("Availability", "Utilisation", "Ran or had no sun")]
    rows: list[list[Cell]] = [[part.name, *days.row(index).values()] for index, part in enumerate(periods)]
    total: list[Cell] | None = ["Total", *whole.row(0).values()] if len(rows) > 1 else None
    return Table("days", "", [Column("Month"), *counts, *shares], rows, total, _DAYS)


REPORT = Report(
    "Steam balance",
    "The energy chain from the sun to the steam main, with its losses, the feedwater check, and availability.",
    build,
    [SYSTEM, Option("by", "the length of a row", default="day", choices=("hour", "day", "month"))],
    has_steam,
)
