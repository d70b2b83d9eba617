import numpy as np
import pytest

from tests.support.plants import plant_text, readings, run_any_way

PLANT = plant_text(e="scale: 0.5, unit: kWh, counter: {max_rate: 5/s, wrap: 65536}")
UNKNOWN = np.nan


@pytest.mark.parametrize(
    ("counts", "counted", "states"),
    [
        ([65530, 65534, 2, 6], [0, 4, 8, 12], []),
        ([900, 904, 0, 912, 916], [0, 4, UNKNOWN, 12, 16], ["reset", "resumed"]),
        ([900, 904, 0, 0, 0, 920], [0, 4, UNKNOWN, 4, 4, 20], ["reset", "resumed"]),
        ([40, 44, *[0] * 9, 50], [0, 4, UNKNOWN, *[4] * 8, 10], ["reset", "resumed"]),
        ([900, 904, 3, 7, 11], [0, 4, UNKNOWN, 11, 15], ["reset"]),
        ([900, 904, 30000, 912], [0, 4, UNKNOWN, 12], ["jumped", "resumed"]),
        ([900, 904, 30000, 7, 916], [0, 4, UNKNOWN, UNKNOWN, 16], ["jumped", "resumed"]),
        ([900, 904, 30000, 30004], [0, 4, UNKNOWN, 8], ["jumped"]),
        ([900, None, None, None, 936], [0, UNKNOWN, UNKNOWN, UNKNOWN, 36], []),
        ([900, 900, 900, 900, 936], [0, 0, 0, 0, 36], []),
        # A zero just below the limit passes for a wrap, until the next reading shows otherwise.
        ([65526, 65530, 0, 65534, 2], [0, 4, 10, 8, 12], ["resumed"]),
    ],
)
def test_wraps_resets_and_glitches(counts, counted, states):
    result = run_any_way(PLANT, readings(e=counts))
    np.testing.assert_array_equal(result["e.total"], np.array(counted) / 2)
    np.testing.assert_array_equal(result["e"], np.array(counts, float) / 2)
    assert [event.details["state"] for event in result.events] == [f"counter-{state}" for state in states]


def test_the_total_stays_exact_through_many_wraps_and_glitches():
    random = np.random.default_rng(0)
    true = np.cumsum(random.integers(0, 11, 30_000))
    counts = (true % 65536).astype(float)
    counts[500::977] = 0
    counts[700::1009] = np.nan
    result = run_any_way(PLANT, readings(e=counts))
    known = ~np.isnan(result["e.total"])
    assert (~known).sum() == 61
    np.testing.assert_array_equal(result["e.total"][known], (true - true[0])[known] / 2)
