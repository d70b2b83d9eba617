from dataclasses import replace

import numpy as np
import pytest

from daq.core.quality import Reason, bad
from daq.core.times import DAY, HOUR, MINUTE
from daq.methods.expectation.physics.gains import Gains
from daq.methods.expectation.physics.watches import FlowWatch, watch_flows
from tests.support.commands import daq
from tests.support.expectation import MODEL, START, Field, field_text, record
from tests.support.plants import assert_same_results, engine_for, run, run_in_pieces

FITTED = field_text(expected=MODEL.replace("}", ", basis: fitted on March}"))
FAULT = START + 9 * DAY
"""The start of 10 April."""


@pytest.fixture(scope="module")
def rows():
    return Field(18, 300).rows()


def misread(block, tag, factor, until=np.inf):
    values = block.values.copy()
    values[(block.times > FAULT) & (block.times <= until), block.tags.index(tag)] *= factor
    return replace(block, values=values)


def findings(events):
    return [(each.details["check"], each.subject, each.details["state"]) for each in events if each.kind == "health"]


def first(found):
    return next(each for each in found.events if each.kind == "health")


def test_sound_sensors_and_dirty_mirrors_name_no_sensor(rows):
    assert findings(run(FITTED, rows).events) == []
    # More light for the same heat is what dirty mirrors look like.
    dirty = run(FITTED, misread(rows, "dni", 1 / 0.85))
    assert findings(dirty.events) == []
    assert "field.under_expectation" in {each.subject for each in dirty.events}


@pytest.mark.parametrize("factor", [0.88, 1.12])
def test_a_stepped_flowmeter_is_named_with_its_size_and_cleared_when_mended(rows, factor):
    found = run(FITTED, misread(rows, "flow", factor, FAULT + 4 * DAY))
    assert findings(found.events) == [("stepped", "flow", "found"), ("stepped", "flow", "cleared")]
    assert FAULT < first(found).time < FAULT + 4 * DAY
    assert first(found).details["deviation"] == pytest.approx(factor - 1, abs=0.015)


def test_a_stepped_flowmeter_makes_no_ceiling(tmp_path, rows):
    where = record(tmp_path, field_text(expected=None), misread(rows, "flow", 1.12))
    where[0].write_text(FITTED)
    assert [each["kind"] for each in daq("report", "performance", *where, "--json").json()["findings"]] == ["flowmeter"]


def test_a_slow_fall_is_no_step_however_the_heat_loss_strays():
    watch = FlowWatch()
    for day in range(60):
        watch.add(day, Gains(1 - 0.004 * day, 1 - 0.004 * day, 1.0 if day < 40 else 0.88))
        assert watch.fault is None


def test_a_stepped_meter_moves_its_neighbours_median_and_is_still_named_alone():
    watches, usual = [FlowWatch() for _ in range(4)], np.array([0.9, 0.97, 1.04, 1.1])
    for day, weather in enumerate(np.random.default_rng(0).uniform(0.7, 1, 40)):
        own = weather * usual * [1.3 if day >= 15 else 1, 1, 1, 1]
        watch_flows(watches, ["field"] * 4, day, np.repeat(own[:, None], 3, axis=1), defocuses=True)
        assert [each.fault for each in watches[1:]] == [None] * 3
    assert watches[0].fault[:2] == pytest.approx((15, 0.3))


@pytest.mark.parametrize("defocuses", [True, False])
def test_a_small_step_among_neighbours_may_be_uneven_defocusing(defocuses):
    watches = [FlowWatch() for _ in range(4)]
    for day in range(30):
        own = np.array([0.92 if day >= 15 else 1, 1, 1, 1])
        watch_flows(watches, ["field"] * 4, day, np.repeat(own[:, None], 3, axis=1), defocuses=defocuses)
    assert (watches[0].fault is None) == defocuses


def test_a_soiled_pyrheliometer_is_named_and_the_flowmeter_is_not(rows):
    found = run(FITTED, misread(rows, "dni", 0.9))
    assert findings(found.events) == [("soiled", "dni", "found")]
    assert first(found).details["deviation"] == pytest.approx(-100, abs=10)


def test_a_pyrheliometer_off_the_sun_is_named_that_morning_and_cleared_the_next(rows):
    found = run(FITTED, misread(rows, "dni", 0.01, FAULT + DAY))
    assert findings(found.events) == [("tracking", "dni", "found"), ("tracking", "dni", "cleared")]
    assert FAULT + 6 * HOUR < first(found).time < FAULT + 10 * HOUR


def test_the_evidence_survives_cuts_and_restarts(rows):
    block, cuts = misread(rows, "flow", 1.12), np.random.default_rng(0).integers(len(rows), size=8).tolist()
    assert_same_results(run_in_pieces(FITTED, block, cuts, restarts=[1500, 3000, 3700]), run(FITTED, block))


def test_a_new_model_and_a_sensor_out_of_service_start_the_evidence_afresh(rows):
    block, before = misread(rows, "flow", 1.12), engine_for(FITTED)
    assert before.step(block.rows(0, 4000))[0].column("health.stepped.flow")[0][-1] == 1
    refitted = engine_for(FITTED.replace("eta0: 0.72", "eta0: 0.8"))
    refitted.restore(before.save())
    assert not refitted.step(block.rows(4000, None))[0].column("health.stepped.flow")[0].any()

    quality = block.quality.copy()
    quality[np.abs(block.times - block.times[4100]) < 20 * MINUTE, block.tags.index("flow")] = bad(
        Reason.OUT_OF_SERVICE
    )
    stepped = run(FITTED, replace(block, quality=quality))["health.stepped.flow"]
    assert (stepped[4000], stepped[4100:].any()) == (1, False)


@pytest.mark.parametrize(
    ("tag", "factor", "kind", "words"),
    [
        ("flow", 0.88, "flowmeter", "flow stepped: it has read 12 % lower since about 2024-04-10"),
        ("dni", 0.9, "radiometer", "dni may be soiled: it has read 10 % less"),
        ("dni", 0.01, "radiometer", "dni has been off the sun, shaded or covered since about 2024-04-10"),
    ],
)
def test_the_performance_report_names_the_sensor_in_a_history_recorded_without_a_model(
    tmp_path, rows, tag, factor, kind, words
):
    where = record(tmp_path, field_text(expected=None), misread(rows, tag, factor))
    where[0].write_text(FITTED)
    report = daq("report", "performance", *where, "--by", "month", "--json").json()
    assert report["wash"] == []
    found = report["findings"]
    assert [(each["kind"], each["subject"]) for each in found] == [(kind, tag)]
    assert words in found[0]["text"]
