"""Give each system's energy and efficiency by hour, day or month."""

from daq.analysis.logbook import read_logbook
from daq.analysis.period import Period, Step, usable_extent
from daq.analysis.summary.energy import summarise
from daq.core.times import SECOND
from daq.reports.frame import SYSTEM, Document, Option, Report, Request
from daq.reports.summary.energy import energy_sections, has_summary, summary_rows

_SPILL = 0.1


def _build(request: Request) -> Document:
    step: Step = request["by"] or ("hour" if request["day"] or request["today"] else "day")
    period = _in_whole_steps(request, step)
    periods, entries = period.split(step), read_logbook(request.history, period)
    systems = request.systems(has_summary, "a system with a power of its own")
    period = _without_spills(request, periods) or period
    summaries = [summarise(request.engine.plant, request.history, system, periods, period) for system in systems]
    rows = summary_rows(summaries, entries)
    sections = energy_sections(request.history, summaries, rows, step)
    return Document(f"Summary by {step}", sections, rows, period=period)


def _in_whole_steps(request: Request, step: Step) -> Period:
    """Where the history sets a side, its first or last day counts whole, so that the coverage shows what is missing."""
    zone, extent = request.zone, request.history.extent()
    if extent and not usable_extent(extent) and not request.period_given:
        return Period.around(extent[1], step, zone)  # A single row covers no time, so all is unknown.
    period = request.period
    if period.name:
        return period
    start = Period.around(period.start, step, zone).start if request["from"] is None else period.start
    end = Period.around(period.end - 1, step, zone).end if request["to"] is None else period.end
    if Period.around(period.end - 1, step, zone).holds(request.now):
        end = max(period.end, min(end, request.now // SECOND * SECOND))
    return Period(start, end, zone)


def _without_spills(request: Request, periods: list[Period]) -> Period | None:
    """A year that is logged in UTC reaches an hour into the next January, which is no reason to count that whole."""
    if len(periods) < 2 or (extent := usable_extent(request.history.extent())) is None:
        return None
    first, last = periods[0], periods[-1]
    spills_back = request["from"] is None and first.end - extent[0] < _SPILL * first.length
    spills_on = request["to"] is None and extent[1] - last.start < _SPILL * last.length
    if request.period.name or not (spills_back or spills_on):
        return None
    return Period(extent[0] if spills_back else first.start, extent[1] if spills_on else last.end, request.zone)


REPORT = Report(
    "Summary",
    "Thermal energy, incident energy and efficiency of each system, by hour, day or month.",
    _build,
    [SYSTEM, Option("by", "the length of a row (default: day, or hour for one day)", choices=("hour", "day", "month"))],
)
