"""`daq backup --salvage`."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from daq.core.events import Action, Event
from daq.core.quality import is_good
from daq.history import History, HistoryWriter
from daq.history.integrity import verify
from daq.history.salvage import salvage
from tests.support.commands import daq
from tests.support.histories import START, append, assert_same, block, damage, revise, writer_of

PAGE = 4096
RAW = block({"a": np.random.default_rng(1).random(1210)})
RESULTS = replace(RAW, values=RAW.values + (np.arange(len(RAW)) < 600)[:, None])
EVENTS = [Event(START + number, "text", "note", {"value": number}) for number in range(150)]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """It has parts, a journal, trees of two levels, and results that a recalculation has replaced."""
    folder = tmp_path_factory.mktemp("salvage")
    with writer_of(folder / "closed", ["a"]) as writer:
        append(writer, RAW.rows(0, 1200), 600)
        writer.append(events=EVENTS, actions=[Action(START, "test.start", "t", "ana", "", {"revision": 1})])
        writer.replace_results(RESULTS.rows(0, 600))
        writer.append(RAW.rows(1200, None), RAW.rows(1200, None), state=b"state")
        shutil.copytree(folder / "closed", folder / "killed")
    return folder


def spoiled(original, folder, page, content=bytes(PAGE)):
    data = (original / "closed/history.db").read_bytes()
    folder.mkdir()
    (folder / "history.db").write_bytes(data[: page * PAGE] + content + data[(page + 1) * PAGE :])
    return folder


def test_whichever_page_is_wiped_no_value_is_wrong_and_no_loss_is_silent(original, tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    pages, whole = (original / "closed/history.db").stat().st_size // PAGE, 0
    for page in range(pages):
        lost, _ = salvage(spoiled(original, tmp_path / f"{page}", page), tmp_path / f"new-{page}")
        with HistoryWriter(tmp_path / f"new-{page}") as writer:
            # The lost numbers of layouts and revisions must not go to this one.
            assert revise(writer, ["b", "a"]) == 2
            rows, events = writer.history.read(["a"]), writer.history.events()
            good = is_good(rows.quality[:, 0])
            assert (rows.values[good] == RESULTS.values[RESULTS.times.searchsorted(rows.times[good])]).all(), page
            assert all(event in EVENTS for event in events)
            assert lost or (good.sum(), events, len(writer.history.saved_states())) == (len(RAW), EVENTS, 1), page
            assert (writer.position, writer.last_time) == (1210 + 151 + 600, RAW.times[-1])
        whole += not lost
    assert pages / 3 < whole < pages


def test_a_file_that_was_set_aside_comes_back_whole_and_is_not_changed(original, tmp_path):
    with HistoryWriter(spoiled(original, tmp_path / "data", 0, b"\xff" * PAGE), set_aside=True) as writer:
        before = (writer.set_aside_as / "history.db").read_bytes()
        done = daq("backup", "--salvage", "--data", writer.set_aside_as, tmp_path / "new")
    assert (done.status, done.out.splitlines()[-1]) == (0, "No loss was found.")
    assert [path.read_bytes() for path in writer.set_aside_as.iterdir()] == [before]
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["history.db"]
    with History(tmp_path / "new") as history:
        assert_same(history.read(["a"]), RESULTS)


def test_commits_that_are_only_in_the_log_come_too_unless_it_is_damaged(original, tmp_path):
    assert salvage(original / "killed", tmp_path / "new") == ([], [])
    with History(tmp_path / "new") as history:
        assert_same(history.read(["a"]), RESULTS)
    with (shutil.copytree(original / "killed", tmp_path / "torn") / "history.db-wal").open("r+b") as log:
        log.seek(-3 * PAGE, 2)
        log.write(b"rubbish")
    assert "the newest commits" in str(salvage(tmp_path / "torn", tmp_path / "rest")[0][0])


@pytest.mark.parametrize("checkpoint", [True, False])
def test_a_damaged_log_counts_only_if_it_is_ahead_of_the_file(tmp_path, checkpoint):
    with writer_of(tmp_path / "data", ["a"]) as writer:
        append(writer, RAW.rows(0, 600))
    with writer_of(tmp_path / "data", ["a"]) as writer:
        append(writer, RAW.rows(600, 1200))
        sound = (tmp_path / "data/history.db-wal").stat().st_size
        writer.replace_results(RESULTS.rows(0, 600))
        if checkpoint:
            with closing(sqlite3.connect(tmp_path / "data/history.db")) as connection:
                connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
        shutil.copytree(tmp_path / "data", tmp_path / "torn")
    with (tmp_path / "torn/history.db-wal").open("r+b") as log:
        log.seek(sound + 100)
        log.write(b"rubbish")
    assert len(salvage(tmp_path / "torn", tmp_path / "new")[0]) == 1
    with History(tmp_path / "new") as history:
        assert_same(history.read(["a"]), (RESULTS if checkpoint else RAW).rows(0, 1200))


def test_lost_rows_are_named_with_their_times(original, tmp_path):
    damage(
        shutil.copytree(original / "closed", tmp_path / "data"), "parts", "level = 0 AND ready = 1 AND id < 5", "rows"
    )
    done = daq("backup", "--salvage", "--data", tmp_path / "data", tmp_path / "new")
    assert done.status == 1
    assert "Lost: 600 rows, from 2024-06-01T00:10:01+00:00 to 2024-06-01T00:20:00+00:00" in done.out
    assert verify(tmp_path / "new") == []


def test_rubbish_and_a_history_in_use_are_refused(tmp_path):
    with HistoryWriter(data := tmp_path / "data"):
        assert "is in use" in daq("backup", "--salvage", "--data", data, tmp_path / "new").err
    (data / "history.db").write_bytes(np.random.default_rng(1).bytes(100_000))
    done = daq("backup", "--salvage", "--data", data, tmp_path / "new")
    assert (done.status, "nothing of a history" in done.err, list((tmp_path / "new").iterdir())) == (2, True, [])


@pytest.mark.parametrize("table", ["documents", "revisions"])
def test_values_can_be_exported_when_the_list_of_their_tags_is_lost(original, tmp_path, table):
    shutil.copytree(original / "closed", tmp_path / "old")
    damage(tmp_path / "old", table)
    assert salvage(tmp_path / "old", tmp_path / "new")[0]
    for _ in ("as salvaged", "under a plant without that tag"):
        exported = daq("export", "--data", tmp_path / "new", "--tags", "a")
        assert (exported.status, len(exported.out.splitlines())) == (0, len(RAW) + 1), exported.err
        with HistoryWriter(tmp_path / "new") as writer:
            revise(writer, ["b"])
