import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.methods.losses.physics import apportion


def test_the_worked_example():
    result = apportion(10_000, (1, 0.98, 0.95, 0.62, 0.88, 0.98, 0.34), (0.8, 0.90, 0.93, 0.58, 0.88, 0.97, 0.31))
    assert (result.predicted, result.actual) == pytest.approx((1692.50, 1027.68), abs=0.005)
    assert result.scale == pytest.approx(0.84357, abs=5e-6)
    assert result.losses == pytest.approx((285.55, 116.55, 30.06, 92.11, 0, 14.57, 125.98), abs=0.005)


@pytest.mark.parametrize("nudge", [0, 1e-12, -1e-12, 1e-4, -1e-4])
def test_a_gain_that_cancels_a_loss_leaves_both_their_size(nudge):
    result = apportion(1000, (0.5, 0.5), (0.25, 0.75 + nudge))
    # Each change times the other factor's mean: 0.25 x 0.625 and -0.25 x 0.375.
    assert result.losses == pytest.approx((156.25, -93.75), abs=0.05)
    assert result.scale is None


def test_factors_that_trade_places_are_not_scaled_to_nothing():
    assert apportion(1000, (0.8, 0.4), (0.4, 0.8)).losses == pytest.approx((240, -240))


factor = st.sampled_from([0.0, 0.5, 1.0]) | st.floats(0.001, 1.5)


@given(st.lists(st.tuples(factor, factor), min_size=1, max_size=8))
def test_losses_add_up_and_keep_their_sign(pairs):
    predicted, actual = zip(*pairs, strict=True)
    losses = apportion(1000, predicted, actual).losses
    assert math.fsum(losses) == pytest.approx(1000 * (math.prod(predicted) - math.prod(actual)), abs=1e-8)
    assert all(loss * (before - after) > -1e-8 for loss, (before, after) in zip(losses, pairs, strict=True))
