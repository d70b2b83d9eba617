"""Totals, windows and alarms through reloads, restarts and steps of the system clock."""

import os
import time
from pathlib import Path

import numpy as np
import pytest

from daq.core.times import HOUR, MILLISECOND, SECOND, parse_time
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.runtime.plants import read_plant
from daq.runtime.resume import record_plant
from tests.support.commands import daq
from tests.support.environment import unavailable, wait_until
from tests.support.histories import block
from tests.support.influx import InfluxDB
from tests.support.site import assert_energy_is_the_sum_of_power

SCAN = 100 * MILLISECOND
NINE_YEARS = 9 * 365 * 86_400 + 43_200


@pytest.fixture
def clock(tmp_path):
    """The daemon's system clock shows noon at the site until `clock.step` moves it. Its monotonic clock is real."""
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None) or unavailable("libfaketime")
    file = tmp_path / "offset"

    class Clock:
        offset = parse_time("2026-06-21T12:00Z") // SECOND - int(time.time())
        environment = os.environ | {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }

        def step(self, seconds):
            self.offset += seconds
            (draft := file.with_suffix(".new")).write_text(f"{self.offset:+d}\n")
            draft.replace(file)

    (made := Clock()).step(0)
    return made


def assert_the_window_holds_every_row(site):
    rows = site.read("flow", "mean_flow")
    flow, mean = rows.values[~np.isnan(rows.values[:, 0])].T
    assert len(set(flow)) > 1
    assert mean[-1] == pytest.approx(np.average(flow, weights=rows.spans[~np.isnan(rows.values[:, 0])]), rel=1e-6)


def test_clock_steps_overwrite_nothing_also_across_a_restart(site, clock):
    with site.start(env=clock.environment) as daemon:
        daemon.wait_for_value("t_out", 393)
        clock.step(30)
        daemon.wait_for_alarm("daq.clock", "returned")
        site.wait_for_rows(3)
        before = site.read("flow", "field.energy_total")
        clock.step(-3600)
        site.set_flow(600)
        daemon.wait_for_value("flow", lambda entry: (entry["value"], entry["quality"]) == (600, "uncertain"))
        site.wait_for_rows(3)
        daemon.process.kill()
    with site.start(env=clock.environment) as daemon:
        assert daemon.wait_for_value("flow", 600)["quality"] == "uncertain"
        clock.step(7200)
        daemon.wait_for_value("flow", lambda entry: entry["quality"] == "good")
        assert daemon.stop() == 0
    after = site.read("flow", "field.energy_total")
    assert (np.diff(after.times) > 0).all()
    np.testing.assert_array_equal(after.times[: len(before)], before.times)
    np.testing.assert_array_equal(after.values[: len(before)], before.values)
    assert after.spans.max() <= 3 * SCAN
    steps = [event.details["seconds"] for event in site.events("daemon", "clock-step")]
    assert [round(step) for step in steps if abs(step) > 20] == [30, -3600, 7200]
    assert_energy_is_the_sum_of_power(site.data)


def test_todays_energy_and_the_windows_go_on_after_a_stop_and_after_a_kill(site, clock):
    for flow in (1200, 300, 700):
        site.set_flow(flow)
        with site.start(env=clock.environment) as daemon:
            daemon.wait_for_value("flow", flow)
            site.wait_for_rows(5)
            daemon.process.kill() if flow == 300 else daemon.stop()
    rows = site.read("flow", "field.energy_today")
    flow, today = rows.values.T
    assert today[-1] == pytest.approx(np.nansum(flow * 2.48 * 103 * rows.spans) / HOUR, rel=1e-6)
    assert_the_window_holds_every_row(site)


def test_reloads_while_the_database_is_down_lose_nothing(site, tmp_path):
    influx = InfluxDB(tmp_path)
    # At this pace a loaded machine misses no scan by itself.
    site.text = site.text.replace("scan: 100ms", "scan: 1s").replace("signals:", "signals:\n  old: {formula: flow}")
    site.add(f"outputs: {{influx: {{kind: influxdb, url: '{influx.url}', database: plant0}}}}")
    site.heat_to(405)
    with site.start() as daemon:
        daemon.wait_for_alarm("overtemp", "unacknowledged")
        assert daemon.request("/api/v1/alarms/overtemp/ack", {"by": "Ana"})[0] == 200
        daemon.wait_for_value("daq.influx.online", 0)
        twin = "          twin: {table: holding, address: 10, type: float32}\noutputs:"
        changed = site.text.replace("  old: {formula: flow}\n", "").replace("outputs:", twin)
        site.plant.write_text(changed.replace("database: plant0", "database: plant0, timeout: 20s"))
        daemon.reload()
        site.set_flow(600)
        daemon.wait_for_value("twin", 600)
        wait_until(lambda: np.count_nonzero(site.read("twin").values == 600) >= 2, "two scans after the reload")
        assert daemon.alarm_state("overtemp") == "acknowledged"
        with influx.running():
            database = influx.new_database()
            wait_until(lambda: influx.values(database, "twin"), "the backlog to arrive")
            assert daemon.stop() == 0
            for tag in ("old", "twin", "flow", "field.energy_total"):
                rows = site.read(tag)
                stored = dict(zip(rows.times.tolist(), rows.values[:, 0].tolist(), strict=True))
                assert (
                    influx.values(database, tag) == {at: value for at, value in stored.items() if value == value} != {}
                )
    (reloaded,) = site.events("daemon", "reloaded")
    around = site.read("flow", start=reloaded.time - SECOND - 1, end=reloaded.time + 2 * SECOND)
    assert np.diff(around.times).tolist() == [SECOND] * 2
    assert not np.isnan(around.values).any()
    assert [event.details["state"] for event in site.events("alarm", "overtemp")] == ["unacknowledged", "acknowledged"]
    assert_energy_is_the_sum_of_power(site.data)
    assert_the_window_holds_every_row(site)


def test_a_leap_to_2035_leaves_the_stamps_and_the_sun_alone_and_alarms_while_it_lasts(site, clock):
    with site.start(env=clock.environment) as daemon:
        daemon.wait_for_value("t_out", 393)
        clock.step(NINE_YEARS)
        sun = daemon.wait_for_value("sun.elevation", lambda entry: entry["quality"] == "uncertain")
        site.wait_for_rows(5)
        assert (sun["time"][:10], sun["value"] > 70) == ("2026-06-21", True)
        assert daemon.alarm_state("daq.clock") == "unacknowledged"
        clock.step(-NINE_YEARS)
        daemon.wait_for_alarm("daq.clock", "returned")
        daemon.wait_for_value("flow", lambda entry: entry["quality"] == "good")
    assert np.diff(site.read("flow").times).max() < 60 * SECOND


def test_rows_from_the_future_are_set_aside_and_recording_goes_on_at_the_true_time(site, clock):
    noon = parse_time("2026-06-21T12:00Z")
    rows = block({"dni": [9500] * 150, "flow": [1200] * 150, "t_out": [393] * 150}, noon - HOUR)
    rows.times[130:] += NINE_YEARS * SECOND
    with HistoryWriter(site.data) as writer:
        record_plant(writer, engine := Engine(read_plant(site.plant)))
        writer.append(rows := rows.select(engine.raw_tags), *engine.step(rows), state=engine.save())
    with site.start(env=clock.environment) as daemon:
        assert daemon.wait_for_value("flow", lambda entry: entry["quality"] == "good")["time"][:4] == "2026"
        daemon.wait_for_alarm("daq.history", "unacknowledged")
        assert daemon.get("/api/v1/values")["field.coverage_total"]["value"] > 0.03
        assert daemon.stop() == 0
    (aside,) = site.data.glob("ahead-2035*")
    with History(aside) as history:
        assert set(history.read(["flow"]).times) >= set(rows.times[130:])
    assert site.read("flow").times[:130].tolist() == rows.times[:130].tolist()
    assert [daq("verify", "--data", folder).status for folder in (site.data, aside)] == [0, 0]
    assert_energy_is_the_sum_of_power(site.data)
