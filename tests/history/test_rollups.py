"""Roll-ups against sums made second by second."""

from itertools import pairwise

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.quality import Reason, bad, uncertain
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from tests.support.histories import START, aggregate, append, block, writer_of


def uneven_rows(seed, count, longest):
    random = np.random.default_rng(seed)
    gaps = random.integers(1, longest, count)
    spans = np.where(random.random(count) < 0.1, (gaps + 1) // 2, gaps)
    quality = random.choice(np.array([0, 0, 1, uncertain(Reason.FROZEN), bad(Reason.STALE)], np.uint8), (count, 1))
    values = np.where(quality >= 128, np.nan, random.normal(size=(count, 1)))
    return Block(("a",), START + np.cumsum(gaps) * SECOND, spans * SECOND, values, quality)


def check(summary, rows):
    seconds = np.full((summary.ends[-1] - START + 40 * DAY) // SECOND, np.nan)
    doubtful = np.zeros(len(seconds), bool)
    for time, span, value, quality in zip(rows.times - START, rows.spans, rows.values, rows.quality, strict=True):
        covered = slice((time - span) // SECOND, time // SECOND)
        seconds[covered], doubtful[covered] = value[0], 64 <= quality[0] < 128
    expected = []
    for start, end in pairwise((np.append(summary.starts, summary.ends[-1]) - START) // SECOND):
        known = seconds[start:end][~np.isnan(seconds[start:end])]
        statistics = (known.mean(), known.min(), known.max()) if len(known) else (np.nan,) * 3
        expected.append((*statistics, len(known) / (end - start), doubtful[start:end].sum() / max(len(known), 1)))
    found = np.hstack([summary.mean, summary.minimum, summary.maximum, summary.coverage, summary.uncertain])
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(("count", "longest"), [(30_000, 7), (20_000, 20), (500, 4000)])
def test_every_interval_agrees_with_the_rows(tmp_path, count, longest):
    rows = uneven_rows(1, count, longest)
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, rows.rows(0, -40), count // 3)
        append(writer, rows.rows(-40, None), 10)
        for _ in ("before the hours are made", "after"):
            for interval in (HOUR, DAY, 15 * MINUTE):
                check(aggregate(writer.history, ["a"], None, None, interval), rows)
            check(aggregate(writer.history, ["a"], START + 5 * HOUR, START + 12 * HOUR, MINUTE), rows)
            check(writer.history.aggregate_between(["a"], START + np.array([7, 4000, 4001, 90_000]) * SECOND), rows)
            writer.maintain(60)


def test_a_row_counts_by_its_span(tmp_path):
    rows = block({"a": [10, 40]}, step=90 * SECOND)
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, rows)
        minutes = aggregate(writer.history, ["a", "absent"], START, START + 4 * MINUTE, MINUTE)
    np.testing.assert_array_equal(minutes.mean[:, 0], [10, 25, 40, np.nan])
    assert minutes.coverage.T.tolist() == [[1, 1, 1, 0], [0, 0, 0, 0]]


def test_hourly_rows_over_years(tmp_path):
    rows = block({"a": np.arange(3 * 365 * 24) % 24}, step=HOUR)
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, rows)
        writer.finish()
        days = aggregate(writer.history, ["a"], None, None, DAY)
        assert (len(days), set(days.mean.flat), set(days.coverage.flat)) == (3 * 365, {11.5}, {1})
        assert aggregate(writer.history, ["a"], START + 5 * HOUR, START + 5 * HOUR + MINUTE, MINUTE).mean == 5
        with pytest.raises(InputError, match="more than the limit"):
            writer.history.trend(["a"], START, START + DAY, 10**9)
    assert (tmp_path / "history.db").stat().st_size < 300_000


@pytest.mark.parametrize("length", [5 * MINUTE, 2 * HOUR, DAY, 365 * DAY])
def test_a_spike_survives_in_a_trend(tmp_path, length):
    values = np.full(30_000, 0.1)
    values[10], values[20] = 99, -7
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, block({"a": values}, step=5 * SECOND))
        writer.maintain(60)
        trend = writer.history.trend(["a"], START + 1, START + length, 100)
    assert 40 < len(trend) <= 100
    assert (np.nanmax(trend.maximum), np.nanmin(trend.minimum)) == (99, -7)
    assert trend.starts[0] <= START + 1 < START + length <= trend.ends[-1]


@pytest.mark.parametrize("restart", [False, True])
def test_sparse_rows_get_their_hours_without_minutes(tmp_path, restart):
    # More tags than are rolled up at once. After a restart the hours come from the stored rows.
    tags = [f"t{number}" for number in range(600)]
    values = np.random.default_rng(2).integers(0, 1000, (3 * 1440, len(tags))) / 10
    rows = block(dict(zip(tags, values.T, strict=True)), step=MINUTE)
    with writer_of(tmp_path, tags) as writer:
        append(writer, rows, 700)
        if not restart:
            writer.finish()
    with writer_of(tmp_path, tags) as writer:
        writer.finish()
        with writer.history.snapshot() as snapshot:
            assert {level for (level,) in snapshot.connection.execute("SELECT level FROM parts")} == {0, 2}
        hours = aggregate(writer.history, tags, None, None, HOUR)
    by_hour = values.reshape(72, 60, -1)
    np.testing.assert_allclose(hours.mean, by_hour.mean(axis=1))
    np.testing.assert_array_equal([hours.minimum, hours.maximum], [by_hour.min(axis=1), by_hour.max(axis=1)])
