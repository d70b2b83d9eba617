"""Many requests at once, to a server that holds its answers as InfluxDB 3 does and stores them in the worst order."""

import asyncio
import random
from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np
import pytest

from daq.core.times import SECOND
from daq.outputs.influx import delivery, output, window
from tests.support.environment import until
from tests.support.outputs import HandScannedPlant, without_pauses
from tests.support.plants import NOON, plant_text

ROWS = 600


class Flushes:
    """Holds requests until no more come, then lets the last go first."""

    def __init__(self):
        self.held, self.most = [], 0

    async def wait(self):
        self.held.append(turn := asyncio.Event())
        self.most = max(self.most, len(self.held))
        await turn.wait()

    async def _flush(self):
        while True:
            before = len(self.held)
            await asyncio.sleep(0.02)
            while before and len(self.held) == before:
                self.held.pop().set()
                before -= 1

    @asynccontextmanager
    async def running(self):
        task = asyncio.create_task(self._flush())
        yield self
        task.cancel()
        await asyncio.wait([task])


@pytest.fixture
def live(tmp_path, mock_server, monkeypatch):
    """Batches and requests are small. The tag `s` has its source's time, which is in `stamp`."""
    monkeypatch.setattr(output, "_VALUES_AT_ONCE", 1000)
    monkeypatch.setattr(delivery, "LARGEST_BODY", 600)
    sections = "signals:\n  r: {formula: t * 1}\n"
    sections += f"outputs:\n  db: {{kind: influxdb, url: '{mock_server.url}', bucket: daq, tags: [r, s]}}"
    with HandScannedPlant(tmp_path, plant_text(sections, t="", s="", stamp="")) as live:
        infos = [replace(info, stamp_tag="stamp") if info.name == "s" else info for info in live.engine.infos.values()]
        live.writer.record_revision(text="", site="Test", zone=live.history.zone(), tags=infos)
        yield live


def database(server, tag):
    """A tag's values by second, where a later line overwrites an earlier one."""
    lines = [line.split() for line in server.stored if f",tagname={tag} " in line]
    return {(int(time) - NOON) // SECOND: float(fields.partition("value=")[2]) for _, fields, time in lines}


def scan(live):
    """The source keeps each stamp for seven rows, while its value counts on."""
    numbers = np.arange(1, ROWS + 1)
    return live.scan(t=numbers.tolist(), s=numbers.tolist(), stamp=(NOON / 1e9 + numbers // 7 * 7).tolist())


@pytest.mark.parametrize("failing", [0, 0.1])
async def test_the_last_word_on_each_point_stands_and_nothing_is_lost(live, mock_server, failing):
    rows, chance = scan(live).rows(-20, None), random.Random(1)
    for _ in range(2):
        rows.column("r")[0][:] += 1000
        live.writer.replace_results(rows)
    mock_server.answer = lambda _: chance.random() < failing and (503, "")
    async with Flushes().running() as mock_server.delay, live.output("db", prepare=without_pauses([])) as sender:
        await until(lambda: sender.online and not sender.backlog)
    assert database(mock_server, "r") == {n: n + 2000 * (n > ROWS - 20) for n in range(1, ROWS + 1)}
    assert database(mock_server, "s") == {n: min(n + 6, ROWS) for n in range(0, ROWS + 1, 7)}
    assert failing or mock_server.delay.most > 10


async def test_the_cursor_does_not_pass_a_request_that_fails_while_later_ones_are_taken(live, mock_server):
    scan(live)
    mock_server.answer = lambda lines: any("=r quality=0i,value=300.0 " in line for line in lines) and (500, "")
    async with live.output("db", prepare=without_pauses([])) as sender:
        await until(lambda: sender.online is False and max(database(mock_server, "r"), default=0) > 400)
        assert sender.backlog >= ROWS - 300
    mock_server.answer = lambda _: None
    async with live.output("db"):
        pass
    assert database(mock_server, "r") == {n: n for n in range(1, ROWS + 1)}


async def test_a_server_that_limits_its_writers_does_not_count_as_down(live, mock_server):
    class Limit:
        busy = 0

        async def wait(self):
            self.busy += 1
            if self.busy <= 3:
                await asyncio.sleep(0.02)
            self.busy -= 1

    scan(live)
    mock_server.delay, pauses = Limit(), []
    mock_server.answer = lambda _: mock_server.delay.busy >= 3 and (429, "")
    async with live.output("db", prepare=without_pauses(pauses)):
        await until(lambda: len(database(mock_server, "r")) == ROWS)
    assert len(mock_server.bodies) > len(set(mock_server.bodies))
    assert len(pauses) < (len(mock_server.bodies) - len(set(mock_server.bodies))) / 4


@pytest.mark.parametrize(("seconds", "requests"), [(1, 32), (8, 3)])
async def test_a_slow_link_is_not_given_more_requests(seconds, requests):
    opening = window.Window(timeout_seconds=30)
    entering = [asyncio.create_task(opening.enter()) for _ in range(100)]
    for _ in range(40):
        await asyncio.sleep(0)
        opening.answered(seconds)
        opening.leave()
        for _ in range(10):
            await asyncio.sleep(0)
    assert sum(task.done() for task in entering) - 40 == requests
    for task in entering:
        task.cancel()
    await asyncio.wait(entering)
