from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from daq.analysis.averages import averages, averages_of
from daq.core.quality import HELD, Reason, uncertain
from daq.core.times import HOUR, SECOND
from tests.support.histories import START, append, block, writer_of


def test_rows_count_by_their_time_and_held_ones_are_no_samples():
    rows = block({"a": [1, 3, 3, np.nan, 8, np.nan, np.nan, np.nan]})
    rows.quality[2], rows.quality[4] = HELD, uncertain(Reason.EXTRAPOLATED)
    found = averages_of([rows], ("a",), START + SECOND * np.array([0, 4, 6, 8]))["a"]
    np.testing.assert_allclose(found.mean, [7 / 3, 8, np.nan])
    np.testing.assert_allclose(found.integral * 3600, [7, 8, np.nan])
    np.testing.assert_allclose(found.deviation, [2**0.5, np.nan, np.nan])
    np.testing.assert_allclose(found.maximum, [3, 8, np.nan])
    assert found.count.tolist() == [2, 1, 0]
    assert found.coverage.tolist() == [0.75, 0.5, 0]
    assert found.uncertain.tolist() == [0, 1, 0]


def test_any_cutting_of_rows_and_edges_agrees_with_counting_seconds():
    random = np.random.default_rng(1)
    steps = random.integers(1, 9, 300)
    values = np.where(random.random(300) < 0.1, np.nan, random.normal(400, 0.01, 300))
    spans = np.where(random.random(300) < 0.1, 0, steps)
    rows = replace(block({"a": values}), times=np.cumsum(steps) * SECOND, spans=spans * SECOND)
    seconds = np.repeat(np.where(spans > 0, values, np.nan), steps)
    edges = np.arange(5, 1200, 37)
    pieces = [rows.rows(first, first + 7) for first in range(0, 300, 7)]
    found = averages_of(pieces, ("a",), edges * SECOND)["a"]
    for index, (start, end) in enumerate(pairwise(edges)):
        samples = values[(rows.times > start * SECOND) & (rows.times <= end * SECOND)]
        assert found.mean[index] == pytest.approx(np.nanmean(seconds[start:end]), abs=1e-9)
        assert found.coverage[index] == pytest.approx(np.isfinite(seconds[start:end]).mean())
        assert found.deviation[index] == pytest.approx(np.nanstd(samples, ddof=1))


def test_a_row_that_reaches_past_the_end_counts_in_part(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, block({"a": [10, 20]}, step=HOUR))
        assert averages(writer.history, ["a"], [START + HOUR // 2, START + 3 * HOUR // 2])["a"].integral == [15]


def test_a_ratio_takes_only_rows_where_both_are_known(tmp_path):
    with writer_of(tmp_path, ["power", "sun"]) as writer:
        append(writer, block({"power": [5, 6, np.nan], "sun": [10, np.nan, 30]}, step=HOUR))
        found = averages(writer.history, ["power", "sun"], [START, START + 3 * HOUR], together=True)
    assert (found["power"].integral[0], found["sun"].integral[0]) == (5, 10)
