import numpy as np
import pytest

from daq.core.block import Block
from daq.core.quality import is_held
from daq.core.times import SECOND
from daq.runtime.merging import Stream, merge
from tests.support.plants import NOON, readings


def stream(block, size, averaged=False):
    return Stream(block.tags, (block.rows(at, at + size) for at in range(0, len(block), size)), averaged=averaged)


@pytest.mark.parametrize("size", [1, 2, 100])
@pytest.mark.parametrize(
    ("averaged", "expected"), [(False, [np.nan, 10, 10, 10, 20, 20, 20]), (True, [10, 10, 20, 20, 20, np.nan, np.nan])]
)
def test_a_sample_is_held_and_a_mean_reaches_back(size, averaged, expected):
    fast, slow = readings(a=range(7)), readings(start=NOON + SECOND, every=3 * SECOND, b=[10, 20])
    merged = Block.join(list(merge([stream(fast, size), stream(slow, size, averaged)], 3)))
    np.testing.assert_array_equal(merged.column("b")[0], expected)
    assert merged.column("a")[0].tolist() == list(range(7))
    assert np.flatnonzero(~is_held(merged.column("b")[1]) & ~np.isnan(expected)).tolist() == [1, 4]
    assert (merged.spans[1:] == SECOND).all()


def test_time_that_no_recording_covers_stays_a_gap():
    early, late = readings(a=[1, 2]), readings(start=NOON + 100 * SECOND, b=[3, 4])
    merged = Block.join(list(merge([stream(early, 1), stream(late, 1)], 10)))
    assert merged.spans.tolist() == [SECOND] * 4
