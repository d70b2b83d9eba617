import numpy as np
import pytest
from pydantic import ValidationError

from daq.config.history import HistorySettings
from daq.core.block import Block
from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.history.integrity import verify
from tests.support.histories import START, aggregate, append, block, drain, writer_of


def fill(writer, days, first=0, step=MINUTE, tags=("a",)):
    """Returns what was dropped meanwhile."""
    random, dropped = np.random.default_rng(first), []
    for day in range(first, first + days):
        append(writer, block({tag: day + random.random(DAY // step) for tag in tags}, START + day * DAY, step))
        dropped += writer.maintain(60).dropped
    return dropped


def days_with_rows(history):
    return np.unique((history.read(["a"]).times - START - 1) // DAY).tolist()


def days_with(history, interval):
    found = aggregate(history, ["a"], START, history.last_time(), interval)
    return np.unique((found.starts[found.coverage[:, 0] == 1] - START) // DAY).tolist()


def test_nothing_is_dropped_by_default(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        assert fill(writer, 3) + fill(writer, 3, first=5000) == []


@pytest.mark.parametrize("step", [10 * SECOND, MINUTE])
def test_roll_ups_outlive_the_rows(tmp_path, step):
    with writer_of(tmp_path, ["a"], HistorySettings(keep="2d", keep_minutes="4d", keep_hours="6d")) as writer:
        dropped, history = fill(writer, 10, step=step), writer.history
        assert days_with_rows(history) == [7, 8, 9]
        assert days_with(history, MINUTE) == [5, 6, 7, 8, 9]
        assert days_with(history, HOUR) == [3, 4, 5, 6, 7, 8, 9]
        assert sum(drop.rows for drop in dropped) == 7 * DAY // step
        assert {(drop.what, drop.reason) for drop in dropped} == {(x, "age") for x in ("rows", "minutes", "hours")}
        assert history.extent()[0] == START + 3 * DAY
        for day in (3, 5):
            assert day < history.trend(["a"], START + day * DAY, START + day * DAY + MINUTE).mean[0, 0] < day + 1
        assert history.compare(block({"a": [0]}, START + 4 * DAY, step)).held == 1
    assert verify(tmp_path) == []


def test_the_periods_of_tests_are_spared(tmp_path):
    def act(kind, target, time):
        writer.append(actions=[Action(START + time, kind, target, "ana")])

    with writer_of(tmp_path, ["a"], HistorySettings(keep="1d")) as writer:
        act("test.start", "first", 2 * DAY + HOUR)
        act("test.stop", "another", 2 * DAY + 2 * HOUR)
        act("test.stop", "first", 3 * DAY + HOUR)
        act("test.start", "unfinished", 8 * DAY + 12 * HOUR)
        fill(writer, 13)
        assert days_with_rows(writer.history) == [1, 2, 3, 8, 9, 10, 11, 12]


def test_a_size_limit_drops_the_oldest_and_counts_what_an_output_lost(tmp_path):
    with writer_of(tmp_path, list("abcd"), HistorySettings(max_size="0.7MB")) as writer:
        writer.cursors.set("influx", 1000)
        writer.cursors.set("mqtt", 30 * 1440)
        dropped = fill(writer, 30, tags="abcd")
        kept = len(writer.history.read(["a"]))
        assert 5 * 1440 < kept < 20 * 1440
        assert days_with(writer.history, HOUR) == list(range(30))
        assert sum(drop.unsent["influx"] for drop in dropped) == 30 * 1440 - kept - 1000
        assert {(drop.reason, *drop.unsent) for drop in dropped} == {("size", "influx")}
        assert sum(len(batch.rows) for batch in drain(writer.history, 1000)) == kept
    assert (tmp_path / "history.db").stat().st_size <= 700_000


def test_minutes_that_outlive_their_rows_under_a_size_limit_have_no_holes(tmp_path):
    random = np.random.default_rng(0)
    with writer_of(tmp_path, ["a"]) as writer:
        for day in range(3):
            rows = block({"a": random.random(DAY // SECOND)}, START + day * DAY)
            append(writer, rows.rows(0, 40_000))
            # One part with a stop of two hours in it, which is too sparse to get its minutes at once.
            append(writer, Block.join([rows.rows(40_000, 40_120), rows.rows(47_320, 47_440)]))
            append(writer, rows.rows(47_440, None))
        writer.finish()
        writer.configure(HistorySettings(max_size="1.7MB"))
        assert (writer.finish().dropped[0].what, days_with_rows(writer.history)[0]) == ("rows", 1)
        minutes = aggregate(writer.history, ["a"], START, START + DAY, MINUTE)
    assert minutes.coverage.sum() * 60 == pytest.approx(86_400 - 7200)


def test_a_limit_that_cannot_be_met_is_reported(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        fill(writer, 4)
        marks = [("test.start", START + 12 * HOUR), ("test.stop", START + 13 * HOUR)]
        writer.append(actions=[Action(time, kind, "test", "ana") for kind, time in marks])
        writer.configure(HistorySettings(min_free="900TB"))
        upkeep = writer.maintain(60)
        assert (upkeep.over_limit, upkeep.more, upkeep.dropped[0].reason) == (True, False, "disk")
        assert days_with_rows(writer.history) == [0, 3]


def test_a_clock_that_jumps_years_ahead_drops_nothing_at_once(tmp_path):
    with writer_of(tmp_path, ["a"], HistorySettings(keep="30d")) as writer:
        fill(writer, 3)
        append(writer, block({"a": np.zeros(5000)}, START + 9000 * DAY))
        assert writer.finish().dropped == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_size": "20"}, "not a size"),
        ({"min_free": "0GB"}, "not a size"),
        ({"keep_minutes": "1d"}, "needs a 'keep'"),
        ({"keep": "9d", "keep_minutes": "1d"}, "needs a 'keep'"),
    ],
)
def test_mistaken_settings(keys, message):
    with pytest.raises(ValidationError, match=message):
        HistorySettings(**keys)


def test_sizes():
    assert HistorySettings(max_size="1.5 gb", min_free="2MiB") == HistorySettings(
        max_size=1_500_000_000, min_free=2**21
    )
