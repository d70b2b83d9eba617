"""The whole daemon as a process, on real protocols."""

# ruff: noqa: F811

import os
import socket

import numpy as np
import pytest

from daq.core.times import MILLISECOND, parse_time
from daq.history import History
from tests.support.commands import daq
from tests.support.daemon import exported, journal
from tests.support.environment import free_port, wait_until
from tests.support.influx import influxdb  # noqa: F401
from tests.support.modbus_server import tcp_server
from tests.support.opcua_server import opcua_server  # noqa: F401
from tests.support.site import assert_energy_is_the_sum_of_power, site  # noqa: F401

SCAN = 100 * MILLISECOND


def test_values_travel_from_libmodbus_and_node_opcua_into_influxdb(site, opcua_server, influxdb):
    node, database = opcua_server.set("end_to_end", 566.15), influxdb.new_database()
    site.plant.write_text(
        site.text.replace("inlet: 290", "inlet: t_in")
        + f'  dcs: {{driver: opcua, url: "{opcua_server.url}", points: {{t_in: {{node: "{node}", unit: K}}}}}}\n'
        + f'outputs: {{influx: {{kind: influxdb, url: "{influxdb.url}", database: {database}}}}}\n'
    )
    expected = {"dni": 950, "flow": 1200, "t_in": 293, "t_out": 393, "field.power": 1200 * 2.48 * 100}
    with site.start() as running:
        entry = running.wait_for_value("field.power", pytest.approx(expected["field.power"]))
        assert (entry["quality"], entry["unit"], parse_time(entry["time"]) % SCAN) == ("good", "kW", 0)
        assert running.request("/healthz")[0] == 200
        wait_until(lambda: influxdb.values(database, "field.power"), "power to reach InfluxDB")
        assert running.stop() == 0
    for tag, value in expected.items():
        stored = {parse_time(row["time"]) for row in exported(site.data, tag) if row[tag]}
        sent = influxdb.values(database, tag)
        assert set(sent) == stored
        assert list(sent.values()) == pytest.approx([value] * len(stored))


def test_a_recorded_live_run_replays_to_the_same_results(site, tmp_path):
    with site.start() as running:
        running.wait_for_value("t_out", 393)
        site.heat_to(405)
        running.wait_for_alarm("overtemp", "unacknowledged")
        assert running.request("/api/v1/alarms/overtemp/ack", {"by": "Ana", "comment": "seen"})[0] == 200
        site.heat_to(390)
        running.wait_for_alarm("overtemp", "normal")
        assert running.stop() == 0
    again = tmp_path / "again"
    assert daq("replay", site.plant, site.data, "--data", again).status == 0
    with History(site.data) as live, History(again) as replayed:
        tags = list(live.tags())
        ours, theirs = live.read(tags), replayed.read(tags)
        for part in ("times", "spans", "values", "quality"):
            np.testing.assert_array_equal(getattr(theirs, part), getattr(ours, part))
        assert replayed.events(kind="alarm") == live.events(kind="alarm")
        assert replayed.actions() == live.actions()
    states = [event["state"] for event in journal(again) if event.get("alarm") == "overtemp"]
    assert states == ["unacknowledged", "acknowledged", "normal"]


def test_an_acknowledgement_and_the_energy_outlive_kill_9(site):
    site.heat_to(405)
    with site.start() as running:
        running.wait_for_alarm("overtemp", "unacknowledged")
        assert running.request("/api/v1/alarms/overtemp/ack", {"by": "Ana", "comment": ""})[0] == 200
        running.process.kill()
    site.plant.write_text(site.text.replace("priority: high", "priority: high, description: edited"))
    with site.start() as running:
        running.wait_for_value("t_out", 405)
        assert running.alarm_state("overtemp") == "acknowledged"
        assert running.stop() == 0
    states = [event["state"] for event in journal(site.data) if event.get("alarm") == "overtemp"]
    assert states == ["unacknowledged", "acknowledged"]
    assert_energy_is_the_sum_of_power(site.data)


def test_a_reload_adds_and_removes_tags_and_a_bad_file_changes_nothing(site):
    site.heat_to(405)
    with site.start() as running:
        running.wait_for_alarm("overtemp", "unacknowledged")
        site.plant.write_text(site.text.replace("mean(flow", "mean(flwo"))
        running.reload()
        running.wait_for_value("daq.reload_refused", 1)
        running.wait_for_value("mean_flow", pytest.approx(1200))
        assert any("plant.yaml:13" in entry.get("cause", "") for entry in running.logs())

        added = "          twin: {table: holding, address: 10, type: float32}\n"
        site.plant.write_text(site.text.replace("mean_flow:", "flow_5min:") + added)
        running.reload()
        running.wait_for_value("twin", 1200)
        assert "mean_flow" not in running.get("/api/v1/values")
        assert running.alarm_state("overtemp") == "unacknowledged"
        assert running.stop() == 0
    rows = exported(site.data, "flow,twin,mean_flow")
    assert (rows[0]["twin"], rows[-1]["twin"], rows[-1]["mean_flow"]) == ("", "1200", "")
    flows = [row["flow"] for row in rows]
    assert set(flows[flows.index("1200") :]) == {"1200"}
    assert_energy_is_the_sum_of_power(site.data)


def test_a_silent_source_delays_nothing_and_a_late_one_joins_by_itself(site):
    late_port = free_port()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        source = "  {0}: {{driver: modbus, url: 'tcp://127.0.0.1:{1}', timeout: {2},"
        source += " devices: [{{id: 1, points: {{{0}_v: {3}}}}}]}}\n"
        point = "{table: input, address: 0, type: int16}"
        site.plant.write_text(
            site.text
            + source.format("mute", silent.getsockname()[1], "30s", point)
            + source.format("late", late_port, "5s", point)
        )
        with site.start() as running:
            running.wait_for_value("late.online", 0)
            site.heat_to(391)
            running.wait_for_value("t_out", 391)
            assert running.wait_for_value("late_v", None)["quality"] == "bad"
            with tcp_server(late_port) as server:
                server.set(1, "input", 0, [7])
                running.wait_for_value("late_v", 7)
            running.wait_for_value("late_v", None)
            assert running.wait_for_value("mute_v", None)["quality"] == "bad"
            assert running.stop() == 0


def test_systemd_hears_of_readiness_and_of_each_scan(site, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0heliodaq-test-{os.getpid()}")
        manager.settimeout(60)
        with site.start(env=os.environ | {"NOTIFY_SOCKET": f"@heliodaq-test-{os.getpid()}"}):
            heard = [manager.recv(100) for _ in range(4)]
    assert sorted(heard) == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1", b"WATCHDOG=1"]
