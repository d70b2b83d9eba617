"""The measured weather as a weather file for NREL's System Advisor Model (SAM)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from daq.analysis.averages import averages
from daq.core import units
from daq.core.arrays import Floats, Ints
from daq.core.errors import InputError, NotFound, suggest
from daq.core.spreadsheet import csv_line, number_lines
from daq.core.times import DAY, HOUR, MINUTE, from_datetime, to_datetime
from daq.methods.acceptance.analysis.setup import Setup
from daq.physics.sun import Sun

STEPS = tuple(minutes * MINUTE for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60))
_DAYS = 365


@dataclass(frozen=True)
class Quantity:
    heading: str
    unit: str
    stand_in: float
    """The value written for what is not measured. NaN leaves the column out."""


QUANTITIES = {
    "dni": Quantity("DNI", units.IRRADIANCE, 0.0),
    "dhi": Quantity("DHI", units.IRRADIANCE, math.nan),
    "ghi": Quantity("GHI", units.IRRADIANCE, math.nan),
    "ambient": Quantity("Temperature", units.TEMPERATURE, 25.0),
    "wind": Quantity("Wind Speed", units.SPEED, 3.0),
    "humidity": Quantity("Relative Humidity", units.PERCENT, 40.0),
    "pressure": Quantity("Pressure", units.PRESSURE, math.nan),
}


@dataclass(frozen=True)
class WeatherFile:
    text: str
    remarks: list[str]
    """What was not measured, and what stands in its place."""


def sam_weather(setup: Setup, step: int, tags: Mapping[str, str]) -> WeatherFile:
    """SAM takes only a whole year of 365 days in standard time, so the rest of the year has no sun.

    `tags` names the tags of quantities that the system has no role for.
    """
    if step not in STEPS:
        raise InputError("SAM needs a step of whole minutes that divides an hour, such as 1min, 10min or 1h")
    if setup.period.length > (_DAYS - 2) * DAY:
        raise InputError("a weather file holds less than a year; choose a shorter period")
    site, sources = setup.engine.plant.site, _sources(setup, tags)
    local = to_datetime(setup.period.start, setup.zone)
    offset = (local.utcoffset() or timedelta()) - (local.dst() or timedelta())
    zone, shift = timezone(offset), offset // timedelta(minutes=1) * MINUTE
    first, last = (setup.period.start + shift) // step, -(-(setup.period.end + shift) // step)
    found = averages(setup.history, list(sources.values()), np.arange(first, last + 1) * step - shift)
    middles = (found.starts + found.ends) // 2
    dark = Sun(site.latitude, site.longitude, site.elevation).position(middles)[0] <= 0

    year = to_datetime(setup.period.start, zone).year
    calendar = _calendar(
        from_datetime(datetime(2001, 1, 1, tzinfo=UTC)) + step // 2 + np.arange(_DAYS * DAY // step) * step
    )
    stamps = _calendar(middles + shift)
    kept = (stamps[:, 1] != 2) | (stamps[:, 2] != 29)
    weights = np.array([0, 10**6, 10**4, 100, 1])
    places = np.searchsorted(calendar @ weights, stamps[kept] @ weights)
    calendar[:, 0] = year
    calendar[places] = stamps[kept]
    remarks = [] if kept.all() else ["29 February is left out, since SAM's year has none."]

    columns: dict[str, Floats] = {}
    for name, quantity in QUANTITIES.items():
        light, stand_in = quantity.unit == units.IRRADIANCE, quantity.stand_in
        if name == "pressure":
            stand_in = 1.01325 * (1 - 2.25577e-5 * site.elevation) ** 5.25588
        measured = found[sources[name]].mean if name in sources else np.full(len(middles), np.nan)
        if name == "dni" and np.isnan(measured).all():
            raise InputError(f"the history has no DNI from {setup.period}")
        measured = (
            np.where(dark & np.isnan(measured), 0.0, np.maximum(measured, 0.0))
            if light and name in sources
            else measured
        )
        known = ~np.isnan(measured)
        if not known.any():
            if not math.isnan(stand_in):
                columns[name] = np.full(len(calendar), stand_in)
                remarks.append(f"{quantity.heading} is not measured: {stand_in:.4g} {quantity.unit} stands in.")
            continue
        if not known.all():
            remarks.append(f"{quantity.heading}: {(~known).sum():,} of {len(known):,} steps are interpolated.")
        columns[name] = np.full(len(calendar), 0.0 if light else measured[known].mean())
        columns[name][places] = np.interp(np.arange(len(known)), np.flatnonzero(known), measured[known])[kept]
    columns["pressure"] = columns["pressure"] * 1000

    about = {
        "Source": "heliodaq",
        "Location ID": "none",
        "City": site.name.replace(",", " "),
        "State": "none",
        "Country": "none",
    }
    place = {
        "Latitude": site.latitude,
        "Longitude": site.longitude,
        "Time Zone": shift / HOUR,
        "Elevation": site.elevation,
    }
    heading = ["Year", "Month", "Day", "Hour", "Minute", *(QUANTITIES[name].heading for name in columns)]
    head = csv_line([*about, *place]) + csv_line([*about.values(), *map(float, place.values())]) + csv_line(heading)
    body = number_lines(np.column_stack([calendar, *columns.values()]).round(2))
    return WeatherFile(head + "\n".join(body) + "\n", remarks)


def _sources(setup: Setup, tags: Mapping[str, str]) -> dict[str, str]:
    sources = {role: setup.system.tags[role] for role in ("dni", "ambient", "wind") if role in setup.system.tags}
    for name, tag in tags.items():
        if tag not in setup.engine.infos:
            raise NotFound(f"there is no tag '{tag[:80]}'{suggest(tag, setup.engine.infos)}")
        if setup.engine.infos[tag].unit != QUANTITIES[name].unit:
            raise InputError(f"{name} needs a tag in {QUANTITIES[name].unit}, which '{tag}' is not")
    if "dni" not in (sources := sources | dict(tags)):
        raise InputError(f"'{setup.system.name}' has no DNI; name a tag with --dni")
    return sources


def _calendar(times: Ints) -> Ints:
    """The year, month, day, hour and minute of each time, read as UTC."""
    moments = times.astype("datetime64[ns]")
    years, months, days = (moments.astype(f"datetime64[{unit}]") for unit in "YMD")
    parts = (years.astype(int) + 1970, months.astype(int) % 12 + 1, (days - months).astype(int) + 1)
    return np.column_stack([*parts, times % DAY // HOUR, times % HOUR // MINUTE]).astype(np.int64)
