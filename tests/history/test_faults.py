"""Kills, damage, a full disk and files that are not ours."""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from daq.core.events import Event
from daq.core.quality import Reason, bad
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.history import History, HistoryError, HistoryFull, HistoryInUse, HistoryUnreadable, HistoryWriter
from daq.history.integrity import verify
from tests.support.environment import ROOT
from tests.support.histories import START, aggregate, append, assert_same, block, damage, drain, writer_of

DAMAGED = bad(Reason.DAMAGED)
ENDLESS_WRITER = """
import itertools, sys
import numpy as np
from daq.config.history import HistorySettings
from daq.core.events import Event
from daq.core.times import HOUR
from daq.history import sealing
from tests.support.histories import START, block, writer_of

sealing.JOURNAL_ROWS = 4
tags = [f"t{index}" for index in range(520)]
writer = writer_of(sys.argv[1], tags, HistorySettings(keep="1d"))
for row in itertools.count(((writer.last_time or START) - START) // (3 * HOUR)):
    rows = block(dict.fromkeys(tags, [row]), START + row * 3 * HOUR, 3 * HOUR)
    writer.append(rows, rows, [Event(START + row, "row", str(row))], state=b"%d" % row)
    print(row, flush=True)
    writer.maintain(0.02)
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_kill_9_at_any_moment_loses_and_doubles_nothing(tmp_path):
    moments = random.Random(1)
    for _ in range(int(os.environ.get("DAQ_TEST_KILLS", "6"))):
        with subprocess.Popen(
            [sys.executable, "-c", ENDLESS_WRITER, tmp_path], stdout=subprocess.PIPE, cwd=ROOT
        ) as child:
            try:
                reported = [child.stdout.readline() for _ in range(8)]
                with pytest.raises(HistoryInUse):
                    HistoryWriter(tmp_path)
                time.sleep(moments.random() / 10)
            finally:
                child.kill()
            committed = int([*reported, *child.stdout.read().split()][-1]) + 1
        assert verify(tmp_path) == []
        with History(tmp_path) as history:
            count = (history.last_time() - START) // (3 * HOUR)
            assert count in (committed, committed + 1)
            assert [int(event.subject) for event in history.events()] == list(range(count))
            assert int(history.saved_states()[0].data) == count - 1
            kept = history.read(["t0", "t519"]).values
            assert len(kept) >= 8
            assert kept.tolist() == [[row, row] for row in range(count - len(kept), count)]
            summary = aggregate(history, ["t519"], None, None, 3 * HOUR)
            assert (summary.mean[:, 0].tolist(), set(summary.coverage.flat)) == (list(range(count)), {1})


def test_a_writer_stopped_after_any_step_of_upkeep_resumes(tmp_path):
    rows = block({f"t{index}": np.arange(60) + index for index in range(520)}, step=HOUR)
    with writer_of(tmp_path / "start", rows.tags) as writer:
        append(writer, rows.rows(0, 30))
    for steps in range(1, 7):
        folder = shutil.copytree(tmp_path / "start", tmp_path / str(steps))
        with HistoryWriter(folder) as writer:
            for _ in range(steps):
                writer.maintain(0)
        with HistoryWriter(folder) as writer:
            append(writer, rows.rows(30, 60))
            writer.finish()
            assert_same(writer.history.read(rows.tags), rows)
            with writer.history.snapshot() as snapshot:
                left = "SELECT (SELECT count(*) FROM journal), (SELECT count(*) FROM parts WHERE NOT ready)"
                assert snapshot.connection.execute(left).fetchone() == (0, 0)


@pytest.fixture
def folder(tmp_path):
    """Two days of 40 tags, sealed and rolled up, then three rows in the journal."""
    rows = block({f"t{index}": np.full(17_283, index) for index in range(40)}, step=10 * SECOND)
    with writer_of(tmp_path, rows.tags) as writer:
        append(writer, rows.rows(0, -3), 1440)
        writer.append(events=[Event(START, "alarm", "hot")], state=b"older")
        writer.store.set("notified", True)
        writer.finish()
        writer.append(rows.rows(-3, None), rows.rows(-3, None), state=b"newer")
    return tmp_path


def test_a_damaged_chunk_spoils_only_its_own_values(folder):
    damage(folder, "chunks", "id = 65536 + 1")
    with HistoryWriter(folder) as writer:
        found = writer.history.read(["t1", "t39"])
        assert np.argwhere(found.quality == DAMAGED).tolist() == [[row, 0] for row in range(1440)]
        assert np.isnan(found.values[:1440, 0]).all()
        assert (found.values[1440:] == [1, 39]).all()
        assert sum(len(batch.rows) for batch in drain(writer.history, 1000)) == 17_283 - 1000
        assert [str(damage) for damage in writer.maintain().damage] == [
            "the values of tags t0 to t31, from 2024-06-01T00:00:10+00:00 to 2024-06-01T04:00:00+00:00"
        ]
        assert writer.maintain().damage == []


def test_a_damaged_journal_row_is_sealed_as_damaged(folder):
    damage(folder, "journal", "id = (SELECT min(id) FROM journal)")
    with HistoryWriter(folder) as writer:
        for _ in ("journal", "sealed"):
            assert writer.history.read(["t5"], START + 2 * DAY).quality[:, 0].tolist() == [DAMAGED, 0, 0]
            writer.finish()
        assert len(writer.history.damage()) == 1


def test_neighbouring_damaged_rows_of_the_journal_are_one_finding(tmp_path):
    rows = block({"a": np.arange(8)}, step=SECOND)
    with writer_of(tmp_path, rows.tags) as writer:
        append(writer, rows, 1)
    for row in (1, 2, 3, 6):
        damage(tmp_path, "journal", f"id = (SELECT id FROM journal ORDER BY id LIMIT 1 OFFSET {row})")
    assert [str(each) for each in verify(tmp_path)] == [
        "the values of tag a, from 2024-06-01T00:00:02+00:00 to 2024-06-01T00:00:04+00:00",
        "the values of tag a, from 2024-06-01T00:00:07+00:00 to 2024-06-01T00:00:07+00:00",
    ]


def test_a_wiped_page_of_the_journal_stops_neither_sealing_nor_sweeping(tmp_path):
    rows = block({f"t{index}": column for index, column in enumerate(np.random.default_rng(1).random((100, 400)))})
    with writer_of(tmp_path, rows.tags) as writer:
        append(writer, rows.rows(0, 100), 25)
    with (tmp_path / "history.db").open("r+b") as file:
        file.seek(-15 * 4096, 2)
        file.write(bytes(4096))
    with HistoryWriter(tmp_path) as writer:
        assert writer.finish().damage
        for first in (100, 200, 300):
            append(writer, rows.rows(first, first + 100), 25)
            writer.finish()
        found = writer.history.read(rows.tags)
        assert ((found.values == rows.values) | (found.quality == DAMAGED)).all()
        assert 0 < (found.quality[:, 0] == DAMAGED).sum() < 10
        with writer.history.snapshot() as snapshot:
            assert snapshot.connection.execute("SELECT count(*) FROM journal WHERE id > 301 * 1024").fetchone() == (0,)


def test_a_damaged_roll_up_is_made_up_from_the_rows(folder):
    damage(folder, "chunks", "id / 65536 IN (SELECT id FROM parts WHERE level > 0)")
    with History(folder) as history:
        days = aggregate(history, ["t7"], START, START + 2 * DAY, DAY)
        assert (days.mean.tolist(), days.coverage.tolist()) == ([[7], [7]], [[1], [1]])
        assert history.damage()


def test_the_previous_state_stands_in_for_a_damaged_one(folder):
    damage(folder, "states", "position = (SELECT max(position) FROM states)")
    with History(folder) as history:
        (state,) = history.saved_states()
        assert state.data == b"older"
        assert [len(rows) for rows, _ in history.inputs_since(state.position)] == [3]


@pytest.mark.parametrize(
    "where",
    [
        *((table,) for table in ("revisions", "documents", "layouts", "log", "states", "store")),
        ("chunks", "id = 65536"),
        ("parts", "id = 1", "first_time"),
        ("scans", "1", "span"),
    ],
    ids=lambda where: where[0],
)
def test_damage_anywhere_is_found_and_stops_nothing(folder, where):
    damage(folder, *where)
    assert verify(folder)
    with writer_of(folder, [f"t{index}" for index in range(40)]) as writer:
        append(writer, block({"t3": [3]}, START + 5 * DAY))
        writer.finish()
        found = writer.history.read(["t3"])
        assert ((found.values == 3) | (found.quality == DAMAGED)).all()
        assert found.values[-1] == 3
        assert drain(writer.history)[-1].cursor == writer.position
        assert set(aggregate(writer.history, ["t3"], START + DAY, START + 2 * DAY, MINUTE).mean.flat) == {3}


def test_a_full_disk_is_a_distinct_error_and_writing_resumes(tmp_path):
    rows = block({"a": np.random.default_rng(1).random(4000)})
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, rows.rows(0, 700), 25)
        # SQLite treats its page limit as it treats ENOSPC.
        writer._database.connection.execute("PRAGMA max_page_count = 1")
        with pytest.raises(HistoryFull, match="is full"):
            writer.maintain(60)
        with pytest.raises(HistoryFull):
            append(writer, rows.rows(700, None))
        assert_same(writer.history.read(["a"]), rows.rows(0, 700))
        writer._database.connection.execute("PRAGMA max_page_count = 1000000")
        append(writer, rows.rows(700, None))
        writer.finish()
        assert_same(writer.history.read(["a"]), rows)
        assert writer.position == 4000


@pytest.mark.parametrize(
    ("change", "message"), [("user_version = 2", "from a newer heliodaq"), ("application_id = 0", "another program")]
)
def test_a_newer_or_foreign_file_is_refused_untouched(tmp_path, change, message):
    HistoryWriter(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "history.db")) as connection:
        connection.execute(f"PRAGMA {change}")
    before = contents(tmp_path)
    for attempt in (History, verify, lambda folder: HistoryWriter(folder, set_aside=True)):
        with pytest.raises(HistoryError, match=message):
            attempt(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("spoil", [lambda data: b"", lambda data: b"junk" + data[4:], lambda data: data[:9000]])
def test_an_unreadable_file_is_set_aside_only_when_asked(tmp_path, spoil):
    HistoryWriter(tmp_path).close()
    file = tmp_path / "history.db"
    file.write_bytes(spoiled := spoil(file.read_bytes()))
    with pytest.raises(HistoryUnreadable):
        HistoryWriter(tmp_path)
    assert contents(tmp_path) == {"history.db": spoiled}
    assert verify(tmp_path)
    with HistoryWriter(tmp_path, set_aside=True) as writer:
        assert contents(writer.set_aside_as) == {"history.db": spoiled}
        assert writer.append(events=[Event(START, "history", "new")]) == 1


def test_starting_anew_keeps_readers_and_cursors_working(tmp_path):
    rows = block({"a": [1, 2, 3]})
    with writer_of(tmp_path, ["a"]) as writer, History(tmp_path) as outside:
        append(writer, rows.rows(0, 2))
        aside = writer.start_anew()
        append(writer, rows.rows(2, 3))
        assert_same(outside.changes(2).rows, rows.rows(2, 3))
    with History(aside) as old:
        assert_same(old.read(["a"]), rows.rows(0, 2))


READ_WITHOUT_RIGHTS = """
import os, sys
from daq.history import History
if os.getuid() == 0:
    os.setuid(65534)
for folder in sys.argv[1:]:
    assert not os.access(folder, os.W_OK)
    with History(folder) as history:
        print(history.read(["a"]).values.sum())
"""


def test_reading_needs_no_right_to_write():
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        with writer_of(root / "closed", ["a"]) as writer:
            append(writer, block({"a": [1, 2]}))
        with writer_of(root / "live", ["a"]) as writer:
            append(writer, block({"a": [3, 4]}))
            subprocess.run(["cp", "-r", root / "live", root / "crashed"], check=True)
            shutil.copytree(root / "crashed", root / "no-index", ignore=shutil.ignore_patterns("*-shm"))
            folders = sorted(root.iterdir())
            for path in [root, *root.rglob("*")]:
                path.chmod(0o555)
            done = subprocess.run([sys.executable, "-c", READ_WITHOUT_RIGHTS, *folders], capture_output=True, text=True)
            assert done.stdout.split() == ["3.0", "7.0", "7.0", "7.0"], done.stderr
