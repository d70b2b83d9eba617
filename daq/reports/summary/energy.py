"""The energies of a summary, as rows of data and as a section for each system."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from daq.analysis.contradictions import CAUSES
from daq.analysis.logbook import Entry
from daq.analysis.period import Period, Step
from daq.analysis.summary.columns import COMPLETE
from daq.analysis.summary.energy import SystemSummary
from daq.core.actions import LOG_REMARK, LOG_STATUS
from daq.core.phrases import first_few, spell_hours
from daq.core.units import ENERGY, FRACTION
from daq.engine.systems import Capability, SystemInfo
from daq.history.reader import History
from daq.reports.frame import (
    TIME,
    Axis,
    Bars,
    Column,
    Figure,
    Figures,
    Item,
    Line,
    Note,
    Plot,
    Points,
    Section,
    Spans,
    Table,
)
from daq.reports.frame.document import Cell
from daq.reports.frame.wording import percent

_MOST_BARS = 100
_METHOD = (
    "Thermal energy is the integral of power, with losses counted as negative. Incident energy is that on the aperture "
    "in tracking. Efficiency is their ratio over the time in which both are known, and is blank without sun. Coverage "
    "is the share of the time that a total includes; uncertain is the share of that time with a doubtful value. "
    "Nothing is filled in for missing time."
)


def has_summary(system: SystemInfo) -> bool:
    """Any whole system has one, and so has a part with a power of its own."""
    return system.level == "system" or "power" in system.tags


def summary_rows(summaries: Sequence[SystemSummary], entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """By period, and then by system."""
    periods = summaries[0].periods
    starts, written = [period.start for period in periods], defaultdict[tuple[int, str], list[Entry]](list)
    for entry in entries:
        written[bisect_right(starts, entry.time) - 1, entry.kind].append(entry)
    return [
        {
            "period": period.name,
            "system": summary.system.name,
            **summary.row(index),
            **period.as_json(),
            "status": [entry.target for entry in written[index, LOG_STATUS]],
            "remarks": [entry.comment for entry in written[index, LOG_REMARK]],
        }
        for index, period in enumerate(periods)
        for summary in summaries
    ]


def energy_sections(
    history: History, summaries: Sequence[SystemSummary], rows: Sequence[dict[str, Any]], step: Step
) -> list[Section]:
    keys = list(dict.fromkeys(key for row in rows[: len(summaries)] for key in row))
    cells = [["; ".join(cell) if isinstance(cell := row.get(key), list) else cell for key in keys] for row in rows]
    sections = [Section("", [Table("summary", "", [Column(key) for key in keys], cells, csv_only=True)])]
    status = [", ".join(row["status"]) for row in rows[:: len(summaries)]]
    for summary in summaries:
        system = summary.system
        items = [
            *totals_of(history, summary),
            *_plots(summary, step),
            *_tables(summary, step, status),
        ]
        sections.append(Section(f"{system.name} ({system.kind})", items))
    return sections


def totals_of(history: History, summary: SystemSummary) -> list[Item]:
    """A system's figures for the whole period, after what must be said about them."""
    return [*_warnings(history, summary), *(Note(text, warning=True) for text in summary.warnings), _figures(summary)]


def _warnings(history: History, summary: SystemSummary) -> list[Item]:
    power, total = summary.system.tags.get("power"), summary.total
    if power is None:
        return []
    if power not in history.tags():
        return [Note(f"The history has no tag {power}. It was recorded with another plant file.", warning=True)]
    totals = {"thermal energy": total["coverage"]}
    if "incident" in summary.system.tags:
        totals["incident energy"] = total["incident_coverage"]
    short = [f"the {name} covers {percent(share)}" for name, share in totals.items() if share < COMPLETE]
    texts = [f"Data is missing: {' and '.join(short)} of the period."] if short else []
    if hours := total.get("contradicted_hours"):
        when = first_few([summary.periods[at].name for at in np.flatnonzero(summary["contradicted_hours"]).tolist()], 3)
        texts.append(
            f"For {spell_hours(hours)} the heat contradicts the light, by more than stored heat explains "
            f"({when}). {CAUSES}. "
            "That time is left out of the efficiency, but is still in both energies."
        )
    return [Note(text, warning=True) for text in texts]


def _figures(summary: SystemSummary) -> Figures:
    total = summary.total

    def basis(prefix: str) -> str:
        share, doubtful = total[f"{prefix}coverage"], total.get(f"{prefix}uncertain", 0)
        return f"covers {percent(share)}" + (f", {percent(doubtful)} uncertain" if doubtful > 0 else "")

    prefixes = {"energy_kwh": "", "incident_kwh": "incident_", "efficiency": "efficiency_"}
    remarks = {key: basis(prefix) for key, prefix in prefixes.items() if key in summary.common_keys}
    shown = (summary.quantities[key] for key in (*remarks, "peak_kw", *summary.own_keys) if key in total)
    return Figures(
        [
            Figure(q.title, _cell(q.key, total), q.unit, q.decimals, remark=remarks.get(q.key, ""))
            for q in shown
            if q.title
        ]
    )


def _plots(summary: SystemSummary, step: Step) -> list[Item]:
    keys = ("incident_kwh", "energy_kwh") if "incident" in summary.system.tags else ("energy_kwh",)
    periods, energies = summary.periods, [summary.quantities[key] for key in keys if key in summary.common_keys]
    if len(periods) < 2 or not any(np.isfinite(quantity.values).any() for quantity in energies):
        return []
    title, y = f"Energy by {step}", Axis("Energy", ENERGY)
    if len(periods) > _MOST_BARS:
        middles = [(period.start + period.end) // 2 for period in periods]
        return [Plot(title, Axis(unit=TIME), y, [Line(q.title, middles, q.values) for q in energies])]
    names, x = _short_names(periods, step)
    partial = np.flatnonzero((summary["coverage"] > 0) & (summary["coverage"] < COMPLETE)).tolist()
    marks = [Spans("Partly missing", [(place - 0.5, place + 0.5) for place in partial])] if partial else []
    plots: list[Item] = [Plot(title, x, y, [*(Bars(q.title, q.values) for q in energies), *marks], names)]
    if step != "hour" and "efficiency" in summary.common_keys and np.isfinite(summary["efficiency"]).any():
        points = Points("Efficiency", np.arange(len(periods)), summary["efficiency"])
        y = Axis("Efficiency", FRACTION, (0 if np.nanmin(summary["efficiency"]) > 0 else None, None))
        plots.append(Plot(f"Efficiency by {step}", x, y, [points, *marks], names))
    return plots


def _short_names(periods: Sequence[Period], step: Step) -> tuple[list[str], Axis]:
    names = [period.name for period in periods]
    if step == "hour" and names[0][:10] == names[-1][:10]:
        return [name[11:13] for name in names], Axis(f"Start of the hour, {names[0][:10]} ({periods[0].zone})")
    if step == "day" and names[0][:7] == names[-1][:7]:
        return [name[8:] for name in names], Axis(f"Day of {names[0][:7]}")
    return [name[:16] for name in names], Axis(f"{step.capitalize()} ({periods[0].zone})")


def _tables(summary: SystemSummary, step: Step, status: Sequence[str]) -> list[Item]:
    common, method = summary.common_keys, _METHOD if summary.system.can(Capability.COLLECTS_SUNLIGHT) else ""
    tables: list[Item] = [_table(summary, step, common, status, summary.system.name, method)] if common else []
    if any(summary.quantities[key].title for key in summary.own_keys):
        tables.append(_table(summary, step, summary.own_keys, (), f"{summary.system.name}-{summary.system.kind}", ""))
    return tables


def _table(
    summary: SystemSummary, step: Step, keys: Sequence[str], status: Sequence[str], name: str, caption: str
) -> Table:
    shown = [summary.quantities[key] for key in keys if summary.quantities[key].title]
    columns = [
        Column(step.capitalize()),
        *(Column(quantity.title, quantity.unit, quantity.decimals) for quantity in shown),
    ]

    def cells(label: str, values: Mapping[str, float]) -> list[Cell]:
        return [label, *("" if _has_no_meaning(q.key, values) else _cell(q.key, values) for q in shown)]

    rows = [cells(period.name.replace("T", " "), summary.row(index)) for index, period in enumerate(summary.periods)]
    total = cells("Total", summary.total)
    if any(status):
        columns.append(Column("Status"))
        for row, codes in zip([*rows, total], [*status, ""], strict=True):
            row.append(codes)
    return Table(name, "", columns, rows, total if len(rows) > 1 else None, caption, one_scale=True)


def _cell(key: str, values: Mapping[str, float]) -> Cell:
    """Around sunset, stored heat over next to no sunlight gives a ratio of any size, which is no efficiency."""
    if key == "efficiency" and (values[key] < 0 or values[key] > 1):
        return "net loss" if values[key] < 0 else "over 100"
    return values[key]


def _has_no_meaning(key: str, values: Mapping[str, float]) -> bool:
    """An efficiency at night, or the uncertain share of nothing, is not missing data."""
    if key == "efficiency":
        return math.isnan(values[key]) and values.get("efficiency_coverage", values.get("coverage", 0)) >= COMPLETE
    return key in ("uncertain", "incident_uncertain") and math.isnan(values[key])
