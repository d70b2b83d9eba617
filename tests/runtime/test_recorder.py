import asyncio
import time

import numpy as np
import pytest

from daq.core.events import Event
from daq.core.times import SECOND
from daq.history import HistoryWriter
from daq.history.errors import HistoryFull
from daq.runtime import recorder as recording
from daq.runtime.recorder import Commit, Recorder
from daq.runtime.resume import record_plant, resume
from daq.runtime.scanning import Scanner
from daq.runtime.tasks import stop
from tests.support.plants import engine_for, plant_text, readings

PLANT = plant_text("signals: {total: {formula: integral(v)}, today: {formula: integral_today(v)}}", v="")


class Disk(HistoryWriter):
    full = False

    def append(self, *arguments, **options):
        if self.full:
            raise HistoryFull("the disk is full")
        return super().append(*arguments, **options)


@pytest.mark.parametrize(("room_for_rows", "loses"), [(1000, False), (10, True)])
async def test_rows_wait_while_the_disk_is_full_and_a_loss_is_counted(tmp_path, monkeypatch, room_for_rows, loses):
    engine, rows = engine_for(PLANT), readings(v=range(50))
    monkeypatch.setattr(recording, "MAX_WAITING_VALUES", room_for_rows * (len(engine.tags) + len(engine.raw_tags)))
    monkeypatch.setattr(recording, "_RETRY_SECONDS", 0.01)
    with Disk(tmp_path) as writer:
        recorder, writer.full = Recorder(writer), True
        task = asyncio.create_task(recorder.run())
        recorder.put(Commit(engine=engine))
        for row in range(len(rows)):
            raw = rows.rows(row, row + 1).select(engine.raw_tags)
            recorder.put(Commit(raw, engine.step(raw)[0], [Event(int(raw.times[0]), "note", str(row))]))
        while not recorder.trouble:
            await asyncio.sleep(0.01)
        writer.full = False
        await recorder.drained()
        await stop(task)
        recorder.close()
        stored = writer.history.read(["v"]).values[:, 0].tolist()
        lost = sum(event.details["rows"] for event in writer.history.events(kind="history", subject="lost"))
        assert ("lost" in recorder.trouble, bool(lost), recorder.needs_state) == (loses, loses, loses)
        assert stored == list(range(lost, 50))
        assert len(writer.history.events(kind="note")) == 50


@pytest.mark.parametrize("state", ["saved early", "damaged", "absent"])
def test_an_engine_resumes_from_what_the_history_has(tmp_path, state):
    engine, rows = engine_for(PLANT), readings(v=range(30))
    with HistoryWriter(tmp_path) as writer:
        record_plant(writer, engine)
        for start in (0, 10):
            raw = rows.rows(start, start + 10).select(engine.raw_tags)
            results, _ = engine.step(raw)
            saved = {"saved early": engine.save(), "damaged": b"rubbish", "absent": None}[state]
            writer.append(raw, results, state=None if start else saved)
        resume(later := engine_for(PLANT), writer.history)
    assert later.step(rows.rows(20, 30))[0].column("today")[0][-1] == sum(range(30))


async def test_scans_that_queued_up_are_one_commit_which_fails_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_RETRY_SECONDS", 0.01)
    engine, rows, statements = engine_for(PLANT), readings(v=range(50)), []

    class FailsOnce(HistoryWriter):
        appends = 0

        def append(self, *arguments, **options):
            self.appends += 1
            if self.appends == 20:
                raise HistoryFull("the disk is full")
            return super().append(*arguments, **options)

    with FailsOnce(tmp_path) as writer:
        record_plant(writer, engine)
        writer._database.connection.set_trace_callback(statements.append)
        recorder = Recorder(writer)
        for row in range(len(rows)):
            raw = rows.rows(row, row + 1).select(engine.raw_tags)
            recorder.put(Commit(raw, engine.step(raw)[0]))
        task = asyncio.create_task(recorder.run())
        await recorder.drained()
        await stop(task)
        recorder.close()
        assert writer.history.read(["v"]).values[:, 0].tolist() == list(range(50))
        assert (writer.history.position(), statements.count("COMMIT")) == (50, 2)


async def test_a_state_larger_than_the_queue_costs_no_row_and_only_the_newest_waits(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_WAITING_VALUES", 10_000)
    engine, rows = engine_for(PLANT), readings(v=range(20))
    with HistoryWriter(tmp_path) as writer:
        record_plant(writer, engine)
        recorder, commits = Recorder(writer), []
        for row in range(len(rows)):
            raw = rows.rows(row, row + 1).select(engine.raw_tags)
            commits.append(recorder.put(Commit(raw, engine.step(raw)[0], state=bytes([row]) * 200_000)))
        assert [row for row, commit in enumerate(commits) if commit.state] == [0, 19]
        task = asyncio.create_task(recorder.run())
        await recorder.drained()
        await stop(task)
        recorder.close()
        assert (len(writer.history.read(["v"])), recorder.needs_state, recorder.trouble) == (20, False, "")
        assert writer.history.saved_states()[0].data[0] == 19


@pytest.mark.parametrize(("size", "seconds"), [(100_000, 60), (10_000_000, 500), (500_000_000, 3600)])
async def test_a_larger_state_is_saved_less_often(tmp_path, monkeypatch, size, seconds):
    class State(bytes):
        def __len__(self):
            return size

    with HistoryWriter(tmp_path) as writer:
        scanner = Scanner(engine := engine_for(PLANT), writer)
        monkeypatch.setattr(engine, "save", State)
        start = time.monotonic_ns()
        saved = [second for second in range(8000) if scanner._state_if_due(start + second * SECOND) is not None]
        scanner.recorder.close()
    assert set(np.diff(saved)) == {seconds}
