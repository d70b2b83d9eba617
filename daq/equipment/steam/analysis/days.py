"""Days of operation, availability and utilisation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.integrals import integrals, with_hours
from daq.analysis.logbook import read_logbook
from daq.analysis.period import Period, edges_of
from daq.core.actions import LOG_OUTAGE
from daq.core.arrays import Floats, Ints
from daq.core.times import HOUR, SECOND
from daq.engine.systems import SystemInfo
from daq.equipment.steam.live.days import classify
from daq.history.reader import History

LEAST_SUN = 1.0
"""kWh per m2 of aperture. A day with less had no sun to run on."""
_ROLES = ("operating", "down", "resource")


@dataclass(frozen=True, eq=False)
class Days:
    """Counts of days, for each period."""

    every: Floats
    judged: Floats
    """The days with enough on record."""
    available: Floats
    operated: Floats
    sunless: Floats
    """Available but idle, and known to have had no sun. NaN without a DNI."""

    @property
    def availability(self) -> Floats:
        return ratio(self.available, self.judged)

    @property
    def utilisation(self) -> Floats:
        return ratio(self.operated, self.available)

    @property
    def utilisation_with_sunless(self) -> Floats:
        return ratio(self.operated + self.sunless, self.available)

    def row(self, index: int) -> dict[str, float]:
        counts = {"days": self.every, "days_judged": self.judged, "days_available": self.available}
        shares = {name: getattr(self, name) for name in ("availability", "utilisation", "utilisation_with_sunless")}
        counts["days_operated"] = self.operated
        return {key: int(values[index]) for key, values in counts.items()} | {
            key: float(values[index]) for key, values in shares.items()
        }

    def status(self, index: int) -> str | None:
        """The status of a period of one day."""
        if not self.judged[index]:
            return None
        if not self.available[index]:
            return "down"
        return "ran" if self.operated[index] else "no sun" if self.sunless[index] == 1 else "idle"


def count_days(history: History, system: SystemInfo, periods: Sequence[Period]) -> Days:
    """The periods are days or longer. It is down while its `down` holds, or an outage is entered for it."""
    whole = Period(periods[0].start, periods[-1].end, periods[0].zone)
    day_edges = edges_of(whole.split("day"))
    edges = with_hours(history, day_edges)
    tags = [system.tags.get(role, f"{system.name}.{role}") for role in _ROLES]
    hourly, seconds = integrals(history, [*tags, "sun.elevation"], edges), np.diff(edges) / SECOND
    light = _daylight(hourly.mean[:, 3], edges) * seconds
    down = np.maximum(hourly.sums[:, 1] * HOUR / np.diff(edges), _outage_share(history, system, whole, edges))
    seen = np.maximum(hourly.coverage[:, 0], down)
    firsts = np.searchsorted(edges, day_edges[:-1])
    by_day = (np.add.reduceat(each, firsts) for each in (seen * light, down * light, hourly.sums[:, 0] * HOUR / SECOND))
    kinds, daily = classify(*by_day), hourly.merged(day_edges)
    dark = (daily.coverage[:, 2] > 0.9) & (daily.sums[:, 2] < LEAST_SUN * (system.aperture or 0.0))
    sunless = (kinds.available & ~kinds.operated & dark) * (1.0 if "resource" in system.tags else np.nan)
    starts = np.searchsorted(day_edges, edges_of(periods)[:-1])
    return Days(*(np.add.reduceat(1.0 * each, starts) for each in (np.ones(len(dark)), *kinds, sunless)))


def _daylight(elevation: Floats, edges: Ints) -> Floats:
    """1 for the hours in which the sun was mostly up. One without a record takes the nearest recorded day's."""
    hour_of_day, light = edges[:-1] // HOUR % 24, np.zeros(len(elevation))
    for hour in range(24):
        same = np.flatnonzero(hour_of_day == hour)
        known = same[np.isfinite(elevation[same])]
        if len(known):
            light[same] = np.interp(same, known, elevation[known]) > 0
    return light * (np.diff(edges) <= HOUR)


def _outage_share(history: History, system: SystemInfo, period: Period, edges: Ints) -> Floats:
    share = np.zeros(len(edges) - 1)
    for outage in read_logbook(history, period, LOG_OUTAGE):
        if outage.target in ("", system.name):
            share += np.diff(edges.clip(outage.time, outage.end or period.end)) / np.diff(edges)
    return np.minimum(share, 1.0)
