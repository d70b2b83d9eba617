"""The receiver day by day: average efficiency, start-up, operating hours, clouds, and the strain on its metal."""

from collections.abc import Sequence

import numpy as np

from daq.analysis.averages import ratio, total
from daq.analysis.period import Period
from daq.analysis.receiver.clouds import BACK
from daq.analysis.receiver.days import Day, receiver_days
from daq.analysis.receiver.metal import MetalRecord, metal_records
from daq.core.arrays import Floats
from daq.core.errors import InputError
from daq.core.times import MINUTE, format_duration
from daq.engine.receivers import Receiver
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
    Paragraph,
    Plot,
    Points,
    Report,
    Request,
    Section,
)
from daq.reports.receiver_common import Listing, chosen_receiver, has_tower

MAX_DAYS = 4000
_RANGE_EDGES = (25.0, 50.0, 100.0, 200.0, 300.0, 400.0, 500.0)
_WELL_COVERED = 0.95


def build(request: Request) -> Document:
    receiver, periods = chosen_receiver(request), request.period.split("day")
    if len(periods) > MAX_DAYS:
        raise InputError(f"the period has {len(periods):,} days, and the limit is {MAX_DAYS:,}")
    days = receiver_days(request.history, receiver, request.engine.plant.site, periods)
    records = metal_records(request.history, receiver, periods)
    listed, clouds = _days(request, days), _clouds(request, days)
    metal = {
        "metal": _sensors(request, records),
        "metal_days": _metal_days(request, records, periods),
        "cycles": _cycles(request, records, receiver.settings.metal.least_cycle),
    }
    absorbed, incident = (total(np.array([getattr(day, key) for day in days])) for key in ("absorbed", "incident"))
    start_ups = np.array([day.start_up_hours for day in days])
    coverage = sum(day.coverage * day.period.length for day in days) / request.period.length
    summary = {
        "absorbed_kwh": absorbed,
        "incident_kwh": incident,
        "efficiency": float(ratio(absorbed, incident)),
        "operating_hours": total(np.array([day.operating_hours for day in days])),
        "start_up_hours": float(ratio(total(start_ups), float(np.isfinite(start_ups).sum()))),
        "coverage": coverage,
    }
    started = f"{np.isfinite(start_ups).sum()} of {len(days)} days"
    figures = [
        Figure("Average efficiency", summary["efficiency"], "fraction"),
        Figure("Usable heat", absorbed, "kWh", remark=f"{coverage * 100:.1f} % of the period is covered"),
        Figure("Operating time", summary["operating_hours"], "h", 1),
        Figure("Mean start-up", summary["start_up_hours"], "h", 2, remark=f"after sunrise, on {started}"),
    ]
    opening: list[Item] = [Figures(figures), Paragraph(_definitions(receiver))]
    if short := sum(day.coverage < _WELL_COVERED for day in days):
        text = f"Data is missing on {short} of {len(days)} days. Their figures hold only for the time that is covered."
        opening.append(Note(text, warning=True))
    cut = [day.name for day in periods if day != Period.around(day.start, "day", day.zone)]
    caption = f"The period holds only a part of {' and '.join(cut)}." if cut else ""
    sections = [
        Section("", opening),
        Section("Days", [listed.table("days", "Each day", caption=caption), *_day_plots(days)]),
        Section("Cloud transients", _cloud_items(days, clouds, receiver)),
        Section("Metal temperatures", _metal_items(receiver, records, metal)),
    ]
    data = {"system": receiver.name, "period": request.period, **summary, "days": listed, "transients": clouds, **metal}
    return Document(REPORT.title, sections, data, facts=[("System", receiver.name)])


def _definitions(receiver: Receiver) -> str:
    usable = receiver.settings.delivering or "the power is above zero"
    return (
        f"Heat counts only while it is usable ({usable}), and incident energy whenever heliostats track (SAND88-8000). "
        "Start-up is the time from sunrise until usable heat first lasts five minutes."
    )


def _days(request: Request, days: Sequence[Day]) -> Listing:
    columns = {
        "day": (Column("Day"), [day.period.name for day in days]),
        "absorbed_kwh": (Column("Usable heat", "kWh"), [day.absorbed for day in days]),
        "incident_kwh": (Column("Incident", "kWh"), [day.incident for day in days]),
        "efficiency": (Column("Efficiency", "fraction"), [day.efficiency for day in days]),
        "start_up_hours": (Column("Start-up", "h", 2), [day.start_up_hours for day in days]),
        "operating_hours": (Column("Operating", "h", 2), [day.operating_hours for day in days]),
        "tracking_hours": (Column("Tracking", "h", 2), [day.tracking_hours for day in days]),
        "starts": (Column("Starts", decimals=0), [day.starts for day in days]),
        "transients": (Column("Clouds"), [None if day.transients is None else len(day.transients) for day in days]),
        "coverage": (Column("Coverage", "fraction"), [day.coverage for day in days]),
        "uncertain": (Column("Uncertain", "fraction"), [day.uncertain for day in days]),
    }
    return Listing(request, columns)


def _day_plots(days: Sequence[Day]) -> list[Plot]:
    names = [day.period.name for day in days]
    efficiency = Bars("Average efficiency", [day.efficiency for day in days])
    hours = [
        Bars("Operating", [day.operating_hours for day in days]),
        Bars("Start-up after sunrise", [day.start_up_hours for day in days]),
    ]
    return [
        Plot("Average efficiency", Axis(), Axis("Efficiency", "fraction"), [efficiency], names),
        Plot("Operating and start-up time", Axis(), Axis("Time", "h"), hours, names),
    ]


def _minutes(duration: int | None) -> float | None:
    return None if duration is None else duration / MINUTE


def _clouds(request: Request, days: Sequence[Day]) -> Listing:
    found = [each for day in days for each in day.transients or ()]
    columns = {
        "start": (Column("Start", TIME), [each.start for each in found]),
        "dni_before": (Column("DNI before", "W/m2", 0), [each.dni_before for each in found]),
        "depth": (Column("Depth", "fraction", 0), [each.depth for each in found]),
        "length_minutes": (Column("Length", "min", 1), [_minutes(each.length) for each in found]),
        "outlet_drop": (Column("Outlet drop", "delta_K", 0), [each.outlet_drop for each in found]),
        "recovery_minutes": (Column("Recovery", "min", 1), [_minutes(each.recovery) for each in found]),
        "ending": (Column("Ending"), [each.ending for each in found]),
    }
    return Listing(request, columns)


def _cloud_items(days: Sequence[Day], clouds: Listing, receiver: Receiver) -> list[Item]:
    caption = (
        f"A transient begins when the DNI falls by {receiver.settings.cloud_depth * 100:g} %, and ends when "
        f"{BACK * 100:g} % is back. Recovery is the further time until {BACK * 100:g} % of the usable power is back."
    )
    empty = "Not available: the DNI is missing." if all(day.transients is None for day in days) else "None."
    table = clouds.table("transients", "Transients", caption=caption, most_shown=20, empty=empty)
    found = [each for day in days for each in day.transients or () if each.length is not None]
    layers = [
        Points(label, [_minutes(each.length) for each in some], [each.depth for each in some], hollow=hollow)
        for label, hollow in (("Recovered", False), ("Not recovered before the next cloud or the end", True))
        if (some := [each for each in found if (each.recovery is None) == hollow])
    ]
    plot = Plot("Depth and length", Axis("Length", "min"), Axis("Depth", "fraction", (0, None)), layers)
    return [plot, table] if found else [table]


def _largest(values: Floats | Sequence[float]) -> float:
    return float(np.fmax.reduce(values, initial=np.nan))


def _cycle_count(record: MetalRecord, low: float = 0, high: float = np.inf) -> float:
    counted = sum(cycle.count for cycle in record.cycles if low <= cycle.range < high)
    return float(counted) if np.isfinite(record.covered).any() else np.nan


def _sensors(request: Request, records: Sequence[MetalRecord]) -> Listing:
    largest = [_largest([cycle.range for cycle in each.cycles]) for each in records]
    coverage = [np.nansum(each.covered) / request.period.length for each in records]
    columns = {
        "tag": (Column("Sensor"), [each.tag for each in records]),
        "highest": (Column("Highest", "degC", 0), [_largest(each.highest) for each in records]),
        "heating_k_min": (Column("Fastest heating", "K/min", 1), [_largest(each.heating) for each in records]),
        "cooling_k_min": (Column("Fastest cooling", "K/min", 1), [_largest(each.cooling) for each in records]),
        "fast_ramps": (Column("Ramps over the limit", decimals=0), [total(each.fast_ramps) for each in records]),
        "cycles": (Column("Cycles", decimals=1), [_cycle_count(each) for each in records]),
        "largest_cycle": (Column("Largest cycle", "delta_K", 0), largest),
        "coverage": (Column("Coverage", "fraction"), np.minimum(coverage, 1.0)),
    }
    return Listing(request, columns)


def _metal_days(request: Request, records: Sequence[MetalRecord], days: Sequence[Period]) -> Listing:
    def worst(of: list[Floats]) -> list[float]:
        return [_largest(column) for column in np.transpose(of)]

    ends = [day.end for day in days]
    cycles = []
    for each in records:
        on = np.searchsorted(ends, [cycle.end for cycle in each.cycles]).astype(np.int64)
        cycles.append(np.bincount(on, [cycle.count for cycle in each.cycles], len(days)) + 0 * each.covered)
    columns = {
        "day": (Column("Day"), [day.name for day in days] if records else []),
        "highest": (Column("Highest", "degC", 0), worst([each.highest for each in records])),
        "heating_k_min": (Column("Fastest heating", "K/min", 1), worst([each.heating for each in records])),
        "cooling_k_min": (Column("Fastest cooling", "K/min", 1), worst([each.cooling for each in records])),
        "fast_ramps": (Column("Ramps over the limit", decimals=0), worst([each.fast_ramps for each in records])),
        "cycles": (Column("Cycles", decimals=1), worst(cycles)),
    }
    return Listing(request, columns)


def _classes(least: float) -> list[tuple[float, float]]:
    edges = [least, *(edge for edge in _RANGE_EDGES if edge > least)]
    return list(zip(edges, [*edges[1:], np.inf], strict=True))


def _cycles(request: Request, records: Sequence[MetalRecord], least: float) -> Listing:
    rows = [(each, low, high) for each in records for low, high in _classes(least)]
    columns = {
        "tag": (Column("Sensor"), [each.tag for each, _, _ in rows]),
        "range_from": (Column("Range from", "delta_K"), [low for _, low, _ in rows]),
        "range_below": (Column("Range below", "delta_K"), [high for _, _, high in rows]),
        "cycles": (Column("Cycles"), [_cycle_count(*row) for row in rows]),
    }
    return Listing(request, columns)


def _metal_items(receiver: Receiver, records: Sequence[MetalRecord], metal: dict[str, Listing]) -> list[Item]:
    if not records:
        return [Paragraph(f"Not available: name the sensors under receivers.{receiver.name}.metal in the plant file.")]
    settings, classes = receiver.settings.metal, _classes(receiver.settings.metal.least_cycle)
    limit = (
        f"the limit is {settings.ramp_limit:g} K/min" if settings.ramp_limit else "the plant file sets no ramp_limit"
    )
    method = (
        f"Ramps are taken over {format_duration(settings.ramp_over)}; {limit}. "
        f"Cycles of {settings.least_cycle:g} K or more are counted by the rainflow method (ASTM E1049)."
    )
    worst = max(records, key=lambda each: sum(cycle.count * cycle.range**3 for cycle in each.cycles))
    names = [f"{low:g} to {high:g}" if np.isfinite(high) else f"{low:g} and more" for low, high in classes]
    bars = Bars(worst.tag, [_cycle_count(worst, *limits) for limits in classes])
    caption = "The sensor with the largest sum of cubed ranges. The table 'cycles' has every sensor, as CSV."
    return [
        Paragraph(method),
        metal["metal_days"].table("metal-days", "By day, each figure from its worst sensor"),
        metal["metal"].table("metal", "By sensor"),
        Plot(f"Cycles of {worst.tag}", Axis("Range", "delta_K"), Axis("Cycles"), [bars], names, caption=caption),
        metal["cycles"].table("cycles", "Cycles by range", csv_only=True),
    ]


REPORT = Report(
    "Receiver by day",
    "A tower receiver's average efficiency, start-up, operating hours, cloud transients, and metal ramps and cycles.",
    build,
    options=[SYSTEM],
    applies=has_tower,
)
