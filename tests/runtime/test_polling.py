"""When polls, rows and the history's upkeep happen, on a simulated clock."""

import asyncio
import time
from contextlib import suppress

import pytest

from daq.core.quality import is_held
from daq.core.times import SECOND, parse_time
from daq.history import HistoryWriter
from daq.history.records import Upkeep
from daq.runtime.scanning import Scanner
from daq.runtime.tasks import stop
from tests.durability.years.host import Clocks, Loop
from tests.support.plants import engine_for, plant_text

START = parse_time("2026-06-21T12:00Z")


def elapsed():
    return (time.time_ns() - START) / SECOND


class Source:
    """A poll takes 40 ms, and the one for the row at 5 s takes `delay` more."""

    def __init__(self, delay):
        self._delay, self.polls = delay, []

    async def poll(self, readings):
        began = elapsed()
        await asyncio.sleep(0.04 + self._delay * (4.5 < began < 5))
        readings.put(0, 1.0)
        self.polls.append((began, elapsed()))

    async def close(self):
        pass


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Eight seconds of a plant. Gives for each row by how much it closed late, and whether its reading is held."""
    clocks = Clocks(START)
    clocks.install(monkeypatch)

    async def scan(source, maintain):
        engine, rows = engine_for(plant_text(v="")), {}
        monkeypatch.setattr(type(engine.plant.sources["log"]), "open", lambda _: source)
        with HistoryWriter(tmp_path) as writer:
            writer.maintain = maintain or writer.maintain
            scanner = Scanner(engine, writer)
            scanner.switch_to(engine, "started")
            tasks = [asyncio.create_task(work.run()) for work in (scanner, scanner.recorder)]
            with suppress(TimeoutError):
                async with asyncio.timeout(8.5):
                    while True:
                        await scanner.next_scan()
                        second = (int(scanner.latest.times[0]) - START) // SECOND
                        rows[second] = round(elapsed() - second, 2), bool(is_held(scanner.latest_raw.quality[0, 0]))
            await stop(*tasks)
            await scanner.acquisition.close()
            scanner.recorder.close()
        return rows

    def run(source, maintain=None):
        with asyncio.Runner(loop_factory=lambda: Loop(clocks)) as runner:
            return runner.run(scan(source, maintain))

    run.clocks = clocks
    return run


def test_a_row_waits_a_moment_for_a_delayed_poll(run):
    rows = run(source := Source(delay=0.2))
    (ended,) = (end for began, end in source.polls if 4.5 < began < 5)
    assert 5.1 < ended < 5.2
    assert [rows[second] for second in (4, 5, 6)] == [
        (0, False),
        (pytest.approx(ended - 5, abs=0.01), False),
        (0, False),
    ]


def test_a_poll_that_hangs_delays_one_row_by_a_quarter_of_a_scan(run):
    rows = run(Source(delay=30))
    assert [rows[second] for second in range(4, 9)] == [(0, False), (0.25, True), *[(0, True)] * 3]


def test_endless_upkeep_has_most_of_each_scan_but_rests_during_its_poll(run):
    def maintain(seconds):
        steps.append(elapsed())
        run.clocks.true += int(seconds * SECOND)
        return Upkeep(True, [], [], "")

    steps = []
    run(source := Source(delay=0), maintain)
    polls = [poll for poll in source.polls if poll[0] > 3]
    assert len(polls) == 5
    assert [step for step in steps for began, end in polls if began - 0.05 < step < end] == []
    assert sum(4 <= step < 8 for step in steps) * 0.05 > 2.5
