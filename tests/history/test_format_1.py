"""format-1/history.db was written by the first release, and every later one must open it. Never write it again.

It holds every series code, sealed and journalled rows, minutes and hours, two revisions and a recalculation.
"""

import shutil
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.tags import TagInfo
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.history import History, HistoryWriter, SavedState
from daq.history.integrity import verify
from tests.support.histories import START, aggregate, assert_same, block, drain

COUNT = np.arange(300.0)
READINGS = {
    **{f"decimals{places}": (COUNT * 7 + 1) / 10**places for places in range(7)},
    "single1": (COUNT / 10).astype(np.float32),
    "single2": (COUNT / 100).astype(np.float32),
    "single": (COUNT / 7).astype(np.float32),
    "double": COUNT / 7,
    "gaps": np.where(COUNT % 5, COUNT, np.nan),
    **{f"zero{index}": COUNT * 0 for index in range(21)},
    "kelvin": COUNT + 500,
}
TAGS = [
    *(TagInfo(name, origin="point") for name in READINGS if name != "kelvin"),
    TagInfo("kelvin", "degC", "Outlet", "point", linear=(1.0, -273.15)),
    TagInfo("power", "kW", inputs=("kelvin",), compact=True),
]
# 290 rows on the first day, and 10 two days later.
TIMES = START + 10 * SECOND * np.arange(1, 301) + np.where(COUNT < 290, 0, 2 * DAY)
RAW = replace(block(READINGS, step=10 * SECOND), times=TIMES)
POWER = np.where(COUNT < 6, 1000, COUNT / 3).astype(np.float32)
RESULTS = replace(block({**READINGS, "kelvin": COUNT + 500 - 273.15, "power": POWER}, step=10 * SECOND), times=TIMES)
ALARM = Event(START + MINUTE, "alarm", "overtemp", {"state": "unacknowledged"})
TEST = Action(START + HOUR, "test.start", "power", "ana", "first run", {"runs": 3})


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "history")


def test_it_reads_whole(folder):
    assert verify(folder) == []
    with History(folder) as history:
        assert_same(history.read(RAW.tags, raw=True), RAW)
        assert_same(history.read(RESULTS.tags), RESULTS)
        assert list(history.tags().values()) == [*TAGS, TagInfo("former")]
        assert [(r.text, r.site, r.zone) for r in history.revisions()] == [
            (text, "Field A", ZoneInfo("Europe/Madrid")) for text in ("# first\n", "# second\n")
        ]
        assert history.files() == {"cp.csv": b"t,cp\n"}
        assert (history.events(), history.actions()) == ([ALARM], [TEST])
        assert history.saved_states() == [SavedState(b"newer", 305), SavedState(b"older", 292)]
        assert (history.cursors(), history.stored("notified")) == ({"influx": 292}, {"overtemp": 1})
        assert history.protected_periods()[0] == (START, START + DAY)
        assert [(len(b.rows), b.corrected) for b in drain(history, 292)] == [(5, False), (6, True), (5, False)]
        minutes = aggregate(history, ["decimals0", "power"], START, START + MINUTE, MINUTE)
        assert (minutes.mean.tolist(), minutes.maximum.tolist()) == ([[18.5, 1000]], [[36, 1000]])
        hours = aggregate(history, ["decimals0"], START, START + HOUR, HOUR)
        assert (hours.mean.item(), hours.coverage.item()) == (1012.5, 2900 / 3600)
        assert history.damage() == []


def test_it_can_be_resumed(folder):
    raw, results = (replace(rows, times=rows.times + 3 * DAY) for rows in (RAW, RESULTS))
    with HistoryWriter(folder) as writer:
        writer.append(raw, results)
        writer.finish()
        assert_same(writer.history.read(RESULTS.tags), Block.join([RESULTS, results]))
