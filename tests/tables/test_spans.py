import random

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.times import SECOND
from daq.tables.spans import SpanRule, spans_of, with_spans


def spans(steps, *rule, **keys):
    return spans_of(np.cumsum([0, *steps]), SpanRule(*rule, **keys))[1].tolist()


@pytest.mark.parametrize(
    "steps",
    [[], [60], [60] * 9 + [180] + [60] * 9, [1] * 20 + [600] * 20 + [1] * 20, [5, 60, 20, 45, 10, 55, 30, 8, 50]],
)
def test_uneven_steps_and_a_change_of_cadence_are_no_gaps(steps):
    assert spans(steps) == [0, *steps]


@pytest.mark.parametrize(
    "steps", [[60, 60, 181, 60, 60], [900, 60, 60, 60], [60, 900], [60] * 9 + [900, 900] + [60] * 9]
)
def test_gaps(steps):
    assert spans(steps) == [0] + [60 if step == 60 else 0 for step in steps]
    assert spans(steps, "end") == spans(steps, "start") == [60] * (len(steps) + 1)


@pytest.mark.parametrize("seed", range(5))
def test_an_uneven_log_loses_no_time_but_its_outages(seed):
    chance = random.Random(seed)
    steps = [chance.randint(1, 120) * SECOND for _ in range(3000)]
    assert sum(spans(steps)) >= 0.999 * sum(steps)
    steps[100] = steps[103] = 24 * 3600 * SECOND
    steps[200] = 600 * SECOND
    assert [spans(steps)[row] for row in (101, 104, 201)] == [0, 0, 0]


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("holes", [[120], [180], [120, 60, 120, 180, 60, 120], [121]])
def test_a_mean_never_covers_the_rows_that_are_missing_beside_it(stamp, holes):
    steps = [60] * 9 + holes + [60] * 9
    assert spans(steps, stamp) == [60] * (len(steps) + 1)


def test_means_of_uneven_length_or_of_a_new_cadence_are_whole():
    for steps in ([5, 60, 20, 45, 10, 55, 30, 8, 50], [60] * 20 + [120] * 20 + [60] * 20):
        assert spans(steps, "end")[1:] == steps


def test_a_short_uneven_log_has_no_gaps():
    steps = [seconds * SECOND for seconds in (1, 9, 50, 600, 5, 235, 1500)]
    assert spans(steps) == [0, *steps]


def test_scan_and_max_gap():
    steps = [1, 1, 1, 20, 1, 1, 1]
    assert [spans(steps)[4], spans(steps, scan=10)[4], spans(steps, max_gap=20)[4]] == [0, 20, 20]
    assert spans([60] * 3, max_gap=59) == [0] * 4


@pytest.mark.parametrize(
    ("starts", "ends"),
    [
        ([0, 10, 20, 30, 100, 110], [10, 20, 30, 40, 110, 120]),
        ([0, 10, 20, 30, 50, 60, 70, 80], [10, 20, 30, 40, 60, 70, 80, 90]),
        ([0, 1, 2, 3, *range(13, 99, 10)], [1, 2, 3, *range(13, 109, 10)]),
    ],
)
def test_a_start_stamp_moves_to_the_end_of_its_interval(starts, ends):
    assert spans_of(np.array(starts), SpanRule("start"))[0].tolist() == ends


@pytest.mark.parametrize("stamp", ["instant", "start", "end"])
@pytest.mark.parametrize("seed", range(5))
def test_the_cut_into_blocks_does_not_matter(stamp, seed):
    chance, rule = random.Random(seed), SpanRule(stamp)
    times = np.cumsum([chance.choice([10, 10, 10, 11, 20, 70, 500]) for _ in range(200)])
    whole = Block.missing(("x",), times, times * 0)
    cuts = sorted(chance.choices(range(200), k=40))
    found = Block.join(list(with_spans(map(whole.rows, [0, *cuts], [*cuts, None]), rule)))
    ends, expected = spans_of(times, rule)
    assert (found.times.tolist(), found.spans.tolist()) == (ends.tolist(), expected.tolist())
    assert (np.diff(ends) > 0).all() and (expected[1:] <= np.diff(ends)).all()
