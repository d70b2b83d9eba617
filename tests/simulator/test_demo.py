"""The whole demo, as a user runs it: real servers, real protocols and the real daemon."""

import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.quality import GOOD
from daq.core.times import DAY, parse_time
from daq.history import History
from daq.runtime.plants import load_plant
from daq.simulator.plants.trough import Trough
from tests.support.commands import daq
from tests.support.daemon import journal
from tests.support.demo import demo
from tests.support.environment import listening, running, wait_until

pytestmark = pytest.mark.clock


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """Where the demo makes its own folder."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


def ports_in(folder):
    return [int(port) for port in re.findall(r"127\.0\.0\.1:(\d+)", (folder / "trough.yaml").read_text())]


def test_the_first_seconds_bring_true_readings_and_a_sensor_fault_after_days_of_history(tmp_path):
    data = tmp_path / "kept"
    with demo(tmp_path / "log", "--data", data) as served:
        assert "simulated" in served.welcome
        served.wait_for_alarm("daq.sensor.pyr_a.dni", "unacknowledged")
        for link in ("weather", "rows", "dcs"):
            served.wait_for_value(f"{link}.response_time", lambda entry: entry["value"] is not None)
        values = served.get("/api/v1/values")
        assert served.stop() == 0
    assert not any(map(listening, ports_in(data)))

    now = parse_time(values["dni"]["time"])
    truth = Trough(plant=load_plant(data / "trough.yaml"), start=now).truth(np.array([now]))
    assert values["pyr_a.dni"]["quality"] == "bad"
    assert truth["dni"][0] > 800
    for tag in ("dni", "ghi", "t_in_a", "t_out_b", "t_loop_07", "flow", "gross_power", "mast.air_temperature"):
        assert values[tag]["value"] == pytest.approx(truth[tag][0], rel=0.015), tag
    assert values["field.power"]["value"] == pytest.approx(truth["power"][0], rel=0.015)

    events = journal(data)
    started = next(parse_time(event["time"]) for event in events if event.get("daemon") == "started")
    rows = Block.join(list(History(data).blocks(("field.steady", "cleanliness", "dcs.response_time"))))
    # The first live row is included. What follows depends on the machine's load.
    joined = rows.rows(0, int(np.searchsorted(rows.times, started)) + 1)
    assert (np.diff(joined.times) == joined.spans[1:]).all()
    assert joined.times[-1] - joined.times[0] > 3 * DAY
    steady_days = (joined.times - joined.times[0])[joined.column("field.steady")[0] == 1] // DAY
    assert set(steady_days) == {0, 1, 2, 3}
    assert joined.column("cleanliness")[1][-1] == GOOD


def test_the_field_stows_on_a_gust_and_one_row_fails_to(tmp_path, temporary):
    with demo(tmp_path / "log", "--days", 0, "--skip", "88s") as served:
        served.wait_for_alarm("stow.field.not_stowed.west.loop_11", "unacknowledged")
        values = served.get("/api/v1/values")
        assert values["stow.field.demand"]["value"] == 1
        assert served.alarm_state("stow.field.high_wind") == "unacknowledged"
        assert [number for number in range(1, 17) if values[f"angle_{number:02}"]["value"] > -95] == [11]
        assert list(temporary.iterdir())
        served.process.send_signal(signal.SIGINT)
        assert served.process.wait(60) == 0
    assert list(temporary.iterdir()) == []


def test_the_rows_move_when_only_the_daemon_knows_why(tmp_path):
    data = tmp_path / "kept"
    with demo(tmp_path / "log", "--data", data, "--days", 0, "--skip", "30min") as served:
        angle = served.wait_for_value("angle_01", lambda entry: entry["value"] is not None)["value"]
        assert served.alarm_state("stow.field.high_wind") == "returned"
        plant = data / "trough.yaml"
        plant.write_text(plant.read_text().replace("when: not pump_running, for: 3s", "when: pump_running, for: 0s"))
        served.reload()
        served.wait_for_value("angle_01", lambda entry: entry["value"] is not None and entry["value"] < angle - 3)
        # If the daemon is killed, the servers end by themselves.
        served.process.kill()
        wait_until(lambda: not any(map(listening, ports_in(data))), "the servers to end")


def test_ctrl_c_during_the_start_ends_it_cleanly_and_removes_its_folder(temporary):
    command = [sys.executable, "-m", "daq", "demo", "--port", 0, "--days", 30]
    with running(command, stderr=subprocess.PIPE) as process:
        wait_until(lambda: list(temporary.glob("*/history.db")), "the history")
        process.send_signal(signal.SIGINT)
        # The servers share this pipe, so it closes only once they have ended too.
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, list(temporary.iterdir())) == (0, [])
    assert b"Traceback" not in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--skip", "60"], "not a duration"),
        (["--skip", "7h"], "at most 6h"),
        (["--port", "70000"], "0 to 65535"),
        (["--days", "-1"], "0 to 60"),
        (["dish"], "invalid choice"),
    ],
)
def test_bad_usage_is_refused(words, message):
    outcome = daq("demo", *words)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_folder_that_holds_anything_is_left_alone(tmp_path):
    (tmp_path / "trough.yaml").write_text("mine")
    outcome = daq("demo", "--data", tmp_path)
    assert outcome.status == 2
    assert "is not an empty folder" in outcome.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_it_resumes_on_its_own_folder_with_the_users_changes(tmp_path):
    data = tmp_path / "kept"
    with demo(tmp_path / "log", "steam", "--data", data, "--days", 0) as served:
        assert "in use" in daq("demo", "--data", data).err
        assert served.stop() == 0
    assert "holds the steam demo" in daq("demo", "tower", "--data", data).err
    first, plant = History(data).first_time(), data / "steam.yaml"
    plant.write_text(plant.read_text().replace("signals:\n", "signals:\n  mine: {formula: dni > 800}\n"))
    with demo(tmp_path / "log", "--data", data) as served:
        served.wait_for_value("mine", 1)
    assert History(data).first_time() == first
    plant.write_text(plant.read_text().replace("t_boiler_in", "renamed"))
    assert "no instrument for the point 'renamed'" in daq("demo", "--data", data).err
