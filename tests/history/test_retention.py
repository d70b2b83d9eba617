import numpy as np
import pytest
from pydantic import ValidationError

from daq.config.history import HistorySettings
from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.history.integrity import verify
from tests.support.histories import START, aggregate, append, block, drain, revise, writer_of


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
        # Rows a minute apart are smaller than their minutes would be, and stay in their place.
        first = 5 if step == MINUTE else 7
        assert days_with_rows(history) == list(range(first, 10))
        assert days_with(history, MINUTE) == [5, 6, 7, 8, 9]
        assert days_with(history, HOUR) == [3, 4, 5, 6, 7, 8, 9]
        assert sum(drop.rows for drop in dropped) == first * DAY // step
        levels = ("rows", "hours") if step == MINUTE else ("rows", "minutes", "hours")
        assert {(drop.what, drop.reason) for drop in dropped} == {(level, "age") for level in levels}
        assert history.extent()[0] == START + 3 * DAY
        for day in (3, 5):
            assert day < history.trend(["a"], START + day * DAY, START + day * DAY + MINUTE).mean[0, 0] < day + 1
        assert history.compare(block({"a": [0]}, START + 4 * DAY, step)).dropped.all()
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


@pytest.mark.parametrize("limit", [{"min_free": "900TB"}, {"max_size": "0.05MB"}])
def test_nothing_is_dropped_for_a_limit_that_cannot_be_met(tmp_path, limit):
    with writer_of(tmp_path, ["a"]) as writer:
        fill(writer, 4)
        writer.configure(HistorySettings(**limit))
        upkeep = writer.maintain(60)
        assert f"{next(iter(limit))} cannot be met" in upkeep.limit_trouble
        assert (upkeep.more, upkeep.dropped, days_with_rows(writer.history)) == (False, [], [0, 1, 2, 3])
        writer.configure(HistorySettings())
        assert writer.maintain(60).limit_trouble == ""


def test_a_chattering_alarm_is_reported_long_before_it_could_push_out_the_measurements(tmp_path):
    with writer_of(tmp_path, list("abcd"), HistorySettings(max_size="1.5MB")) as writer:
        troubles, kept = [], []
        for day in range(60):
            fill(writer, 1, day, tags="abcd")
            chatter = [Event(START + day * DAY + n, "alarm", "level", {"state": "returned"}) for n in range(200)]
            writer.append(events=chatter)
            troubles.append(writer.maintain(60).limit_trouble)
            kept.append(len(days_with_rows(writer.history)))
        warned, stopped = (next(day for day in range(60) if word in troubles[day]) for word in ("quarter", "half"))
        assert 0 < warned < stopped
        assert all(troubles[warned:])
        assert min(kept[warned:]) >= 10
        assert kept[-1] == kept[stopped] + 59 - stopped


@pytest.mark.parametrize("leap", [25 * DAY, 9000 * DAY])
def test_a_leap_of_the_clock_ages_nothing(tmp_path, leap):
    with writer_of(tmp_path, ["a"], HistorySettings(keep="10d", keep_minutes="10d")) as writer:
        fill(writer, 7)
        append(writer, Block.join([block({"a": [0] * 200}, START + at) for at in (7 * DAY, 7 * DAY + leap)]))
        # Another layout ends the day that was being gathered, as a reload does.
        revise(writer, ["a", "b"])
        append(writer, block({"a": [0] * 200, "b": [0] * 200}, START + 8 * DAY + leap))
        assert writer.finish().dropped == []
        dropped = fill(writer, 6, first=9 + leap // DAY, tags="ab")
        assert 0 < sum(drop.rows for drop in dropped) < 7 * 1440


@pytest.mark.parametrize("step", [5 * SECOND, 10 * SECOND, 20 * SECOND, MINUTE, 5 * MINUTE])
def test_keep_never_makes_the_file_larger(tmp_path, step):
    random = np.random.default_rng(0)
    with writer_of(tmp_path, list("abcdefgh")) as writer:
        walks = {tag: np.cumsum(random.normal(size=6 * DAY // step)).round(2) for tag in "abcdefgh"}
        append(writer, block(walks, step=step))
        writer.finish()
        before = writer._database.sizes()[0]
        writer.configure(HistorySettings(keep="1d"))
        writer.finish()
        assert writer._database.sizes()[0] <= (0.8 * before if step == MINUTE else before)
        assert days_with(writer.history, MINUTE if step < MINUTE else HOUR) == list(range(6))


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
