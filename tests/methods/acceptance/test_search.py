"""The short form of the search in search.py."""

import pytest

from tests.methods.acceptance import search


@pytest.mark.parametrize("seed", [1, 3, 5, 6, 8, 10])
def test_no_sequence_of_moves_shifts_the_ratio_unnamed(seed):
    assert search.try_sequence(seed)[0] == []


@pytest.mark.parametrize("seed", [0, 2, 17, 33])
def test_no_sensor_fault_shifts_the_ratio_unnamed(seed):
    assert search.try_fault(seed)[0] == []
