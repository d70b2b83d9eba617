import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.core.times import HOUR, MINUTE, SECOND, parse_time
from tests.support.plants import NOON, engine_for, plant_text, readings, run, run_any_way

PLANT = plant_text(
    """
    signals:
      mean: {formula: "mean(v, 1min)"}
      low: {formula: "min(v, 1min)"}
      high: {formula: "max(v, 1min)"}
      slope: {formula: "slope(v, 1min)"}
      recent: {formula: "integral(v, 1min)"}
      ever: {formula: integral(v)}
      today: {formula: integral_today(v)}
      lasted: {formula: "lasted(v > 0, 5s)"}
    """,
    v="",
)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_windows_match_a_plain_loop_on_uneven_rows_however_they_are_cut(seed):
    random = np.random.default_rng(seed)
    steps = random.choice([1, 2, 7, 20, 150], 150, p=[0.4, 0.3, 0.2, 0.08, 0.02]) * SECOND
    times, spans = NOON + np.cumsum(steps), np.minimum(steps, 20 * SECOND)
    values = np.where(random.random(150) < 0.1, np.nan, random.normal(3, 5, 150))
    found = run_any_way(PLANT, readings(times=times, spans=spans, v=values), seed=seed)
    for row, now in enumerate(times):
        inside = (times > now - MINUTE) & (times <= now) & ~np.isnan(values)
        if not inside.any():
            assert found.levels("mean")[row] == found.levels("high")[row] == "bad"
            continue
        v, weights = values[inside], spans[inside] / SECOND
        assert found["mean"][row] == pytest.approx(np.average(v, weights=weights))
        assert found["recent"][row] == pytest.approx(v @ weights)
        assert (found["low"][row], found["high"][row]) == (v.min(), v.max())
        if len(v) > 1:
            line = np.polyfit((times[inside] - now) / SECOND, v, 1, w=np.sqrt(weights))
            assert found["slope"][row] == pytest.approx(line[0], abs=1e-9)
    assert found["ever"][-1] == pytest.approx(np.nansum(values * spans / SECOND))


def test_a_window_is_uncertain_until_it_is_full_and_bad_once_its_input_is_long_dead():
    levels = run(PLANT, readings(v=[1] * 70 + [None] * 70)).levels("mean")
    assert [levels[row] for row in (10, 69, 100, 139)] == ["uncertain", "good", "uncertain", "bad"]


def test_a_huge_spike_leaves_no_trace_after_it_has_passed():
    assert run(PLANT, readings(v=[1e30] + [0.125] * 60))["mean"][-1] == 0.125


def test_today_starts_at_local_midnight_and_has_25_hours_in_autumn():
    midnight = parse_time("2024-10-27T00:00+02:00")
    found = run_any_way(PLANT, readings(start=midnight - 2 * HOUR, every=HOUR, v=[1] * 30))
    assert (found["today"][[2, 3, 27, 28]] / 3600).tolist() == [3, 1, 25, 1]
    assert [found.levels("today")[row] for row in (2, 27)] == ["uncertain", "good"]


def test_a_delay_starts_again_after_a_break():
    assert run_any_way(PLANT, readings(v=[1] * 4 + [0] + [1] * 7))["lasted"].tolist() == [0] * 10 + [1] * 2


def test_a_changed_plant_keeps_the_windows_and_totals_that_it_still_has():
    block, before = readings(v=np.arange(200.0)), engine_for(PLANT)
    before.step(block.rows(0, 150))
    after = engine_for(PLANT.replace("signals:", 'signals:\n  added: {formula: "mean(2 * v, 1min)"}'))
    after.restore(before.save())
    results, _ = after.step(block.rows(150, 160))
    assert results.column("mean")[0][-1] == np.mean(np.arange(100, 160))
    assert results.column("ever")[0][-1] == sum(range(160))
    assert results.column("added")[0][-1] == 2 * np.mean(np.arange(150, 160))
