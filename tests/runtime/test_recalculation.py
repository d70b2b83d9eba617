import asyncio

import numpy as np
import pytest

from daq.core.times import HOUR, iso, parse_time
from daq.engine.engine import Engine
from daq.history import History
from daq.runtime import replay
from daq.runtime.daemon import running
from daq.runtime.plants import read_plant
from tests.support.commands import daq
from tests.support.environment import free_port
from tests.support.modbus_server import tcp_server
from tests.support.plants import SITE, plant_text

START = parse_time("2024-06-01T00:00+02:00")
SECTIONS = """\
signals:
  total: {formula: integral(v) / 1h}
  today: {formula: integral_today(v) / 1h}
alarms:
  high: {when: v > 15}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Four days of hourly rows that read 10, but 16 in the second hour. The scale should have been 2."""
    monkeypatch.setattr(replay, "_CELLS_AT_ONCE", 200)
    rows = [f"{iso(START + hour * HOUR)},{16 if hour == 1 else 10}" for hour in range(97)]
    (tmp_path / "log.csv").write_text("\n".join(["time,v", *rows, ""]))
    (tmp_path / "plant.yaml").write_text(plant_text(SECTIONS, v=""))
    (tmp_path / "fixed.yaml").write_text(plant_text(SECTIONS + "  higher: {when: v > 17}", v="scale: 2"))
    assert daq("replay", tmp_path / "plant.yaml", "--data", tmp_path / "h").status == 0
    return tmp_path


def recalc(folder, *options):
    return daq("recalc", folder / "fixed.yaml", "--data", folder / "h", "--by", "Ana", "--comment", "scale", *options)


def test_a_period_gets_new_results_and_everything_else_stays(folder):
    with History(folder / "h") as history:
        alarms, raw, cursor = history.events(kind="alarm"), history.read(["v"], raw=True), history.position()
    outcome = recalc(folder, "--from", "2024-06-03T12:00", "--to", "2024-06-03T15:00")
    assert (outcome.status, outcome.out.split()[0]) == (0, "4")
    with History(folder / "h") as history:
        v, total, today = history.read(["v", "total", "today"]).values.T
        assert np.flatnonzero(v == 20).tolist() == [60, 61, 62, 63]
        assert (total[59], total[63], today[63]) == (596, 596 + 80, 110 + 80)
        assert history.events(kind="alarm") == alarms
        np.testing.assert_array_equal(history.read(["v"], raw=True).values, raw.values)
        (event,) = history.events(kind="history", subject="recalculated")
        assert (event.details["by"], event.details["comment"], event.details["rows"]) == ("Ana", "scale", 4)
        resent = []
        while changes := history.changes(cursor):
            cursor = changes.cursor
            resent += changes.rows.column("v")[0].tolist() if len(changes.rows) else []
        assert resent == [20] * 4


def test_totals_go_on_from_the_corrected_values(folder):
    assert recalc(folder, "--from", "2024-06-04T01:00").status == 0
    (folder / "log.csv").write_text("time,v\n" + "".join(f"{iso(START + hour * HOUR)},10\n" for hour in (97, 98)))
    outcome = daq("replay", folder / "fixed.yaml", "--data", folder / "h", "--json")
    with History(folder / "h") as history:
        assert history.last_row(["total"]).values[0, 0] == 726 + 26 * 20
    # The recalculation left no alarm standing that nobody was ever told of.
    assert outcome.json()["alarms"] == {"high": 1, "higher": 1}


def test_a_period_without_rows_is_refused(folder):
    outcome = recalc(folder, "--from", "2030-01-01")
    assert (outcome.status, "no rows in this period" in outcome.err) == (2, True)


async def test_a_backdated_reading_is_applied_by_the_running_daemon(tmp_path):
    with tcp_server() as server:
        server.set(1, "input", 0, [1])
        (tmp_path / "plant.yaml").write_text(
            f"""\
version: 1
{SITE}
scan: 200ms
web: {{listen: "127.0.0.1:{free_port()}"}}
sources:
  bus: {{driver: modbus, url: "{server.url}",
        devices: [{{id: 1, points: {{v: {{table: input, address: 0, type: int16}}}}}}]}}
signals:
  clean: {{manual: {{default: 1}}}}
  total: {{formula: integral(clean)}}
"""
        )
        async with running(Engine(read_plant(tmp_path / "plant.yaml")), tmp_path / "h") as daemon:
            live = daemon.scanner
            for _ in range(4):
                await live.next_scan()
            await live.recorder.drained()
            second_row = int(live.history.read(["clean"]).times[1])
            await live.submit("reading.enter", "clean", "Ana", details={"value": 0.5, "at": second_row})
            async with asyncio.timeout(60):
                while not live.history.events(kind="history", subject="recalculated"):
                    await live.next_scan()
            await live.next_scan()
    with History(tmp_path / "h") as history:
        rows = history.read(["clean", "total"])
    clean, total = rows.values.T
    assert clean.tolist() == [1, 1] + [0.5] * (len(rows) - 2)
    np.testing.assert_allclose(total, np.cumsum(clean * rows.spans / 1e9))
