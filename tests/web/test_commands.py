"""The command line against the daemon as a process of its own."""

import io
import json
import os
import socket
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import yaml

from daq.web.credentials import password_matches
from tests.support.commands import daq
from tests.support.daemon import daemon, exported, journal
from tests.support.environment import free_port, wait_until
from tests.support.modbus_server import tcp_server, words
from tests.support.plants import SITE
from tests.support.web import PLANT


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("site"), free_port()
    made = daq("token", "Ana María", "--role", "engineer").out
    token, web = made.splitlines()[0].removeprefix("DAQ_TOKEN="), yaml.safe_load(made.partition("\n")[2])["web"]
    with tcp_server() as bus:
        bus.set(3, "holding", 10, words(">fff", 2.5, 430, 3))
        plant = folder / "plant.yaml"
        plant.write_text(PLANT.format(site=SITE, url=bus.url, web=json.dumps(web | {"listen": f"127.0.0.1:{port}"})))
        with daemon(plant, folder / "history", port) as process:
            wait_until(lambda: any(line["event"] == "alarm hot.trip" for line in process.logs()), "the alarm")
            yield SimpleNamespace(process=process, plant=plant, data=folder / "history", token=token)


@pytest.fixture
def plant(running, monkeypatch):
    monkeypatch.setenv("DAQ_URL", running.process.url)
    monkeypatch.setenv("DAQ_TOKEN", running.token)
    return running


def done(*words):
    outcome = daq(*words)
    assert outcome.status == 0, outcome.err
    return outcome.out


def refusal(*words):
    outcome = daq(*words)
    assert outcome.status == 2
    return outcome.err


def test_alarms(plant):
    first = done("alarms", "--priority", "critical").splitlines()[1].split()
    assert first[:3] == ["critical", "unacknowledged", "hot.trip"]
    assert first[3].endswith(("+01:00", "+02:00"))
    assert done("alarms", "ack", "hot.trip", "--comment", "seen\x1b[2J\nFAKE") == "hot.trip: acknowledged\n"
    assert "Ana María: seen [2J FAKE" in done("alarms")
    assert "hot.warning: shelved until 20" in done(
        "alarms", "shelve", "hot.warning", "--for", "2h", "--comment", "known"
    )
    listed = daq("alarms", "list", "hot", "--json").json()
    assert [(each["name"], each["state"]) for each in listed] == [
        ("hot.trip", "acknowledged"),
        ("hot.warning", "shelved"),
    ]
    assert done("alarms", "unshelve", "--all") == "hot.warning: unacknowledged\n"
    assert "until its condition is known to have gone" in refusal("alarms", "reset", "hot.trip")
    partly = daq("alarms", "remove", "hot.trip", "hot/trip?")
    assert (partly.status, partly.out) == (2, "hot.trip: out-of-service\n")
    assert "there is no alarm 'hot/trip?'" in partly.err
    assert "or else --all" in refusal("alarms", "ack")
    assert "--for does not go with remove" in refusal("alarms", "remove", "hot", "--for", "1h")


def test_sensors(plant):
    assert done("sensors") == "all sensors are in service\n"
    assert done("sensors", "substitute", "wind", "-0.5", "--for", "1h").startswith("wind: substituted until")
    assert "-0.5 m/s" in done("sensors")
    assert done("sensors", "restore", "wind") == "wind: in-service\n"
    assert "needs an end" in refusal("sensors", "remove", "wind")
    assert "decimal point" in refusal("sensors", "substitute", "wind", "3,5", "--for", "1h")


def test_the_logbook(plant):
    done("log", "remark", "rows", "washed", "--at", "2024-06-01T07:30")
    done("log", "status", "washing")
    done("log", "outage", "grid fault", "--from", "2024-06-02")
    assert "field: grid fault, not ended" in done("log", "list")
    done("log", "outage", "--end", "--to", "2024-06-02T03:00")
    assert "no such outage" in refusal("log", "outage", "--end")
    assert done("log", "reading", "cleanliness", "0.96") == "cleanliness = 0.96 entered by Ana María\n"
    _, remark, outage, status, reading = done("log", "list").splitlines()
    assert remark.split() == ["2024-06-01T07:30:00+02:00", "remark", "Ana", "María", "rows", "washed"]
    assert "field: grid fault, until 2024-06-02T03:00:00+02:00" in outage
    assert "washing" in status
    assert "cleanliness = 0.96" in reading


def test_recalc_asks_the_daemon_and_waits(plant):
    before = wait_until(lambda: [row for row in exported(plant.data, "rise") if row["rise"]], "a stored row")[0]
    assert before["rise"] == "140"
    plant.plant.write_text(plant.plant.read_text().replace("t_out - 290", "t_out - 300"))
    assert "reload it" in refusal("recalc", plant.plant, "--data", plant.data, "--by", "x")
    plant.process.reload()
    wait_until(lambda: any(entry.get("daemon") == "reloaded" for entry in journal(plant.data)), "the reload")
    recalc = "recalc", plant.plant, "--data", plant.data, "--by", "x"
    assert "rows recalculated" in done(*recalc, "--from", before["time"], "--to", before["time"])
    assert [row["rise"] for row in exported(plant.data, "rise") if row["rise"]][:2] == ["130", "140"]
    assert [entry["by"] for entry in journal(plant.data) if entry.get("history") == "recalculated"] == ["Ana María"]


def test_finding_the_daemon(plant, monkeypatch, tmp_path):
    with socket_that_refuses() as nowhere:
        for name in ("http_proxy", "HTTP_PROXY", "DAQ_URL"):
            monkeypatch.setenv(name, nowhere)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert f"no daemon answers at {nowhere}" in refusal("sensors")
        assert done("sensors", "--data", plant.data) == done("sensors", "--url", plant.process.url + "/")
    assert "no daemon is running on" in refusal("sensors", "--data", tmp_path)
    (tmp_path / "daemon.json").write_text(json.dumps({"url": plant.process.url, "instance": "killed"}))
    assert "another has its address now" in refusal("alarms", "ack", "--all", "--data", tmp_path)
    assert "write the daemon's address as" in refusal("sensors", "--url", "ftp://127.0.0.1")
    monkeypatch.setenv("DAQ_TOKEN", "wrong")
    assert "this token is not known" in refusal("sensors", "--data", plant.data)
    del os.environ["DAQ_TOKEN"]
    assert "set DAQ_TOKEN" in refusal("sensors", "--data", plant.data)


@contextmanager
def socket_that_refuses():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{bound.getsockname()[1]}"


def test_a_password_hash_is_salted_and_matches_only_its_password(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("contrase\u00f1a\r\ncontrase\u00f1a\nshort\n"))
    entry = yaml.safe_load(done("password", "ana", "--role", "operator"))["web"]["users"]["ana"]
    assert entry["role"] == "operator"
    assert entry["password_hash"] != done("password").strip()
    assert password_matches("contrasen\u0303a", entry["password_hash"])
    assert not password_matches("contrasena", entry["password_hash"])
    assert "8 to 1,024 characters" in refusal("password")
