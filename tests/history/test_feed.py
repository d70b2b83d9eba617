"""Cursors, restarts and recalculation."""

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.tags import TagInfo
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.history import Backlog, HistoryError, HistoryWriter
from daq.history.integrity import verify
from tests.support.histories import START, aggregate, append, assert_same, block, drain, revise, writer_of


@pytest.mark.parametrize("seed", range(4))
def test_a_cursor_gets_everything_once_whenever_sealing_happens(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("daq.history.sealing.JOURNAL_ROWS", 20)
    monkeypatch.setattr("daq.history.feed._LOG_ENTRIES", 3)
    monkeypatch.setattr("daq.history.feed._READ_AHEAD_VALUES", 100)
    random, rows = np.random.default_rng(seed), block({"a": np.arange(900), "b": np.arange(900) / 7})
    events, batches, cursor, done = [], [], 0, 0
    with writer_of(tmp_path, rows.tags) as writer:
        while done < len(rows):
            some = rows.rows(done, done + random.choice([0, 1, 1, 9, 9, 9, 140]))
            new = [Event(START + int(t) * SECOND, "e", str(done)) for t in done + random.integers(-5, 20, done % 7)]
            writer.append(some, some, new)
            done, events = done + len(some), events + new
            writer.maintain(0)
            batches.append(writer.history.changes(cursor, max_values=30))
            cursor = batches[-1].cursor
            assert writer.history.backlog(cursor).rows == done - sum(len(batch.rows) for batch in batches)
        batches += drain(writer.history, cursor, max_values=30)
        assert batches[-1].cursor == writer.position
    assert_same(Block.join([batch.rows for batch in batches if len(batch.rows)]), rows)
    assert [event for batch in batches for event in batch.events] == events
    assert max(len(batch.rows) for batch in batches) == 15
    assert max(len(batch.events) for batch in batches) == 3


def test_backlog_and_a_cursor_from_another_history(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, block({"a": np.arange(210)}), 200)
        history = writer.history
        assert history.backlog(50) == Backlog(160, 160 * SECOND)
        assert history.backlog(209) == Backlog(1, SECOND)
        assert history.backlog(210) == Backlog(0, 0)
        assert not history.changes(210)
        assert history.changes(9999).rows.values[0, 0] == 0


def test_events_after_a_cursor_come_without_rows(tmp_path):
    events = [Event(START, kind, "x") for kind in ("alarm", "link", "alarm", "alarm")]
    with writer_of(tmp_path, ["a"]) as writer:
        writer.append(events=events)
        append(writer, block({"a": [1]}))
        assert writer.history.events_after(0, "alarm", limit=2) == ([(1, events[0]), (3, events[2])], 3)
        assert writer.history.events_after(3, "alarm", limit=2) == ([(4, events[3])], 5)


def test_a_restart_gets_the_state_and_the_inputs_after_it(tmp_path):
    raw = block({"a": np.arange(10)})
    results = block({"a": np.arange(10) * 2})
    backdated = Action(START, "alarm.ack", "hot", "ana")
    with writer_of(tmp_path, ["a"]) as writer:
        for row in range(10):
            extra = {"state": b"after %d" % row} if row < 3 else {"actions": [backdated]} if row == 6 else {}
            writer.append(raw.rows(row, row + 1), results.rows(row, row + 1), [Event(START, "e", "x")], **extra)
            if row == 7:
                writer.finish()
    with HistoryWriter(tmp_path) as writer:
        writer.replace_results(results.rows(0, 5))
        states = writer.history.saved_states()
        steps = list(writer.history.inputs_since(states[0].position))
    assert [state.data for state in states] == [b"after 2", b"after 1"]
    assert [(rows.values[:, 0].tolist(), actions) for rows, actions in steps] == [
        ([3, 4, 5], []),
        ([], [backdated]),
        ([6, 7], []),
        ([8, 9], []),
    ]


def test_recalculation_replaces_results_only_and_reaches_outputs(tmp_path):
    step, count = 10 * SECOND, 3 * 8640
    rows = block({"a": np.full(count, 10), "b": np.full(count, 1)}, step=step)
    alarm, note = Event(START + HOUR, "alarm", "hot"), Action(START + 4 * DAY, "history.recalc", "a", "ana")
    with writer_of(tmp_path, rows.tags) as writer:
        append(writer, rows.rows(0, -20))
        writer.maintain(60)
        append(writer, rows.rows(-20, None))
        cursor, history = writer.append(events=[alarm]), writer.history
        revise(writer, [TagInfo("a", origin="point", linear=(2, 0)), "b", TagInfo("new")])
        better = block({"a": np.full(count, 20), "new": np.full(count, 5)}, step=step)
        writer.replace_results(better.rows(4320, 8640))
        later = block({"a": [7], "b": [7]}, START + 3 * DAY, step)
        append(writer, later)
        writer.replace_results(better.rows(-10, None), actions=[note])
        assert history.backlog(cursor).rows == 4320 + 1 + 10
        for _ in ("at once", "after the hours are made again"):
            days = aggregate(history, ["a", "b", "new"], START, START + 2 * DAY, DAY)
            np.testing.assert_array_equal(days.mean, [[15, 1, 5], [10, 1, np.nan]])
            assert days.coverage.tolist() == [[1, 1, 0.5], [1, 1, 0]]
            assert aggregate(history, ["a"], START + 719 * MINUTE, START + 721 * MINUTE, MINUTE).mean.tolist() == [
                [10],
                [20],
            ]
            assert_same(history.read(rows.tags, raw=True), Block.join([rows, later]))
            batches = drain(history, cursor, max_values=3000)
            sent = np.concatenate([batch.rows.column("a")[0] for batch in batches])
            assert sent.tolist() == [20] * 4320 + [7] + [20] * 10
            assert [batch.corrected for batch in batches][-3:] == [True, False, True]
            writer.finish()
        assert (history.events(), history.actions(), batches[-1].actions) == ([alarm], [note], [note])
        with pytest.raises(HistoryError, match="other rows than these"):
            writer.replace_results(block({"a": [1, 2]}, step=2 * step))
    assert verify(tmp_path) == []
