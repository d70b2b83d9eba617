"""A writer that starts on a disk with no room for a folder."""

import errno
import os
from contextlib import contextmanager

import pytest

from daq.history import HistoryFull, HistoryInUse, HistoryWriter
from tests.support.histories import append, assert_same, block, revise, writer_of

ROWS = block({"a": [1, 2, 3]})


@contextmanager
def no_room(code=errno.ENOSPC):
    def mkdir(path, *_):
        number = errno.EEXIST if os.path.exists(path) else code
        raise OSError(number, os.strerror(number))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "mkdir", mkdir)
        yield


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT])
def test_the_folder_is_made_and_locked_once_there_is_room(tmp_path, code):
    with no_room(code):
        writer = HistoryWriter(tmp_path / "data", set_aside=True)
        with pytest.raises(HistoryFull):
            revise(writer, ["a"])
    with writer:
        revise(writer, ["a"])
        append(writer, ROWS)
        assert_same(writer.history.read(["a"]), ROWS)
        with pytest.raises(HistoryInUse):
            HistoryWriter(tmp_path / "data")


def test_a_history_that_another_made_meanwhile_is_neither_read_nor_written(tmp_path):
    with no_room():
        late = HistoryWriter(tmp_path / "data", set_aside=True)
    with late:
        with writer_of(tmp_path / "data", ["a"]) as other:
            append(other, ROWS)
        with pytest.raises(HistoryInUse, match="restart"):
            revise(late, ["a"])
        assert late.history.position() == 0


def test_an_unreadable_file_is_moved_once_there_is_room(tmp_path):
    (tmp_path / "history.db").write_bytes(rubbish := b"rubbish" * 1000)
    with no_room():
        writer = HistoryWriter(tmp_path, set_aside=True)
        assert writer.history.last_time() is None
        with pytest.raises(HistoryFull):
            revise(writer, ["a"])
    with writer:
        revise(writer, ["a"])
        append(writer, ROWS)
        assert_same(writer.history.read(["a"]), ROWS)
    assert (writer.set_aside_as / "history.db").read_bytes() == rubbish
