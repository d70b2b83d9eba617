"""`daq backup` and `daq verify`."""

import os
import stat
from contextlib import nullcontext

import numpy as np

from daq.history import History, HistoryWriter, backups
from tests.support.commands import daq
from tests.support.histories import append, assert_same, block, damage, writer_of

ROWS = block({"a": np.random.default_rng(1).random(9000)})


def test_a_backup_of_a_running_history_can_be_resumed(tmp_path):
    with writer_of(tmp_path / "data", ["a"]) as writer:
        append(writer, ROWS.rows(0, 310), 300)
        done = daq("backup", "--data", tmp_path / "data", tmp_path / "copy")
    assert done.status == 0
    assert "rows up to 2024-06-01T00:05:10+00:00" in done.out
    assert daq("verify", "--data", tmp_path / "copy").status == 0
    assert [path.name for path in (tmp_path / "copy").iterdir()] == ["history.db"]
    with HistoryWriter(tmp_path / "copy") as writer:
        append(writer, ROWS.rows(310, None))
        assert_same(writer.history.read(["a"]), ROWS)


def test_commits_during_a_backup_neither_enter_it_nor_restart_it(tmp_path, monkeypatch):
    monkeypatch.setattr(backups, "_PAGES_COPIED_PER_STEP", 4)
    with writer_of(tmp_path / "data", ["a"]) as writer:
        append(writer, ROWS.rows(0, 8000))
        commit = nullcontext(lambda _: append(writer, ROWS.rows(writer.position, writer.position + 1)))
        backups.backup(writer.history, tmp_path / "copy", lambda *_: commit)
        assert 8005 < writer.position < 8100
    with History(tmp_path / "copy") as copy:
        assert_same(copy.read(["a"]), ROWS.rows(0, 8000))


def test_a_backup_is_a_whole_data_folder(tmp_path):
    kept = {"reports/daily/2024-06-01.html": 0o644, "opcua-ua.key": 0o600, "opcua-ua.pem": 0o644, "trust/a.der": 0o640}
    kept["reports/damaged-mirrors.html"] = 0o644
    left = [
        "daemon.json",
        "damaged-20240602T071502.118204Z/history.db-wal",
        "backups/old/history.db",
        "reports/.daily.html.7.part",
    ]
    HistoryWriter(tmp_path).close()
    for name in (*kept, *left):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
        (tmp_path / name).chmod(kept.get(name, 0o644))
    (tmp_path / "trust").chmod(0o700)
    (tmp_path / "trust/b.der").symlink_to("a.der")
    os.mkfifo(tmp_path / "pipe")
    done = daq("backup", "--data", tmp_path, copy := tmp_path / "backups/new")
    assert (done.status, done.err) == (0, "")
    files = {str(path.relative_to(copy)) for path in copy.rglob("*") if not path.is_dir()}
    assert files == {*kept, "trust/b.der", "history.db"}
    assert {(copy / name).read_text(): stat.S_IMODE((copy / name).stat().st_mode) for name in kept} == kept
    assert (stat.S_IMODE((copy / "trust").stat().st_mode), os.readlink(copy / "trust/b.der")) == (0o700, "a.der")


def test_a_backup_overwrites_no_other_file_and_says_what_it_left_out(tmp_path):
    HistoryWriter(data := tmp_path / "data").close()
    for folder in (data, tmp_path):
        (folder / "notes.txt").write_text(str(folder))
        (folder / "same.txt").write_text("same")
    (data / "reports").mkdir()
    (tmp_path / "reports").touch()
    done = daq("backup", "--data", data, tmp_path)
    assert (done.status, done.err.count("Not copied")) == (0, 2)
    assert "notes.txt: the backup's folder has another file of that name" in done.err
    assert (tmp_path / "notes.txt").read_text() == str(tmp_path)


def test_a_backup_overwrites_no_history(tmp_path):
    HistoryWriter(tmp_path).close()
    done = daq("backup", "--data", tmp_path, tmp_path)
    assert done.status == 2
    assert "holds a history already" in done.err


def test_verify_names_what_is_damaged(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, ROWS.rows(0, 300))
    damage(tmp_path, "chunks", "id = 65537")
    done = daq("verify", "--data", tmp_path)
    assert done.status == 1
    assert "the values of tag a, from 2024-06-01T00:00:01+00:00 to 2024-06-01T00:05:00+00:00" in done.out


def test_a_wiped_page_is_found_and_the_rest_still_exports(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, ROWS)
    with (tmp_path / "history.db").open("r+b") as file:
        file.seek(-8 * 4096, 2)
        file.write(bytes(4096))
    assert daq("verify", "--data", tmp_path).status == 1
    done = daq("export", "--data", tmp_path)
    cells = [line.partition(",")[2] for line in done.out.splitlines()[1:]]
    assert len(cells) == 9000
    assert 0 < cells.count("") < 9000
    assert all(abs(float(cell) - value) < 1e-12 for cell, value in zip(cells, ROWS.values[:, 0], strict=True) if cell)
    assert "history damaged" in done.err
