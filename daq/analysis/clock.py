"""Whether measured irradiance agrees with the sun, and which offset of the clock would make it agree.

Clouds and shade only ever lower a reading, so the test is one-sided: an offset is refuted by each reading that is
brighter than any sky could be at that height of the sun. A week at a time is judged, so a clock that is wrong only in
summer, or that was set right one day, is found too.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import ArrayLike

from daq.analysis.period import Period
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.times import DAY, HOUR, MINUTE, to_datetime
from daq.engine.engine import Engine
from daq.engine.systems import collectors_in
from daq.history.reader import History
from daq.physics.sun import Sun

WEEK = 7 * DAY
STEP = 5 * MINUTE
OFFSETS = np.arange(-12 * HOUR, 12 * HOUR, STEP)
"""What may be added to the times."""
TOLERANCE = 10 * MINUTE
LIT = 20.0
"""W/m2 that neither twilight nor a sensor's offset explains."""

_ELEVATIONS, _BRIGHTEST = (-1.0, 0.0, 2.0, 5.0, 10.0, 20.0), (0.0, 250.0, 600.0, 850.0, 1100.0, 2000.0)
"""Degrees, and the W/m2 that no sensor exceeds there, even one that faces the sun on a mountain."""
_STRAY_SHARE = 0.02
_JOINING_SHARE = 0.05
"""Means that are taken for samples fit no offset exactly, and should still be named with one."""
_WIDEST_FIT = 3 * HOUR
_RESOLUTION = 10 * MINUTE
_MOST_WEEKS = 120
_MOST_LISTED = 4
_SENSORS = ("dni", "irradiance")


@dataclass(frozen=True, eq=False)
class Week:
    start: int
    end: int
    too_bright: Ints
    """For each of `OFFSETS`, how many readings are brighter than the sun allows."""
    lit: int

    def joined(self, later: "Week") -> "Week":
        return Week(self.start, later.end, self.too_bright + later.too_bright, self.lit + later.lit)

    @property
    def strays(self) -> int:
        """The readings that are too bright even at the best offset."""
        return int(self.too_bright.min())

    @property
    def fits(self) -> Bools:
        fits: Bools = self.too_bright == self.strays
        return fits

    @property
    def is_conclusive(self) -> bool:
        """A dull week fits too many offsets, and a sensor that is stuck fits none."""
        return bool(self.strays <= _STRAY_SHARE * self.lit and self.fits.sum() * STEP <= _WIDEST_FIT)

    def refuting(self, offset: int, tolerance: int = TOLERANCE) -> int:
        """How many readings speak against this offset, and against those within the tolerance of it."""
        return int(self.too_bright[np.abs((OFFSETS - offset + DAY // 2) % DAY - DAY // 2) <= tolerance].min())


def judge_weeks(sun: Sun, weeks: Iterable[tuple[Ints, Ints, Floats]]) -> list[Week]:
    """Each has about a week of readings: their middles, the lengths of their means (0 for a sample), and W/m2."""
    weeks = list(weeks)
    # The sun of the middle day stands for all: sunrise and sunset move by a few minutes, in opposite directions.
    days = np.array([(int(middles[0]) + int(middles[-1])) // 2 // DAY * DAY for middles, _, _ in weeks], np.int64)
    limits = np.interp(sun.position(days[:, None] + np.arange(0, DAY, MINUTE))[0], _ELEVATIONS, _BRIGHTEST)
    return [_judge_week(brightest, *week) for brightest, week in zip(limits, weeks, strict=True)]


def _judge_week(limits: Floats, middles: Ints, lengths: Ints, irradiance: Floats) -> Week:
    first, last = int(middles[0]), int(middles[-1])
    sums = np.append(0, np.cumsum(np.tile(limits, 3)))
    lit = irradiance > LIT
    minutes = middles[lit, None] % DAY // MINUTE + (OFFSETS // MINUTE + len(limits))
    half = np.clip(lengths[lit, None], 0, DAY) // (2 * MINUTE)
    allowed = (sums.take(minutes + (half + 1)) - sums.take(minutes - half)) / (2 * half + 1)
    return Week(first, last, np.count_nonzero(irradiance[lit, None] > allowed + LIT, axis=0), int(lit.sum()))


@dataclass(frozen=True)
class ClockFault:
    start: int
    end: int
    offset: int
    """What must be added to the times."""

    def describe(self, zone: tzinfo) -> str:
        hours, minutes = divmod(abs(self.offset) // MINUTE, 60)
        amount = " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)
        first, last = (to_datetime(moment, zone).date() for moment in (self.start, self.end))
        return f"{amount} {'later' if self.offset > 0 else 'earlier'} from {first} to {last}"


def clock_faults(weeks: Iterable[Week]) -> list[ClockFault]:
    """Weeks that follow one another make one fault for as long as one offset fits them all."""
    runs: list[tuple[list[Week], Week]] = []
    for week in (week for week in weeks if week.is_conclusive):
        so_far = runs[-1][1] if runs else None
        if so_far and (joined := so_far.joined(week)).strays <= so_far.strays + week.strays + _JOINING_SHARE * week.lit:
            runs[-1] = [*runs[-1][0], week], joined
        else:
            runs.append(([week], week))
    faults: list[ClockFault] = []
    for run, whole in runs:
        # A single reading may be a spike.
        if whole.refuting(0) > whole.strays + 1:
            wrong, offset = [week for week in run if week.refuting(0) > week.strays], _roundest(whole.fits)
            goes_on = faults and faults[-1].offset == offset and wrong[0].start - faults[-1].end < WEEK
            faults.append(ClockFault(faults.pop().start if goes_on else wrong[0].start, wrong[-1].end, offset))
    return faults


def middle_of(offsets: ArrayLike) -> float:
    """Their mean on the face of a 24-hour clock."""
    return float(np.angle(np.exp(2j * np.pi * np.asarray(offsets) / DAY).sum())) / (2 * np.pi) * DAY


def _roundest(fits: Bools) -> int:
    """The middle of the offsets that fit, or the half hour near it: most faults are a wrong zone or kind of stamp."""
    middle = middle_of(OFFSETS[fits])
    half_hour = round(middle / (HOUR // 2)) * (HOUR // 2)
    is_near = half_hour and np.abs(OFFSETS[fits] - half_hour).min() <= TOLERANCE
    return half_hour if is_near else round(middle / STEP) * STEP


def clock_warning(engine: Engine, history: History, period: Period) -> str | None:
    """What to tell the reader of any figure from this period, if its irradiance disagrees with the sun."""
    if (tag := _sensor(engine)) not in history.tags() or (extent := history.extent()) is None:
        return None
    # A dull week shows nothing, but those on both sides of it do.
    margin = max(3 * WEEK - period.length, 0) // 2
    start, end = max(period.start - margin, extent[0]), min(period.end + margin, extent[1])
    faults = clock_faults(judge_weeks(_sun(engine), _recorded_weeks(engine, history, tag, start, end)))
    near = Period(period.start - margin // 3, period.end + margin // 3, period.zone)
    return _warning(engine, [fault for fault in faults if fault.start < near.end and fault.end > near.start])


class ClockWatch:
    """The same for results that pass by and are not stored."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._tag, self._rows = engine, _sensor(engine), list[Block]()

    def add(self, results: Block) -> None:
        if self._tag and len(results):
            before = self._rows[-1].times[-1] if self._rows else 0
            keep = np.diff(results.times // _RESOLUTION, prepend=before // _RESOLUTION) != 0
            self._rows += [results.select((self._tag,)).where(keep)] if keep.any() else []

    def warning(self) -> str | None:
        if not self._rows:
            return None
        rows, sun = Block.join(self._rows), _sun(self._engine)
        cuts = np.flatnonzero(np.diff((rows.times - rows.times[0]) // WEEK)) + 1
        lengths = rows.spans * self._engine.plant.averaged
        weeks = zip(
            *(np.split(part, cuts) for part in (rows.times - lengths // 2, lengths, rows.values[:, 0])), strict=True
        )
        return _warning(self._engine, clock_faults(judge_weeks(sun, weeks)))


def _sensor(engine: Engine) -> str:
    """The irradiance that figures rest on. A plant without one has none that a wrong clock would spoil."""
    tags = (system.tags.get(role) for system in collectors_in(engine.facts).values() for role in _SENSORS)
    return next(filter(None, tags), "")


def _sun(engine: Engine) -> Sun:
    site = engine.plant.site
    return Sun(site.latitude, site.longitude, site.elevation)


def _warning(engine: Engine, faults: list[ClockFault]) -> str | None:
    site, tag = engine.plant.site, _sensor(engine)
    if not faults:
        return None
    listed = ", and ".join(fault.describe(site.timezone) for fault in faults[:_MOST_LISTED])
    return (
        f"The clock disagrees with the sun: {tag} is brighter than the sun's height allows. It would fit if the times "
        f"were {listed}{', among others' * (len(faults) > _MOST_LISTED)}. Incident energy, efficiency and all that "
        "follows from them are wrong. Check the site's longitude, and a log's time.timezone and time.stamp; "
        "daq init --from LOG finds those two."
    )


def _recorded_weeks(
    engine: Engine, history: History, tag: str, start: int, end: int
) -> Iterator[tuple[Ints, Ints, Floats]]:
    count = max(-(-(end - start) // WEEK), 0)
    # Weeks of whole minutes are read in one piece, and from roll-ups alone where there are any.
    edges = [start, *((start + (end - start) * week // count) // MINUTE * MINUTE for week in range(1, count)), end]
    for week in range(0, count, count // _MOST_WEEKS + 1):
        first, last = edges[week : week + 2]
        if len(found := history.trend([tag], first, last, WEEK // _RESOLUTION)):
            # A sample belongs to the end of its span, and a mean to all of it.
            samples = (found.minimum == found.maximum)[:, 0] & (not engine.plant.averaged)
            lengths = np.where(samples, 0, found.ends - found.starts)
            yield found.ends - lengths // 2, lengths, found.mean[:, 0]
