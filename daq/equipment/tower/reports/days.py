"""Give a tower receiver's efficiency, start-up, clouds and metal cycles by day."""

from collections.abc import Sequence

import numpy as np

from daq.analysis.averages import ratio, total
from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.times import MINUTE
from daq.equipment.tower.analysis.clouds import BACK
from daq.equipment.tower.analysis.days import WELL_COVERED, Day, receiver_days
from daq.equipment.tower.analysis.metal import metal_records
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.reports import years
from daq.equipment.tower.reports.common import chosen_receiver, has_tower
from daq.equipment.tower.reports.metal import metal_items, metal_listings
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
from daq.reports.frame.listing import Listing
from daq.reports.frame.wording import percent

MAX_DAYS = 4000


def build(request: Request) -> Document:
    receiver, periods = chosen_receiver(request), request.period.split("day")
    if len(periods) > MAX_DAYS:
        raise InputError(f"the period has {len(periods):,} days, and the limit is {MAX_DAYS:,}")
    days = receiver_days(request.history, receiver, request.engine.plant.site, periods)
    records = metal_records(request.history, receiver, periods)
    listed, clouds = _days(request, days), _clouds(request, days)
    metal = metal_listings(request, receiver, records, periods)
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
        Figure("Usable heat", absorbed, "kWh", remark=f"{percent(coverage)} of the period is covered"),
        Figure("Operating time", summary["operating_hours"], "h", 1),
        Figure("Mean start-up", summary["start_up_hours"], "h", 2, remark=f"after sunrise, on {started}"),
    ]
    opening: list[Item] = [Figures(figures), Paragraph(_definitions(receiver))]
    if short := sum(day.coverage < WELL_COVERED for day in days):
        text = f"Data is missing on {short} of {len(days)} days. Their figures hold only for the time that is covered."
        opening.append(Note(text, warning=True))
    cut = [day.name for day in periods if day != Period.around(day.start, "day", day.zone)]
    caption = f"The period holds only a part of {' and '.join(cut)}." if cut else ""
    histogram, histogram_sections = years.start_ups(request, days)
    good, good_sections = years.good_days(request, days)
    paint, paint_sections = years.absorptance(request, receiver)
    sections = [
        Section("", opening),
        Section("Days", [listed.table("days", "Each day", caption=caption), *_day_plots(days)]),
        *histogram_sections,
        *good_sections,
        *paint_sections,
        Section("Cloud transients", _cloud_items(days, clouds, receiver)),
        Section("Metal temperatures", metal_items(receiver, records, metal)),
    ]
    data = {"system": receiver.name, "period": request.period, **summary, "days": listed, "transients": clouds, **metal}
    data |= {"start_ups": histogram, "good_days": good, **paint}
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


REPORT = Report(
    "Receiver by day",
    "A tower receiver's average efficiency, start-up, operating hours, cloud transients, and metal ramps and cycles.",
    build,
    options=[SYSTEM],
    applies=has_tower,
)
