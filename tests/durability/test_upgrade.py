"""Histories of other releases.

format-1/ holds a history that the first release's daemon wrote until it was killed, its plant file, and its last saved
state. Every later release must resume from these. Never write them again.
"""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from daq.cli.finding import commands_in
from daq.core.times import HOUR, MINUTE, SECOND, parse_time
from daq.engine.engine import Engine
from daq.engine.standing import alarm_statuses
from daq.history import History
from daq.runtime.plants import read_plant
from tests.support.commands import daq
from tests.support.environment import ROOT
from tests.support.histories import block
from tests.support.site import assert_energy_is_the_sum_of_power

SAMPLE = Path(__file__).parent / "format-1"
POWER = 1200 * 2.48 * (405 - 293)


def test_the_first_releases_state_restores(tmp_path):
    engine = Engine(read_plant(SAMPLE / "plant.yaml"))
    engine.restore((SAMPLE / "state.npz").read_bytes())
    with History(shutil.copytree(SAMPLE, tmp_path / "history")) as history:
        past = history.read(["flow", "field.power"], end=engine.last_time)
    seconds = past.spans[~np.isnan(past.values[:, 1])].sum() / SECOND
    assert seconds > 2
    results, events = engine.step(
        block({"dni": [9500], "flow": [600], "t_in": [293], "t_out": [405]}, engine.last_time)
    )
    for total in ("field.energy_today", "field.energy_total"):
        assert results.column(total)[0].item() == pytest.approx(POWER * (seconds + 0.5) * SECOND / HOUR)
    assert results.column("mean_flow")[0].item() == pytest.approx(1200 * (seconds + 0.5) / (seconds + 1))
    assert {status.name: status.state for status in alarm_statuses(engine, False)}["overtemp"] == "acknowledged"
    assert [event for event in events if event.subject == "overtemp"] == []


def test_the_daemon_resumes_the_first_releases_history(site):
    shutil.copytree(SAMPLE, site.data)
    assert daq("verify", "--data", site.data).status == 0
    before = site.read("field.power", "field.energy_total")
    assert before.values[-1, 0] == pytest.approx(POWER)
    url = re.search(r"tcp://\S+", site.text)[0]
    text = (SAMPLE / "plant.yaml").read_text()
    site.plant.write_text(text.replace("tcp://127.0.0.1:5020", url).replace(":8080", f":{site.port}"))
    site.heat_to(405)
    with site.start() as daemon:
        daemon.wait_for_value("t_out", 405)
        site.wait_for_rows(3)
        assert daemon.alarm_state("overtemp") == "acknowledged"
        assert daemon.stop() == 0
        assert not [entry for entry in daemon.logs() if "saved state" in entry["event"]]
    np.testing.assert_array_equal(site.read(*before.tags).values[: len(before)], before.values)
    assert [event.details["state"] for event in site.events("alarm", "overtemp")] == ["unacknowledged", "acknowledged"]
    assert site.events("history") == []
    assert_energy_is_the_sum_of_power(site.data)


def commands_on_a_history(group=(), entries=None):
    """Each command that takes --data, with its usage."""
    for name, entry in (entries or commands_in("daq.cli.commands", ROOT / "daq" / "cli" / "commands")).items():
        words = [*group, name]
        if isinstance(found := entry.load(), dict):
            yield from commands_on_a_history(words, found)
        elif "--data DIR" in (usage := daq(*words, "--help").out.partition("\n\n")[0]):
            yield words, usage


def test_every_command_refuses_a_newer_history_and_leaves_it_untouched(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    site.record(parse_time("2025-06-01T12:00Z"), MINUTE, 10)
    (tmp_path / "export.csv").write_text(daq("export", "--data", site.data, "--raw").out)
    with closing(sqlite3.connect(site.data / "history.db")) as connection:
        connection.execute("PRAGMA user_version = 2")

    def contents():
        return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in site.data.iterdir()}

    before, told = contents(), {}
    more = {"backup": ["copy"], "recalc": ["--by", "Ana"], "replay": ["export.csv"], "fit": ["--output", "m.yaml"]}
    for words, usage in commands_on_a_history():
        # These talk to a running daemon, or make a history of their own.
        if "--url" not in usage and words != ["demo"]:
            plant = [site.plant] if "PLANT" in usage else []
            outcome = daq(*words, *plant, *more.get(" ".join(words), []), "--data", site.data)
            assert (outcome.status, contents() == before) == (2, True), words
            told[" ".join(words)] = outcome.err
    assert {"run", "replay", "export", "events", "verify", "backup", "recalc", "report summary"} <= told.keys()
    assert {name: text for name, text in told.items() if "from a newer heliodaq" not in text} == {}
