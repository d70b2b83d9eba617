"""How often the check against the sun warns of a right clock, and how often of a wrong one, on real logs.

    python -m benchmarks.clock LOG COLUMN LATITUDE LONGITUDE [start|end]

The log's stamps must be right as UTC. They are then put off by known amounts. Each week is judged alone.
"""

import sys
from pathlib import Path

import numpy as np

from daq.analysis.clock import WEEK, clock_faults, judge_weeks
from daq.core.progress import silent
from daq.core.times import MINUTE
from daq.physics.sun import Sun
from daq.runtime.proposal.survey import survey
from daq.tables import SeriesOptions


def main(file: str, column: str, latitude: str, longitude: str, stamp: str = "instant") -> None:
    log, sun = survey(Path(file), SeriesOptions(), silent), Sun(float(latitude), float(longitude))
    values = next(each.values for each in log.columns if column in each.tag)
    length = 0 if stamp == "instant" else log.step
    middles = log.times + (length // 2 if stamp == "start" else -length // 2)
    groups = np.split(np.arange(len(values)), np.flatnonzero(np.diff((middles - middles[0]) // WEEK)) + 1)
    for error in (0, -30, 30, -60, 60, -120, 120):
        weeks = judge_weeks(sun, [(middles[r] + error * MINUTE, np.full(len(r), length), values[r]) for r in groups])
        warned, offsets = sum(bool(clock_faults([week])) for week in weeks), clock_faults(weeks)
        named = sorted({fault.offset // MINUTE for fault in offsets})
        print(f"clock {error:+4} min: {warned} of {len(weeks)} weeks warn; the whole log's offsets: {named} min")


if __name__ == "__main__":
    main(*sys.argv[1:])
