import asyncio
import json
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from daq.core.events import Action
from daq.core.times import DAY, HOUR, parse_time
from daq.history import HistoryWriter
from daq.runtime.reporting import write_reports
from daq.runtime.tasks import stop
from daq.runtime.worker import Worker
from tests.support.plants import engine_for, plant_text, readings
from tests.support.recordings import recorded
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant

MIDNIGHT = parse_time("2024-06-30T00:00+02:00")


@asynccontextmanager
async def reporting(folder, text, in_worker):
    rows = readings(start=MIDNIGHT + HOUR, every=HOUR, **DESIGN | {"flow": [1200] * 30})
    data = recorded(folder, text, rows).data
    with HistoryWriter(data) as writer:
        live = SimpleNamespace(engine=engine_for(text), folder=data, history=writer.history, store=writer.store)
        live.now, live.in_worker = lambda: MIDNIGHT + 30 * HOUR, in_worker
        task = asyncio.create_task(write_reports(live, pause=0.01))
        try:
            yield writer, data / "reports"
        finally:
            await stop(task)


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():
            await asyncio.sleep(0.02)


async def test_missed_reports_are_written_and_renewed_by_a_later_remark(tmp_path):
    worker = Worker()
    try:
        async with reporting(tmp_path, field_plant(), worker.call) as (writer, folder):
            await until(lambda: writer.store.get("reports"))
            names = {str(path.relative_to(folder)) for path in folder.glob("*/*")}
            stems = ("daily/2024-06-30", "monthly/2024-06")
            assert names == {f"{stem}.{ending}" for stem in stems for ending in ("html", "csv", "json")}
            day = json.loads((folder / "daily/2024-06-30.json").read_text())
            assert day["totals"][0]["energy_kwh"] == pytest.approx(24 * DESIGN_POWER)

            writer.append(actions=[Action(MIDNIGHT + 2 * DAY, "log.remark", "", "Ana", "Hail", {"at": MIDNIGHT})])
            await until(lambda: all("Hail" in (folder / f"{stem}.html").read_text() for stem in stems))
    finally:
        worker.close()


async def test_a_lasting_failure_is_logged_once_and_tried_again(tmp_path):
    calls = []

    async def in_worker(function, plant, folder, jobs, now):
        calls.append(jobs)
        if len(calls) == 1:
            raise OSError("the worker died")
        return {job.key: "No space left on device" for job in jobs if len(calls) == 2}

    with capture_logs() as logs:
        async with reporting(tmp_path, field_plant(), in_worker):
            await until(lambda: any(entry["event"] == "reports are written again" for entry in logs))
    assert [entry["cause"] for entry in logs if entry["log_level"] == "error"] == ["the worker died"]
    assert calls == [calls[0]] * 3


async def test_a_plant_without_systems_touches_nothing():
    task = asyncio.create_task(write_reports(SimpleNamespace(engine=engine_for(plant_text(t="degC"))), pause=0))
    with capture_logs() as logs:
        for _ in range(50):
            await asyncio.sleep(0)
    assert not task.done()
    assert logs == []
    await stop(task)
