"""The power test as it stands now: settling, in a run, or blocked."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from daq.analysis.period import Period
from daq.core.arrays import Floats
from daq.core.times import MINUTE, SECOND, iso, to_datetime
from daq.methods.acceptance.analysis.judging import PER_MINUTE, Judge, clean_since
from daq.methods.acceptance.analysis.runs import Run, measure_run
from daq.methods.acceptance.analysis.samples import SUBSTITUTE, UNCERTAIN, Samples, read_samples
from daq.methods.acceptance.analysis.search import FoundRun, Rejected, in_words, listed, search, window_of
from daq.methods.acceptance.analysis.setup import Setup
from daq.physics.uncertainty import AVERAGING


class Monitor:
    """Reads each row and measures each run once, so that it can be asked every few seconds.

    Make a new one when the plant, the test or the past has changed.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self._judge = setup, Judge(setup)
        self._samples: Samples | None = None
        self._minute: int | None = None
        self._results: dict[int, Run | Rejected] = {}
        self._found: list[FoundRun] = []
        self._rejected: list[Rejected] = []
        self._outlook_start = 0

    def status(self, now: int) -> dict[str, Any]:
        """`now` is the time of the history's last row."""
        setup, now = self._setup, now // AVERAGING * AVERAGING
        opens, closes = window_of(setup, now)
        samples = self._read(opens - setup.plan.power.pretest, min(now, closes))
        if samples and self._minute != samples.end // MINUTE:
            self._search(samples)
        results = [self._results[found.start] for found in self._found]
        status = {"state": "closed", "remaining": None, "run": None, "blocking": [], "criteria": self._criteria({}, 0)}
        if samples and now < closes:
            status |= self._outlook(samples, closes)
        else:
            hours = " to ".join(f"{at // MINUTE // 60:02}:{at // MINUTE % 60:02}" for at in setup.plan.power.window)
            status["message"] = f"Outside the daily window of {hours}."
        needs_runs = not setup.test or "power" in setup.tests
        if setup.test and setup.test.state == "paused":
            pause = setup.test.pauses[-1]
            status |= {"state": "paused", "remaining": None, "run": None}
            status["message"] = f"Paused by {pause.by}: {pause.reason}"
        elif not needs_runs:
            status["message"] = f"The test goes on, and needs no steady run. For a power test: {status['message']}"
        # What follows the last run may yet become part of the next.
        until = self._outlook_start if status["run"] else now
        rejected = [*self._rejected, *(result for result in results if isinstance(result, Rejected))]
        return status | {
            "time": iso(now, setup.zone),
            "system": setup.system.name,
            "needs_runs": needs_runs,
            "test": setup.test.describe(setup.zone) if setup.test else None,
            "runs": [result.describe(setup.zone) for result in results if isinstance(result, Run)],
            "rejected": [
                replace(stretch, end=min(stretch.end, until)).describe(setup.zone)
                for stretch in sorted(rejected, key=lambda stretch: stretch.start)
                if stretch.start < until
            ],
            "changes": [str(change) for change in setup.changes],
        }

    def _read(self, start: int, end: int) -> Samples | None:
        if self._samples and (self._samples.start != start or self._samples.end > end):
            self._samples, self._minute, self._results, self._found, self._rejected = None, None, {}, [], []
        reached = self._samples.end if self._samples else start
        if reached < end:
            new = read_samples(self._setup, reached, end)
            self._samples = self._samples.followed_by(new) if self._samples else new
        return self._samples

    def _search(self, samples: Samples) -> None:
        setup = self._setup
        so_far = replace(setup, period=Period(setup.period.start, samples.end, setup.zone))
        self._found, self._rejected = search(so_far, self._judge, samples)
        for found in self._found:
            if found.start not in self._results:
                self._results[found.start] = measure_run(setup, self._judge, found)
        self._minute = samples.end // MINUTE

    def _outlook(self, samples: Samples, closes: int) -> dict[str, Any]:
        """The earliest run that the samples so far do not rule out, and what stands in the way of an earlier one."""
        setup, judge, count = self._setup, self._judge, len(samples)
        since, length = int(clean_since(samples)[-1]), judge.pretest + judge.run
        resumed = [pause.end for pause in setup.test.pauses if pause.end] if setup.test else []
        free = max([samples.start + setup.plan.power.pretest, *resumed, *(found.end for found in self._found[-1:])])
        earliest = max(count + 1, since + length, -(-(free - samples.start) // AVERAGING) + judge.run)
        first = -(-earliest // PER_MINUTE) * PER_MINUTE
        ends = np.arange(first, max(first, count + length) + PER_MINUTE, PER_MINUTE)
        values = judge.measure(samples, ends, since)
        best = int(np.argmin(np.any(list(judge.broken(values).values()), axis=0)))
        end = samples.start + int(ends[best]) * AVERAGING
        start = self._outlook_start = end - setup.plan.power.run
        run = {"start": iso(start, setup.zone), "end": iso(end, setup.zone)} if end <= closes else None
        if start <= samples.end and run:
            message = f"In a run, which ends in {_minutes(end - samples.end)}."
            status = {"state": "run", "remaining": (end - samples.end) / SECOND, "message": message}
            return status | {"run": run, "criteria": self._criteria(values, best)}
        if blocked := self._blocked(samples, since):
            return blocked
        if not run:
            return {
                "message": "Too little of the daily window is left for a run.",
                "criteria": self._criteria(values, best),
            }
        clock = to_datetime(start, setup.zone).isoformat(timespec="minutes").partition("T")[2]
        message = f"Settling for {_minutes(start - samples.end)} more; a run can start at {clock}."
        status = {"state": "settling", "remaining": (start - samples.end) / SECOND, "message": message}
        return status | {"run": run, "criteria": self._criteria(values, best)}

    def _blocked(self, samples: Samples, since: int) -> dict[str, Any] | None:
        """What blocks a run: a fault in the last sample, or a criterion over the last run's length."""
        judge, count = self._judge, len(samples)
        faults = [name for name, faulty in samples.faults.items() if faulty[-1]]
        values = judge.measure(samples, np.array([count]), count - 1 if faults else max(since, count - judge.run))
        names = list(dict.fromkeys([*faults, *(name for name, fails in judge.broken(values).items() if fails[0])]))
        if not names:
            return None
        doubts = {name: samples.values[name][-1:] for name in (UNCERTAIN, SUBSTITUTE)}
        words = [in_words(judge, samples, name, values | doubts, [0]) for name in names]
        message = f"Blocked: {listed(words)}."
        return {"state": "blocked", "message": message, "blocking": names, "criteria": self._criteria(values, 0)}

    def _criteria(self, values: dict[str, Floats], which: int) -> list[dict[str, Any]]:
        described = []
        for name, limit in self._judge.limits.items():
            value = float(values[name][which]) if name in values else math.nan
            if math.isnan(value):
                state = "unchecked" if values and name not in values else "waiting"
            else:
                state = "broken" if limit.broken_by(values[name])[which] else "met"
            described.append(limit.describe(value, state))
        return described


def _minutes(duration: int) -> str:
    return f"{-(-duration // MINUTE)} min"
