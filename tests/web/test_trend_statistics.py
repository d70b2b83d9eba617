"""Over any span, a trend's figures are those of the rows that `daq export` gives for it."""

import numpy as np
import pytest

from daq.config.history import HistorySettings
from daq.core.block import Block
from daq.core.quality import Reason, bad, uncertain
from daq.core.times import DAY, HOUR, MINUTE, SECOND, iso, parse_time
from tests.support.daemon import exported
from tests.support.histories import START, append, block, writer_of

T0 = START // SECOND


def varied_rows(random):
    """Stretches at 1 s to 10 min, with stops between some, spikes, and bad and uncertain values."""
    steps = np.repeat(random.choice([1, 10, 120, 600], 40), 120)
    times = START + SECOND * np.cumsum(steps + (random.random(len(steps)) < 0.003) * random.integers(1000, 20_000))
    values = random.normal(200, 30, len(steps)) * random.choice([1, 5, -3], len(steps), p=[0.9, 0.05, 0.05])
    codes = np.array([0, bad(Reason.NO_REPLY), uncertain(Reason.SUBSTITUTED)], np.uint8)
    quality = random.choice(codes, len(steps), p=[0.9, 0.05, 0.05])
    return Block(("x",), times, steps * SECOND, values[:, None], quality[:, None])


async def test_every_statistic_agrees_with_the_export(unstarted):
    random = np.random.default_rng(16)
    rows = varied_rows(random)
    with writer_of(unstarted.data, ["x"]) as writer:
        append(writer, rows, 500)
        writer.finish()
    site, spans = await unstarted.start(), dict(zip(rows.times.tolist(), rows.spans / SECOND, strict=True))
    for _ in range(40):
        # An edge often lies on a row, a second beside one, or on a whole minute or hour.
        start = int(random.choice(rows.times[:-50])) // SECOND + int(random.choice([-1, 0, 1]))
        start, end = (
            edge - edge % random.choice([1, 1, 60, 3600]) for edge in (start, start + int(10 ** random.uniform(2.8, 6)))
        )
        end = max(end, start + 601)
        trend = await site.open.get(f"trends?tags=x&from={start}&to={end}&points={random.choice([2, 30, 1200])}")
        found = {
            key: np.array(trend["series"][0][key], float) for key in ("min", "max", "mean", "coverage", "uncertain")
        }
        known = np.diff([trend["start"], *trend["times"]]) * found["coverage"]

        period = "--from", iso(start * SECOND), "--to", iso(end * SECOND)
        usable = [row for row in exported(site.data, "x", "--quality", *period) if row["x"]]
        times, values = [parse_time(row["time"]) for row in usable], [float(row["x"]) for row in usable]
        weights = np.array([min(spans[time], time / SECOND - start) for time in times])
        assert trend["start"] == start and end - 600 < trend["end"] == trend["times"][-1] <= end
        assert known.sum() == pytest.approx(weights.sum(), rel=1e-6, abs=1e-3), period
        if weights.sum():
            extremes = np.nanmin(found["min"]), np.nanmax(found["max"])
            assert extremes == pytest.approx((min(values), max(values)), rel=1e-12), period
            assert np.nansum(found["mean"] * known) == pytest.approx(values @ weights, rel=1e-6), period
            doubtful = weights[["uncertain" in row["x:quality"] for row in usable]].sum()
            assert found["uncertain"] @ known == pytest.approx(doubtful, rel=1e-5, abs=1e-3), period


async def test_where_only_hours_are_left_the_trend_says_which_it_covers(unstarted):
    with writer_of(unstarted.data, ["x"], HistorySettings(keep="1d", keep_minutes="1d")) as writer:
        for day in range(4):
            append(writer, block({"x": np.arange(1440) // 60}, START + day * DAY, MINUTE))
            writer.maintain(60)
    site, hour = await unstarted.start(), HOUR // SECOND
    trend = await site.open.get(f"trends?tags=x&from={T0 + 2.5 * hour}&to={T0 + 4.5 * hour}")
    assert (trend["start"] - T0, trend["end"] - T0, trend["series"][0]["max"]) == (2 * hour, 5 * hour, [2, 3, 4])
