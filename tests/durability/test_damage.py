"""Damage that the daemon meets at start-up."""

import asyncio

import numpy as np

from daq.core.times import DAY, MINUTE, parse_time
from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.history.integrity import check_values
from daq.runtime.plants import read_plant
from daq.runtime.recorder import Commit, Recorder
from daq.runtime.resume import resume
from daq.runtime.tasks import stop
from tests.support.commands import daq
from tests.support.daemon import exported
from tests.support.histories import block, damage
from tests.support.site import assert_polls_and_alarms

PAST = parse_time("2025-06-01T12:00Z")


def test_a_damaged_chunk_that_nobody_reads_raises_the_alarm(site):
    site.record(PAST, MINUTE, 200)
    damage(site.data, "chunks", "id % 65536 = 1")
    with site.start() as daemon:
        daemon.wait_for_alarm("daq.history", "unacknowledged")
        assert_polls_and_alarms(site, daemon)
        assert daemon.stop() == 0
    assert "the history is damaged: the values of" in site.events("history")[0].details["cause"]
    rows = exported(site.data, "t_out", "--quality")
    assert (rows[0]["t_out"], rows[0]["t_out:quality"], rows[-1]["t_out"]) == ("", "bad damaged", "405")
    assert daq("verify", "--data", site.data).status == 1


def test_an_unreadable_file_is_kept_and_a_new_history_begins(site):
    site.data.mkdir()
    (site.data / "history.db").write_bytes(rubbish := np.random.default_rng(1).bytes(50_000))
    with site.start() as daemon:
        daemon.wait_for_alarm("daq.history", "unacknowledged")
        assert_polls_and_alarms(site, daemon)
        assert daemon.stop() == 0
    assert [path.read_bytes() for path in site.data.glob("damaged-*/history.db")] == [rubbish]
    assert exported(site.data, "t_out")[-1]["t_out"] == "405"
    assert daq("verify", "--data", site.data).status == 0


async def test_no_wiped_page_keeps_a_history_from_resuming_and_taking_scans(site, tmp_path, monkeypatch):
    monkeypatch.setattr("daq.runtime.recorder._RETRY_SECONDS", 0)
    site.record(PAST, MINUTE, 200)
    plant, original = read_plant(site.plant), (site.data / "history.db").read_bytes()
    size = int.from_bytes(original[16:18])
    for first in range(0, len(original), size):
        (folder := tmp_path / f"wiped-{first // size}").mkdir()
        (folder / "history.db").write_bytes(original[:first] + bytes(size) + original[first + size :])
        engine = Engine(plant)
        with HistoryWriter(folder, set_aside=True) as writer:
            resume(engine, writer.history)
            list(check_values(writer.history))
            recorder, raw = Recorder(writer), block({"flow": [77]}, PAST + DAY).select(engine.raw_tags)
            recorder.put(Commit(engine=engine, state=engine.save()))
            recorder.put(Commit(raw, *engine.step(raw), state=engine.save()))
            task = asyncio.create_task(recorder.run())
            await asyncio.wait_for(recorder.drained(), 60)
            await stop(task)
            recorder.close()
            assert writer.history.last_time() == raw.times[0], folder
            assert "internal error" not in recorder.trouble
