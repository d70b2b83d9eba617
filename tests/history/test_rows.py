"""What goes in comes out, whether it waits in the journal or is sealed."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.quality import HELD, Reason, bad, uncertain
from daq.core.tags import TagInfo
from daq.core.times import HOUR, SECOND, parse_time
from daq.history import History, HistoryError, HistoryWriter, chunks
from daq.history.layout import Cells
from tests.support.histories import START, append, assert_same, block, revise, writer_of

NUMBERS = st.one_of(
    st.floats(),
    st.floats(width=32),
    st.integers(-(2**31) - 1, 2**31 + 1).map(float),
    st.integers(-9999, 9999).map(lambda count: count / 100),
    st.integers(-9999, 9999).map(lambda count: float(np.float32(count / 10))),
)


@given(arrays(np.float64, (2, 3, 40), elements=NUMBERS), arrays(np.uint8, (2, 3, 40)))
def test_a_chunk_loses_nothing(values, quality):
    cells, gain, offset = Cells(values[0], quality[0], values[1], quality[1]), np.array([1, 0.1, 2]), np.zeros(3)
    data = b"".join(plane.tobytes() for plane in chunks.encode(cells, gain, offset))
    for found, expected in zip(chunks.Chunk(data, 40, gain, offset).cells(), cells, strict=True):
        np.testing.assert_array_equal(found, expected)
        assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()


@pytest.mark.parametrize("size", [1, 50, 200])
def test_rows_read_the_same_before_and_after_sealing(tmp_path, size):
    noise = np.random.default_rng(1).normal(size=200)
    counts = np.rint(noise * 1000)
    odd = np.resize([np.inf, -np.inf, -0.0, 5e-324, 2.0**53 + 2, np.nan, -(2.0**31)], 200)
    raw = block({"scaled": counts, "lying": counts, "odd": odd, "rejected": np.where(noise > 1, -9999, noise)})
    raw.quality[5, 0], raw.spans[7] = HELD, SECOND // 2
    columns = {"scaled": counts * 0.1 - 273.15, "lying": counts / 3, "odd": odd}
    columns |= {"rejected": np.where(noise > 1, np.nan, noise), "total": noise + 1e9, "compact": noise}
    results = replace(block(columns), spans=raw.spans)
    results.values[0, 5], results.values[1, 5], results.quality[9, 4] = 1e300, 1e-300, uncertain(Reason.FROZEN)
    points = [TagInfo(name, origin="point", linear=(0.1, -273.15)) for name in ("scaled", "lying")]
    tags = [*points, "odd", "rejected", TagInfo("total"), TagInfo("compact", compact=True)]
    expected = replace(results, values=results.values.copy())
    expected.values[2:, 5] = noise[2:].astype(np.float32)
    with writer_of(tmp_path, tags) as writer:
        for first in range(0, 200, size):
            writer.append(raw.rows(first, first + size), results.rows(first, first + size))
        for _ in ("journal", "sealed"):
            assert_same(writer.history.read(results.tags), expected)
            assert_same(writer.history.read(raw.tags, raw=True), raw)
            assert_same(writer.history.last_row(), expected.rows(199, 200))
            assert (writer.history.read(["total"], raw=True).quality == bad(Reason.NO_DATA)).all()
            writer.finish()
    assert results.values[2, 5] == noise[2]


def test_periods_and_bounded_blocks_across_many_tags(tmp_path):
    values = np.random.default_rng(2).integers(0, 99, (600, 300))
    rows = block({f"t{index}": column for index, column in enumerate(values)})
    wanted = ("t599", "t0", "absent", "t513", "t0")
    with writer_of(tmp_path, rows.tags) as writer:
        append(writer, rows.rows(0, 10), 5)
        append(writer, rows.rows(10, 290))
        append(writer, rows.rows(290, 300), 1)
        history, period = writer.history, (START + 3 * SECOND, START + 295 * SECOND)
        assert_same(history.read(wanted, *period), rows.select(wanted).rows(3, 295))
        pieces = list(history.blocks(wanted, *period, max_values=500))
        assert max(map(len, pieces)) == 100
        assert_same(Block.join(pieces), rows.select(wanted).rows(3, 295))
        assert (history.first_time(), history.extent()) == (START + SECOND, (START, START + 300 * SECOND))
        assert not len(history.read(wanted, START + HOUR))


def test_a_converted_reading_is_stored_once(tmp_path):
    readings = np.random.default_rng(3).normal(600, 1, 6000).astype(np.float32).astype(np.float64)
    raw, results, sizes = block({"t": readings}), block({"t": readings * 1.8 - 273.15}), []
    for name, linear in (("hinted", (1.8, -273.15)), ("plain", None)):
        with writer_of(tmp_path / name, [TagInfo("t", origin="point", linear=linear)]) as writer:
            writer.append(raw, results)
            with writer.history.snapshot() as snapshot:
                sizes.append(sum(part.size for part in snapshot.find_parts("level = 0")) / 6000)
    assert sizes[0] < 2.5 < 4 < sizes[1]


def test_a_clock_that_steps_back_overwrites_nothing(tmp_path):
    rows = block({"a": [1, 2, 3]})
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, rows)
    with HistoryWriter(tmp_path) as writer:
        late = block({"a": [8, 9]}, START + 2 * SECOND)
        with pytest.raises(HistoryError, match="times must rise"):
            writer.append(late, late, [Event(START, "clock", "host")])
        assert_same(writer.history.read(["a"]), rows)
        assert writer.history.events() == []
        append(writer, late.rows(1, 2))
        assert writer.history.read(["a"]).values[:, 0].tolist() == [1, 2, 3, 9]


def test_a_tag_keeps_its_identity_across_revisions(tmp_path):
    with writer_of(tmp_path, ["a", TagInfo("b", "degC", origin="point")]) as writer:
        append(writer, block({"a": [1], "b": [2]}))
        assert revise(writer, ["c", "a"]) == revise(writer, ["c", "a"]) == 2
        append(writer, block({"c": [3], "a": [4]}, START + SECOND))
        for _ in ("journal", "sealed"):
            found = writer.history.read(["a", "b", "c"])
            np.testing.assert_array_equal(found.values, [[1, 2, np.nan], [4, np.nan, 3]])
            assert found.quality[0, 2] == found.quality[1, 1] == bad(Reason.NO_DATA)
            writer.finish()
        assert list(writer.history.tags()) == ["c", "a", "b"]
        assert writer.history.tags()["b"].unit == "degC"
        assert list(writer.history.tags(1)) == ["a", "b"]
        with pytest.raises(ValueError, match="'b' is not in the current revision"):
            append(writer, block({"b": [5]}, START + HOUR))


@pytest.mark.parametrize("zone", [ZoneInfo("Europe/Madrid"), timezone(timedelta(hours=-8))])
def test_a_revision_keeps_the_plant(tmp_path, zone):
    tags = [TagInfo("mode", "", "Mode ☀", "point", ("x",), ("off", "on"), True, False, (2.0, 1.0), "stamp", True)]
    with HistoryWriter(tmp_path) as writer:
        for table in (b"\xff\x00", b"\xff\x00", b"new"):
            writer.record_revision(text="név: 1", site="Almería", zone=zone, tags=tags, files={"cp.csv": table}, time=7)
    with History(tmp_path) as history:
        assert [(r.number, r.time, r.text, r.site, r.zone) for r in history.revisions()] == [
            (number, 7, "név: 1", "Almería", zone) for number in (1, 2)
        ]
        assert (history.files(1), history.files()) == ({"cp.csv": b"\xff\x00"}, {"cp.csv": b"new"})
        assert list(history.tags().values()) == tags


def test_events_and_actions_by_period_kind_and_count(tmp_path):
    events = [Event(START + index, ("alarm", "link")[index % 2], f"s{index % 3}", {"n": index}) for index in range(6)]
    action = Action(START + 2, "alarm.ack", "s0", "ana", "seen", {"list": [1, None]})
    with HistoryWriter(tmp_path) as writer:
        writer.append(events=events[3:], actions=[action])
        writer.append(events=events[:3])
        history = writer.history
        assert history.events() == events
        assert history.events(START + 1, START + 4, "alarm") == [events[2], events[4]]
        assert history.events(kind=["link", "alarm"], latest=2) == events[4:]
        assert history.events(subject="s1") == [events[1], events[4]]
        assert history.actions(kind="alarm.ack", target="s0") == [action]
        assert list(history.entries()) == [*events[:2], action, *events[2:]]
        assert history.last_time() is history.first_time() is history.extent() is None


def test_odd_details_do_not_cost_the_commit(tmp_path):
    details = {"text": "a\ud800", "value": np.float64(1.5), "count": np.int64(2), "gap": float("nan")}
    with HistoryWriter(tmp_path) as writer:
        writer.append(events=[Event(START, "text", "t", details)])
        assert writer.history.events()[0].details == {"text": "a?", "value": 1.5, "count": 2, "gap": None}


def test_replay_learns_which_rows_are_held_conflict_or_are_new(tmp_path):
    rows = block({"a": [1, np.nan, 3, 4, 5]})
    with writer_of(tmp_path, ["a"]) as writer:
        history = writer.history
        assert history.compare(rows).new.all()
        append(writer, rows.rows(0, 3))
        assert (history.compare(rows).held.sum(), history.compare(rows).conflict) == (3, None)
        changed = history.compare(block({"a": [1, np.nan, 3.5, 4]}))
        assert changed.held.tolist() == [True, True, False, False]
        assert "00:00:03+00:00: it has 3 for a, not 3.5" in changed.conflict
        assert "no row at 2024-06-01T00:00:01.500" in history.compare(block({"a": [1]}, START + SECOND // 2)).conflict
        assert "no reading for b" in history.compare(block({"b": [1]})).conflict


def test_other_threads_read_and_store_while_it_writes_and_seals(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.history.sealing.JOURNAL_ROWS", 16)
    rows, done = block({"a": np.arange(200), "b": -np.arange(200)}), threading.Event()

    def watch(name):
        while True:
            finished, found = done.is_set(), writer.history.read(rows.tags)
            assert_same(found, rows.rows(0, len(found)))
            writer.store.set(name, {"rows": len(found)})
            if finished:
                return
            done.wait(0.005)

    with writer_of(tmp_path, rows.tags) as writer, ThreadPoolExecutor() as pool:
        watchers = [pool.submit(watch, name) for name in "xy"]
        try:
            for first in range(0, 200, 2):
                append(writer, rows.rows(first, first + 2))
                writer.maintain(0)
        finally:
            done.set()
        for watcher in watchers:
            watcher.result()
        writer.store.delete("y")
        assert (writer.history.stored("x"), writer.store.get("y", 0)) == ({"rows": 200}, 0)


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize("live", [False, True])
def test_the_extent_leaves_out_a_first_boot_in_1970_but_no_old_log(tmp_path, live, sealed):
    boot, set_at = 3600 * SECOND, parse_time("2026-06-21T12:00Z")
    with writer_of(tmp_path, ["a"]) as writer:
        writer.append(events=[Event(boot, "daemon", "started")] if live else [])
        append(writer, block({"a": [1, 2]}, boot))
        assert writer.history.extent() == (boot, boot + 2 * SECOND)
        append(writer, block({"a": [3, 4]}, set_at))
        if sealed:
            writer.finish()
        assert writer.history.extent() == (set_at if live else boot, set_at + 2 * SECOND)
        assert writer.history.read(["a"]).values.ravel().tolist() == [1, 2, 3, 4]


def test_a_long_list_of_tags_comes_back_whole_whatever_its_descriptions_hold(tmp_path):
    infos = [TagInfo(f"t{number}", "kW", '},{"name":"x"}' * (number % 9), "point") for number in range(2000)]
    with writer_of(tmp_path, infos) as writer:
        assert list(writer.history.tags().values()) == infos
