"""What the record should hold, kept in plain lists and worked out without the engine."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from daq.core.times import SECOND, iso
from daq.history import History
from tests.durability.years.plant import TAGS, WINDOW


@dataclass
class Row:
    span: int
    reading: float
    gain: float
    true_time: int
    confirmed: bool = False
    """The daemon was told that it is on disk. Any other row may be there or not."""
    stale: bool = False
    summed: bool = True
    """Its total and mean are those of the rows before it, as this reference has them."""


class Reference:
    def __init__(self):
        self.rows = {}
        self.remarks = {}
        """Whether each was confirmed."""
        self.may_drop_until = 0
        """The true time up to which retention has had the right to drop rows."""
        self.given_up = []
        """The times of rows that were computed, but lost while the disk was full."""
        self.dropped = []
        self.checked = 0
        self._folders_seen, self._set_aside_remarks = set(), Counter()

    def check(self, folder):
        for aside in sorted(set(folder.glob("ahead-*")) - self._folders_seen):
            self._take_out(aside, folder)
        with History(folder) as history:
            raw, results = history.read(["v"], raw=True), history.read(TAGS)
            remarks = Counter(action.comment for action in history.actions(kind="log.remark"))
            alarms = history.events(kind="alarm", subject="daq.reload")
            assert history.damage() == []
        assert all(later.details["previous"] == earlier.details["state"] for earlier, later in pairwise(alarms)), (
            "a change of an alarm is lost or doubled"
        )
        times = raw.times.tolist()
        assert times == sorted(set(times)), "rows are doubled or out of order"
        assert not (strange := set(times) - self.rows.keys()), f"rows from nowhere: {[iso(time) for time in strange]}"
        for time in sorted(self.rows.keys() - set(times)):
            if (row := self.rows[time]).confirmed:
                assert row.true_time <= self.may_drop_until, f"the row at {iso(time)} is lost"
                self.dropped.append(time)
                del self.rows[time]
        remarks += self._set_aside_remarks
        assert all(remarks[text] == 1 or not (confirmed or remarks[text]) for text, confirmed in self.remarks.items())
        if times:
            self._check_values([self.rows[time] for time in times], raw, results)

    def _take_out(self, aside, folder):
        with History(aside) as there, History(folder) as here:
            moved, left = there.read(["v"], raw=True), set(here.read([]).times.tolist())
            remarks = {action.comment for action in there.actions(kind="log.remark")}
            if there.last_time() in left:
                return  # The move was cut short, and is made again.
        self._folders_seen.add(aside)
        self._set_aside_remarks |= Counter(remarks)
        for time, reading in zip(moved.times.tolist(), moved.values[:, 0].tolist(), strict=True):
            if time not in left and (row := self.rows.pop(time, None)):
                assert reading == row.reading or math.isnan(reading + row.reading)
                assert time > row.true_time + 3600 * SECOND, f"the right row at {iso(time)} was set aside"

    def _check_values(self, rows, raw, results):
        times, (value, total, mean) = raw.times, results.values.T
        readings, gains, spans, summed = (
            np.array([getattr(row, name) for row in rows]) for name in ("reading", "gain", "span", "summed")
        )
        np.testing.assert_array_equal(raw.values[:, 0], readings, "readings")
        readings[[row.stale for row in rows]] = np.nan
        np.testing.assert_array_equal(raw.spans, spans, "spans")
        np.testing.assert_array_equal(value, readings * gains, "results")
        amounts, seconds = np.nan_to_num(readings * gains * spans / SECOND), ~np.isnan(readings) * spans / SECOND
        missing = np.array(sorted([*self.given_up, *self.dropped]))

        def assert_close(found, expected, where, what):
            wrong = np.flatnonzero(where & ~np.isclose(found, expected, rtol=2e-6, atol=0.1, equal_nan=True))
            assert not len(wrong), f"{what} at {iso(int(times[wrong[0]]))}: {found[wrong[0]]} for {expected[wrong[0]]}"

        def complete(since):
            return summed & (missing.searchsorted(since, "right") == missing.searchsorted(times))

        rises = np.diff(np.nan_to_num(total), prepend=0)
        assert_close(rises, amounts, complete(np.append(0, times[:-1])), "the total's rise")
        first = times.searchsorted(times - WINDOW, "right")
        sums, weights = (np.cumsum(series) - np.append(0, np.cumsum(series))[first] for series in (amounts, seconds))
        with np.errstate(all="ignore"):
            assert_close(mean, np.where(weights > 1e-6, sums / weights, np.nan), complete(times - WINDOW), "the mean")
        self.checked += len(rows)
