"""The short form of the search in search.py."""

import pytest

from tests.methods.acceptance import search


@pytest.mark.parametrize("seed", range(len(search.MOVES)))
def test_no_sequence_of_moves_shifts_the_ratio_unnamed(seed):
    assert search.try_sequence(seed)[0] == []


@pytest.mark.parametrize("seed", range(8))
def test_no_sensor_fault_shifts_the_ratio_unnamed(seed):
    assert search.try_fault(seed)[0] == []
