from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from daq.core.quality import HELD, Reason, uncertain
from daq.core.times import MINUTE, SECOND
from daq.engine.engine import Engine
from daq.runtime.plants import parse_plant
from tests.support.plants import Run, mistakes_in, plant_text, readings, run_any_way


def test_scale_offset_and_unit_match_the_hint_for_the_history():
    result = run_any_way(plant_text(t="scale: 0.1, offset: 2, unit: degF"), readings(t=[300, 2100]))
    assert result["t"] == pytest.approx([0, 100], abs=1e-12)
    gain, offset = result.engine.infos["t"].linear
    assert list(result["t"]) == [300 * gain + offset, 2100 * gain + offset]


def test_sentinels_are_compared_raw_at_full_width():
    text = plant_text(v="scale: 0.1, sentinel: [0xFFFFFFFF, -999.9]", other="")
    raw = [4294967295, 4294967294, np.float32(-999.9), -999.9, -9999, np.inf, np.nan]
    result = run_any_way(text, readings(v=raw, other=-999.9, quality={"v": 0}))
    assert result.reasons("v") == ["sentinel", None, "sentinel", "sentinel", None, "sentinel", "sentinel"]
    assert np.isnan(result["v"][[0, 2, 3, 5, 6]]).all()
    assert set(result.levels("other")) == {"good"}


def test_the_range_is_in_the_standard_unit_and_includes_its_ends():
    text = plant_text("signals: {sum: {formula: integral(t)}}", t="scale: 0.1, unit: K, range: [0, 450]")
    result = run_any_way(text, readings(t=[2731.5, 32767, 7231.5, 2731, None]))
    assert result.reasons("t") == [None, "out-of-range", None, "out-of-range", "no-reply"]
    assert result["sum"][-1] == pytest.approx(450)


def test_a_held_reading_goes_stale_and_takes_derived_values_with_it():
    text = plant_text("signals: {twice: {formula: 2 * t}}", t="stale: 2s")
    doubtful = uncertain(Reason.CLOCK)
    result = run_any_way(text, readings(t=[5] * 6, quality={"t": [0, HELD, HELD, HELD, doubtful, doubtful | HELD]}))
    assert result.reasons("t") == [None, None, None, "stale", "clock", "clock"]
    assert result.levels("twice")[3] == "bad"


def test_a_gap_in_the_rows_ages_a_held_reading():
    block = readings(t=5, times=np.array([1, 2, 100]) * SECOND, spans=[SECOND] * 3, quality={"t": [0, HELD, HELD]})
    assert run_any_way(plant_text(t="stale: 5s"), block).reasons("t") == [None, None, "stale"]


def first_stale_row(interval, every, fresh_rows, count):
    plant = parse_plant(f"scan: 10ms\n{plant_text(t='')}".encode(), Path("plant.yaml"))
    plant = replace(plant, points=[replace(point, interval=interval) for point in plant.points])
    quality = np.full(count, HELD)
    quality[fresh_rows] = 0
    block = readings(t=[5] * count, every=every, quality={"t": quality})
    whole, engine = Engine(plant), Engine(plant)
    reasons = Run(whole, *whole.step(block)).reasons("t")
    assert reasons == [Run(engine, *engine.step(block.rows(row, row + 1))).reasons("t")[0] for row in range(count)]
    return reasons.index("stale")


def test_default_stale_time():
    assert first_stale_row(10 * SECOND, SECOND, [0], 40) == 31
    assert first_stale_row(SECOND // 100, SECOND // 10, [0], 40) == 31
    assert first_stale_row(None, MINUTE, [0], 40) == 16
    assert first_stale_row(None, MINUTE, [0, 5, 10], 40) == 26
    # The pause of 14 minutes is not taken for the interval.
    assert first_stale_row(None, MINUTE, [0, 5, 10, 24], 50) == 40


def rejected(result, tag):
    return [row for row, level in enumerate(result.levels(tag)) if level == "bad"]


@pytest.mark.parametrize(
    ("values", "bad_rows"),
    [
        ([10, 11, 90, 12, 13], [2]),
        ([10, 11, 90, 91, 92], [2]),
        ([10, 90, 11, 90, 12, 13], [1, 3]),
        ([10, 12, 14, 16], []),
        ([10, 32767, 11, 12], [1]),
        ([10, None, None, 11, 12], [1, 2]),
        ([80, 80, 5, -50, -50, -15, 40, 41], [2, 3, 4, 5, 6]),
        ([80, 80, 5, -99, -99, 6, 40, 41], [2, 3, 4, 5, 6]),
    ],
)
def test_rate_of_change(values, bad_rows):
    text = plant_text(t="max_rate: 120/min, range: [-20, 200], sentinel: -99")
    assert rejected(run_any_way(text, readings(t=values)), "t") == bad_rows


def test_a_slow_source_has_the_whole_interval_for_its_change_and_a_held_spike_stays_bad():
    block = readings(t=[0, 0, 0, 3, 3, 3, 50, 50, 50, 4], quality={"t": [0, HELD, HELD] * 3 + [0]})
    assert rejected(run_any_way(plant_text(t="max_rate: 1, stale: 5s"), block), "t") == [6, 7, 8]


def test_frozen_counts_only_while_enabled_and_lasts_until_it_moves():
    text = plant_text(g="frozen: {for: 3s, when: day}", day="", plain="")
    block = readings(g=[0] * 6 + [5] * 7 + [6], day=[0] * 6 + [1] * 5 + [0] * 3, plain=7)
    result = run_any_way(text, block)
    assert rejected(result, "g") == [9, 10, 11, 12]
    assert result.reasons("g")[9] == "frozen"
    assert rejected(result, "plain") == []


def test_a_flow_may_enable_its_own_frozen_check():
    result = run_any_way(plant_text(f="frozen: {for: 2s, when: f > 1}"), readings(f=[0, 0, 0, 0, 4, 4, 4]))
    assert rejected(result, "f") == [6]


def test_valid_when():
    result = run_any_way(plant_text(g="valid_when: flag == 0", flag=""), readings(g=5, flag=[0, 2, None]))
    assert result.reasons("g") == [None, "device-fault", "input-missing"]


def test_mistakes():
    assert "is not a rate" in mistakes_in(plant_text(t="max_rate: 5/day"))[0]
    assert "unknown tag 'pump'" in mistakes_in(plant_text(t="frozen: {for: 1s, when: pump}"))[0]
    windowed = plant_text("signals: {s: {formula: 'mean(t, 5s)'}}", t="valid_when: 'mean(t, 5s) > 0'")
    assert "a cycle" in mistakes_in(windowed)[0]
    assert "a cycle" in mistakes_in(plant_text("signals: {s: {formula: t}}", t="valid_when: s > t"))[0]


def test_random_faults_give_the_same_however_the_rows_are_cut():
    random = np.random.default_rng(1)
    keys = "max_rate: 3, range: [0, 30], sentinel: 7, frozen: {for: 2s, when: b > 2}"
    text = plant_text(a=keys, b="stale: 2s", c="counter: {max_rate: 4, wrap: 16}", d="")
    columns = {tag: np.where(random.random(400) < 0.1, np.nan, random.integers(0, 16, 200).repeat(2)) for tag in "abcd"}
    block = readings(times=np.cumsum(random.integers(1, 3, 400)) * SECOND, **columns)
    block.quality[random.random((400, 4)) < 0.3] |= HELD
    for seed in range(3):
        result = run_any_way(text, block, seed=seed)
    assert {"frozen", "rate-of-change", "sentinel", None} <= set(result.reasons("a"))


def test_an_overload_code_is_no_measurement():
    codes = [9.9e37, -3.4028235e38, 1e12]
    result = run_any_way(plant_text(flow="kg/s", plain=""), readings(flow=codes, plain=codes))
    assert result.reasons("flow") == ["sentinel", "sentinel", None]
    assert result["plain"].tolist() == codes
