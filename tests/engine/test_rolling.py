import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.core.times import HOUR, MINUTE, SECOND, parse_time
from daq.engine.windows import Window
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


@pytest.mark.parametrize("combine", [np.add, np.maximum])
@pytest.mark.parametrize("length", [1, 5, 60])
def test_many_short_segments_at_once_give_the_same_bits_as_row_by_row(combine, length):
    random = np.random.default_rng(length)
    times = np.cumsum(random.choice([1, 1, 1, 1, 2, 3, 70], 900))
    values = random.normal(size=(3, len(times)))
    at_once, singly = Window(length, 3, combine), Window(length, 3, combine)
    found = np.concatenate(
        [at_once.slide_in_parts(times[cut], values[:, cut]) for cut in np.split(np.arange(900), 2)], 2
    )
    rows = [singly.slide_in_parts(times[row : row + 1], values[:, row : row + 1]) for row in range(len(times))]
    np.testing.assert_array_equal(found, np.concatenate(rows, 2))
    plain = [combine.reduce(values[:, (times > time - length) & (times <= time)], axis=1) for time in times]
    np.testing.assert_allclose(combine(*found), np.transpose(plain), atol=1e-12)


def test_a_long_window_is_saved_without_its_repeats_and_comes_back_whole():
    text = plant_text("signals:\n  m$(n): {repeat: 10, formula: 'mean(v * $(n), 6h)'}", v="")
    rows, engine = readings(v=np.random.default_rng(0).random(30_000)), engine_for(text)
    engine.step(rows.rows(0, 29_000))
    (later := engine_for(text)).restore(state := engine.save())
    assert len(state) < 14 * 21_600 * 8
    np.testing.assert_array_equal(*(each.step(rows.rows(29_000, None))[0].values for each in (engine, later)))


@pytest.mark.parametrize(("doubt", "coverage"), [(1e9, 1), (0, 0)])
def test_the_years_that_a_clock_skips_when_it_is_first_set_are_no_gap(doubt, coverage):
    engine = engine_for(plant_text("signals: {total: {formula: integral(v)}}", v=""))
    engine.step(readings(start=SECOND, v=[1] * 5, **{"daq.clock_doubt": doubt}))
    _, quality = engine.step(readings(start=parse_time("2026-06-01"), v=[1] * 5))[0].column("total")
    assert (quality[-1] == 0) == coverage
