"""Each day's average efficiency, start-up, operating hours and cloud transients (SAND88-8000)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from daq.analysis.averages import Averages, averages_of, ratio, rows_covering
from daq.analysis.period import Period
from daq.config.site import SiteSettings
from daq.core.arrays import Floats
from daq.core.block import Block
from daq.core.quality import Reason, bad, uncertain
from daq.core.times import HOUR, MINUTE, SECOND
from daq.equipment.tower.analysis.clouds import PowerSeries, Transient, transients
from daq.equipment.tower.analysis.samples import Samples, require_roles, tags_of
from daq.equipment.tower.live.receiver import Receiver
from daq.history.reader import History
from daq.physics.runs import true_runs
from daq.physics.sun import Sun

STARTED_AFTER = 5 * MINUTE
"""Usable heat must last this long to count as a start."""
WELL_COVERED, GOOD_DAY = 0.95, 0.7
"""A good day has data for the first share of its time, and usable heat for the second share of its daylight."""
_LONGEST_GAP = 5 * MINUTE
"""With more missing between sunrise and the start, an earlier start may have been missed."""
_STEP = 10 * SECOND
_ROLES = ("power", "incident", "delivering", "dni", "field_factor", "outlet")


@dataclass(frozen=True)
class Day:
    """Energies are in kWh. What is not known is NaN or None."""

    period: Period
    absorbed: float
    """While usable heat was delivered."""
    incident: float
    """Whenever heliostats tracked. Both are over the time in which both are known."""
    coverage: float
    uncertain: float
    """The share of the covered time in which a value was uncertain."""
    operating_hours: float
    tracking_hours: float
    sunrise: int | None
    sunset: int | None
    started: int | None
    starts: float
    transients: list[Transient] | None

    @property
    def efficiency(self) -> float:
        return float(ratio(self.absorbed, self.incident))

    @property
    def good(self) -> bool:
        if self.sunrise is None or self.sunset is None or self.started is None or self.starts != 1:
            return False
        return self.coverage >= WELL_COVERED and self.operating_hours * HOUR >= GOOD_DAY * (self.sunset - self.sunrise)

    @property
    def start_up_hours(self) -> float:
        return np.nan if self.started is None or self.sunrise is None else (self.started - self.sunrise) / HOUR


def receiver_days(history: History, receiver: Receiver, site: SiteSettings, days: list[Period]) -> list[Day]:
    require_roles(receiver, "dni", "power")
    tags, sun = tags_of(history, receiver, _ROLES), Sun(site.latitude, site.longitude, site.elevation)
    names = tuple(dict.fromkeys(tags.values()))
    return [
        _day(
            Block.join([Block.empty(names), *rows_covering(history, names, day.start, day.end)]),
            tags,
            day,
            sun,
            receiver,
        )
        for day in days
    ]


def _derived(rows: Block, tags: Mapping[str, str]) -> Block:
    samples = Samples.of(rows, tags)
    columns, power, incident = dict(samples.values), samples.values["power"], samples.values["incident"]
    delivering = np.abs(np.sign(columns["delivering"])) if "delivering" in columns else np.heaviside(power, 0)
    columns |= {"delivering": delivering, "tracking": np.heaviside(incident, 0)}
    columns["absorbed"] = np.where(delivering == 0, 0.0, power * delivering)
    values = np.column_stack(list(columns.values()))
    doubtful = samples.uncertain["power"] & (delivering == 1) | samples.uncertain["incident"]
    quality = np.where(doubtful[:, None], uncertain(Reason.INCOMPLETE), np.uint8(0))
    return Block(
        tuple(columns), rows.times, rows.spans, values, np.where(np.isnan(values), bad(Reason.NO_DATA), quality)
    )


def _day(read: Block, tags: Mapping[str, str], day: Period, sun: Sun, receiver: Receiver) -> Day:
    rows, edges = _derived(read, tags), [day.start, day.end]
    energies = averages_of([rows], ("absorbed", "incident"), edges, together=True)
    hours = averages_of([rows], ("delivering", "tracking"), edges)
    step = max(_STEP, int(rows.spans.min())) if len(rows) else HOUR
    course = averages_of([rows], rows.tags, day.grid(step))
    sunrise, sunset = sun.sunrise_sunset(date.fromisoformat(day.name), day.zone)
    starts, known = _starts(course), np.isfinite(course["delivering"].mean).any()
    # The night's zeros need no reading, and say nothing about a day whose own readings are missing.
    recorded = (
        np.diff(np.stack([rows.times - rows.spans, rows.times]).clip(day.start, day.end), axis=0).sum() / day.length
    )
    absorbed, incident, tracking = (
        np.nan if sun_seen.integral[0] == 0 and sun_seen.coverage[0] < recorded else float(each.integral[0])
        for each, sun_seen in (
            (energies["absorbed"], energies["incident"]),
            (energies["incident"], energies["incident"]),
            (hours["tracking"], hours["tracking"]),
        )
    )
    return Day(
        period=day,
        absorbed=absorbed,
        incident=incident,
        coverage=float(energies["absorbed"].coverage[0]),
        uncertain=float(energies["absorbed"].uncertain[0]),
        operating_hours=float(hours["delivering"].integral[0]),
        tracking_hours=tracking,
        sunrise=sunrise,
        sunset=sunset,
        started=_start_up(course, starts, sunrise),
        starts=len(starts) if known else np.nan,
        transients=_transients(course, step, sun, receiver) if np.isfinite(course["dni"].mean).any() else None,
    )


def _starts(course: Averages) -> list[int]:
    """When usable heat began. A hole in the data, or a lapse that is too short to cool the receiver, is no stop."""
    share = course["delivering"].mean
    known = np.isfinite(share)
    begins, ends, share = course.starts[known], course.ends[known], share[known]
    starts, stopped = [], None
    for first, last in true_runs(share > 0).tolist():
        began = int(ends[first] - share[first] * (ends[first] - begins[first]))
        if ends[last - 1] - began >= STARTED_AFTER:
            if first > 0 and (stopped is None or began - stopped >= STARTED_AFTER):
                starts.append(began)
            stopped = int(ends[last - 1])
    return starts


def _start_up(course: Averages, starts: list[int], sunrise: int | None) -> int | None:
    if sunrise is None or sunrise < course.starts[0]:
        return None
    # With long rows, the one in which the sun rises may already deliver.
    row = int(course.ends[0] - course.starts[0]) if len(course) < 3 else int(course.ends[1] - course.starts[1])
    started = next((max(start, sunrise) for start in starts if start > sunrise - row), None)
    if started is None:
        return None
    waiting = (course.ends > sunrise) & (course.starts < started)
    missing = ((1 - course["delivering"].coverage) * (course.ends - course.starts))[waiting].sum()
    return started if missing <= _LONGEST_GAP else None


def _transients(course: Averages, step: int, sun: Sun, receiver: Receiver) -> list[Transient]:
    def mean(role: str) -> Floats:
        return course[role].mean if role in course.by_tag else np.full(len(course), np.nan)

    elevation = sun.position((course.starts + course.ends) // 2)[0]
    columns = (mean(role) for role in ("dni", "field_factor", "power", "outlet"))
    dni, field_factor, power, outlet = columns
    even = PowerSeries(course.ends, step, elevation, dni, field_factor, power, outlet, mean("delivering") > 0.5)
    return transients(even, receiver.settings.cloud_depth)
