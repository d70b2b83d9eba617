"""Give a power block's electricity, own use by consumer, efficiency against load, and starts."""

from collections.abc import Mapping, Sequence

from daq.analysis.averages import ratio
from daq.core.times import format_duration
from daq.core.units import ENERGY, FRACTION, POWER
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import SYSTEMS
from daq.equipment.power_block.analysis.operation import LEAST_STANDSTILL, LoadBins, Operation, Start
from daq.equipment.power_block.analysis.summary import columns
from daq.equipment.power_block.live import CONSUMER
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
    Note,
    Option,
    Plot,
    Points,
    Report,
    Request,
    Section,
)
from daq.reports.frame.listing import Listing

_STARTS = (
    f"A start follows at least {format_duration(LEAST_STANDSTILL)} without generation. Its heat is all that flowed "
    "until it had settled, less what its electricity would have taken at the efficiency that followed."
)


def _generates(system: SystemInfo) -> bool:
    return system.can(Capability.GENERATES)


def _build(request: Request) -> Document:
    system, history, period = request.system(_generates, "a power-block system"), request.history, request.period
    periods, operation = period.split(request["by"]), Operation(history, system, period)
    totals, each = columns(history, system, [period]), columns(history, system, periods)
    total = {quantity.key: float(quantity.values[0]) for quantity in totals}
    rows = Listing(
        request,
        {"period": (Column("Period"), [one.name for one in periods])}
        | {q.key: (Column(q.title, q.unit, q.decimals), q.values) for q in each},
    )
    bins, starts = operation.against_load(), _starts(request, operation.starts())
    names = [role.removeprefix(CONSUMER) for role in system.tags if role.startswith(CONSUMER)]
    used = dict(sorted(((name, total[f"parasitic_{name}_kwh"]) for name in names), key=lambda pair: -pair[1]))
    loads, consumers = _loads(request, bins), _consumers(request, used, total)
    hidden = ["peak_gross_kw", *(q.key for q in each if not q.title)]
    opening: list[Item] = [
        *(Note(quantity.warning, warning=True) for quantity in totals if quantity.warning),
        Figures([Figure(q.title, total[q.key], q.unit, q.decimals) for q in totals if q.title]),
        rows.table("periods", f"By {request['by']}", without=hidden, one_scale=True),
    ]
    sections = [Section("", opening)]
    if used:
        plot = Plot(
            "Own use",
            Axis(),
            Axis("Electricity", ENERGY),
            [Bars("Own use", list(used.values()))],
            list(used),
            horizontal=True,
        )
        sections.append(Section("Own use by consumer", [plot, consumers.table("consumers", "")]))
    if len(bins.load):
        plot = Plot(
            "Efficiency",
            Axis("Load", FRACTION, (0, None)),
            Axis("Gross over heat", FRACTION),
            [Points("Settled operation", bins.load, bins.efficiency)],
        )
        sections.append(
            Section(
                "Efficiency against load", [plot, loads.table("loads", "", caption="Starts and stops are left out.")]
            )
        )
    sections.append(Section("Starts", [starts.table("starts", "", caption=_STARTS, most_shown=40)]))
    data = {"system": system.name, "period": period, **total, "periods": rows, "consumers": consumers, "loads": loads}
    return Document(REPORT.title, sections, data | {"each_start": starts}, facts=[("System", system.name)])


def _consumers(request: Request, used: Mapping[str, float], total: Mapping[str, float]) -> Listing:
    listed = {
        "consumer": (Column("Consumer"), list(used)),
        "energy_kwh": (Column("Electricity", ENERGY), list(used.values())),
        "share_of_gross": (
            Column("Of gross", FRACTION),
            [float(ratio(each, total["gross_kwh"])) for each in used.values()],
        ),
    }
    return Listing(request, listed)


def _loads(request: Request, bins: LoadBins) -> Listing:
    listed = {
        "load": (Column("Load", FRACTION, 0), bins.load),
        "gross_kw": (Column("Gross", POWER), bins.gross),
        "efficiency": (Column("Efficiency", FRACTION), bins.efficiency),
        "hours": (Column("Time", "h", 1), bins.hours),
    }
    return Listing(request, listed)


def _starts(request: Request, starts: Sequence[Start]) -> Listing:
    listed = {
        "time": (Column("Generating from", TIME), [start.time for start in starts]),
        "standstill_hours": (Column("Stood for", "h", 1), [start.standstill_hours for start in starts]),
        "warm_up_minutes": (Column("Warm-up", "min", 0), [start.warm_up_minutes for start in starts]),
        "heat_kwh": (Column("Heat for the start", ENERGY), [start.heat_kwh for start in starts]),
    }
    return Listing(request, listed)


REPORT = Report(
    "Power block",
    "Gross and net electricity, own use by consumer, efficiency against load, and each start with its heat.",
    _build,
    [SYSTEM, Option("by", "the length of a row", default="day", choices=("day", "month"))],
    lambda engine: any(map(_generates, engine.facts[SYSTEMS].values())),
)
