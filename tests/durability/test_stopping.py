"""One daemon to a folder, and SIGTERM in every state."""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from daq.core.times import MINUTE, parse_time
from tests.support.commands import daq
from tests.support.daemon import DaemonProcess
from tests.support.environment import running, wait_until
from tests.support.site import assert_energy_is_the_sum_of_power, assert_polls_and_alarms

PAST = parse_time("2025-06-01T12:00Z")
# Work that takes minutes at a large plant takes for ever here.
ENDLESS = """
import pathlib, sys, threading
from daq.cli.main import main
from daq.runtime import daemon, recalculation

def endless(*_, **__):
    pathlib.Path(sys.argv[2]).with_name("begun").touch()
    threading.Event().wait()

{function} = endless
sys.exit(main(sys.argv[1:]))
"""


def test_a_second_daemon_is_refused_and_the_first_does_not_notice(site):
    with site.start() as first:
        first.wait_for_value("t_out", 393)
        command = [sys.executable, "-m", "daq", "run", site.plant, "--data", site.data]
        second = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert (second.returncode, "is in use" in second.stderr) == (2, True)
        assert daq("alarms", "--data", site.data).status == 0
        assert_polls_and_alarms(site, first)
        first.process.send_signal(signal.SIGINT)
        assert first.process.wait(30) == 0
    assert [event.subject for event in site.events("daemon")] == ["started", "stopped"]


def test_sigterm_while_the_plant_file_is_read(site):
    site.plant.unlink()
    os.mkfifo(site.plant)
    command = [sys.executable, "-m", "daq", "run", site.plant, "--data", site.data]
    with running(command) as process, site.plant.open("w"):
        process.terminate()
        assert process.wait(30) == 0


@pytest.mark.parametrize("function", ["daemon.resume", "daemon.read_plant", "recalculation.Recalculation._step"])
def test_sigterm_while_resuming_reloading_or_recalculating(site, function):
    site.record(PAST, MINUTE, 10)
    command = [sys.executable, "-c", ENDLESS.format(function=function), "run", site.plant, "--data", site.data]
    resuming = function == "daemon.resume"
    with running(command, None if resuming else site.port) as process:
        if function == "daemon.read_plant":
            process.send_signal(signal.SIGHUP)
        elif not resuming:
            DaemonProcess(process, site.port, None).request("/api/v1/recalculations", {"by": "Ana"})
        wait_until(site.plant.with_name("begun").exists, "the work to begin")
        process.terminate()
        assert process.wait(30) == 0
    assert [event.subject for event in site.events("daemon")] == ([] if resuming else ["started", "stopped"])


def test_sigterm_while_a_source_a_database_and_a_client_hang(site):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        site.add(f"  dcs: {{driver: opcua, url: 'opc.tcp://{address}', points: {{t_in: {{node: 'ns=2;i=7'}}}}}}")
        site.add(f"outputs: {{influx: {{kind: influxdb, url: 'http://{address}', database: plant}}}}")
        with site.start() as daemon, socket.create_connection(("127.0.0.1", site.port)) as client:
            client.sendall(b"POST /api/v1/logbook/remark HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n")
            last = daemon.wait_for_value("t_out", 393)["time"]
            daemon.process.terminate()
            assert daemon.stop() == 0
    assert parse_time(last) in site.read("t_out").times
    assert site.events("daemon")[-1].subject == "stopped"


def test_a_history_that_another_program_locks_raises_the_alarm_and_does_not_hold_up_sigterm(site):
    with site.start() as daemon, closing(sqlite3.connect(site.data / "history.db", timeout=60)) as other:
        daemon.wait_for_value("field.energy_total", lambda entry: entry["value"])
        site.wait_for_rows(2)
        other.execute("BEGIN IMMEDIATE")
        daemon.wait_for_alarm("daq.history", "unacknowledged")
        assert_polls_and_alarms(site, daemon)
        assert daemon.stop() == 0
    assert daq("verify", "--data", site.data).status == 0
    assert_energy_is_the_sum_of_power(site.data)
