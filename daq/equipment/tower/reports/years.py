"""What shows over years in the report by day: start-up times, good days, and the paint's absorptance."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from daq.analysis.averages import ratio
from daq.equipment.tower.analysis.ageing import REPAINTED, coats
from daq.equipment.tower.analysis.days import GOOD_DAY, WELL_COVERED, Day
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.physics.receiver_wall import tube_absorptance
from daq.reports.frame import TIME, Axis, Bars, Column, Plot, Points, Request, Section
from daq.reports.frame.listing import Listing

_BIN_HOURS, _BINS = 0.25, 16
_MOST_MONTHS = 24


def start_ups(request: Request, days: Sequence[Day]) -> tuple[Listing, list[Section]]:
    hours = np.array([day.start_up_hours for day in days])
    places = np.minimum(hours[np.isfinite(hours)] // _BIN_HOURS, _BINS).astype(int)
    counts = np.bincount(places)
    begins = np.arange(len(counts)) * _BIN_HOURS
    listed = {
        "from_hours": (Column("From", "h", 2), begins),
        "to_hours": (Column("To", "h", 2), np.where(begins < _BINS * _BIN_HOURS, begins + _BIN_HOURS, np.nan)),
        "days": (Column("Days"), counts),
        "share_started": (Column("Started by then", "fraction", 0), np.cumsum(counts) / max(len(places), 1)),
    }
    listing, names = (
        Listing(request, listed),
        [f"{each:g}" + "+" * (index == _BINS) for index, each in enumerate(begins)],
    )
    plot = Plot("Start-ups", Axis("Hours after sunrise, from"), Axis("Days"), [Bars("Days", counts)], names)
    return listing, [Section("Start-up times", [plot, listing.table("start-ups", "", csv_only=True)])] if len(
        places
    ) else []


def good_days(request: Request, days: Sequence[Day]) -> tuple[Listing, list[Section]]:
    letters = len("2024-06") if len({day.period.name[:7] for day in days}) <= _MOST_MONTHS else len("2024")
    groups = {name: list(some) for name, some in groupby(days, lambda day: day.period.name[:letters])}
    good = [[day for day in some if day.good] for some in groups.values()]
    rows = [np.array([[d.absorbed, d.incident, d.operating_hours, d.start_up_hours] for d in some]) for some in good]
    absorbed, incident, operating, start_up = np.array([each.mean(0) if len(each) else [np.nan] * 4 for each in rows]).T
    listed = {
        "period": (Column("Period"), list(groups)),
        "days": (Column("Days"), list(map(len, groups.values()))),
        "good_days": (Column("Good days"), list(map(len, good))),
        "absorbed_kwh": (Column("Usable heat", "kWh"), absorbed),
        "incident_kwh": (Column("Incident", "kWh"), incident),
        "efficiency": (Column("Efficiency", "fraction"), ratio(absorbed, incident)),
        "operating_hours": (Column("Operating", "h", 2), operating),
        "start_up_hours": (Column("Start-up", "h", 2), start_up),
    }
    caption = (
        f"Means of a day. A good day has data for {WELL_COVERED:.0%} of its time, one start, and usable heat for "
        f"{GOOD_DAY:.0%} of the time from sunrise to sunset."
    ).replace("%", " %")
    listing = Listing(request, listed)
    return listing, [Section("Good days", [listing.table("good-days", "", caption=caption)])]


def absorptance(request: Request, receiver: Receiver) -> tuple[dict[str, Listing], list[Section]]:
    times, paint = ([each[index] for each in receiver.paint_history] for index in (0, 1))
    effective, found = list(map(receiver.effective, paint)), coats(receiver.paint_history)
    measured = {
        "time": (Column("Measured", TIME), times),
        "paint": (Column("Flat sample", decimals=3), paint),
        "tube": (Column("Tubes", decimals=3), list(map(tube_absorptance, paint))),
        "effective": (Column("Whole surface", decimals=3), effective),
    }
    trends = {
        "first": (Column("First measured", TIME), [coat.first for coat in found]),
        "last": (Column("Last measured", TIME), [coat.last for coat in found]),
        "measurements": (Column("Measurements"), [coat.count for coat in found]),
        "change_per_year": (Column("Change a year", decimals=4), [coat.change_per_year for coat in found]),
    }
    data = {"absorptance": Listing(request, measured), "coats": Listing(request, trends)}
    layers = [Points("Flat sample", times, paint), Points("Whole surface", times, effective, hollow=True)]
    plot = Plot("Solar absorptance", Axis(unit=TIME), Axis("Absorptance"), layers)
    by_coat = data["coats"].table("coats", "Each coat", caption=f"A rise by over {REPAINTED:g} counts as new paint.")
    return data, [
        Section("Absorptance", [plot, data["absorptance"].table("absorptance", ""), by_coat])
    ] if times else []
