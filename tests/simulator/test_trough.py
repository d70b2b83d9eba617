from dataclasses import replace

import numpy as np
import pytest

from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.engine.engine import Engine
from daq.history import History
from daq.simulator import offline
from daq.simulator.model import Fault, SensorError
from tests.support.demo import simulated
from tests.support.plants import Run
from tests.support.simulated_history import fill_history


@pytest.fixture(scope="module")
def model():
    return simulated(errors={})


def through_engine(model, times):
    engine = Engine(model.plant)
    return Run(engine, *engine.step(offline.raw_block(model, times)))


def annunciated(run):
    return [event for event in run.events if event.details.get("annunciation")]


def day_of(model, day=0):
    return offline.row_times(
        model, model.weather.midnight(day), model.weather.midnight(day + 1), 10 * SECOND, 2 * MINUTE
    )


def test_a_clear_day_is_quiet_and_steady_and_its_power_is_found(model):
    times = day_of(model)
    run, truth = through_engine(model, times), model.truth(times)
    assert annunciated(run) == []
    middle = np.abs(times - model.weather.midnight() - 12 * HOUR) < 3 * HOUR
    assert run["field.steady"][middle].all()
    # The simulator's oil data and the engine's come from different editions of the maker's tables.
    assert run["field.power"][middle].mean() == pytest.approx(truth["power"][middle].mean(), rel=0.003)
    assert run["field.ani"][middle].mean() == pytest.approx(truth["ani"][middle].mean(), rel=0.001)
    assert 0.68 < run["field.efficiency"][middle].mean() < 0.74
    assert run["t_out"][middle] == pytest.approx(390, abs=1)


@pytest.mark.parametrize(("day", "alarms"), [("overcast", set()), ("windy", {"stow.field.high_wind"})])
def test_bad_weather_stows_the_field_with_no_false_alarm(model, day, alarms):
    model = replace(model, coming=(day,), errors=None)
    times = model.start + np.arange(2700) * 10 * SECOND
    run = through_engine(model, times)
    assert {event.subject for event in annunciated(run)} == alarms
    assert 0.1 < run["stow.field.stowed"].mean() < 0.9


def test_the_scenario_raises_its_three_alarms_in_two_minutes_and_then_settles(model):
    model = replace(model, scripted=True, errors=None)
    times = np.concatenate([np.arange(-600, 0, 10), np.arange(300), np.arange(300, 3 * 3600, 10)])
    run = through_engine(model, model.start + times * SECOND)
    raised = {event.subject: (event.time - model.start) / SECOND for event in annunciated(run)}
    expected = {"daq.sensor.pyr_a.dni": 15, "stow.field.high_wind": 48, "stow.field.not_stowed.west.loop_11": 93}
    assert raised == pytest.approx(expected, abs=3)
    assert not np.isnan(run["dni"]).any()
    assert run["field.steady"][times > 26 * 60].all()


def test_a_stretch_is_the_same_whatever_else_is_asked_for(model):
    model = replace(model, past=("overcast",))
    times = model.start - DAY + np.arange(0, 6 * 3600, 7) * SECOND
    whole = model.truth(times)
    for index in (0, 1234, len(times) - 1):
        alone = replace(model).truth(times[index : index + 1])
        assert {tag: values[0] for tag, values in alone.items()} == pytest.approx(
            {tag: values[index] for tag, values in whole.items()}, rel=1e-9, abs=1e-6
        )


def test_the_controller_follows_the_daemon_row_by_row(model):
    model, tag = replace(model), "stow.field.east.loop_03.demand"
    model.obey(model.after(10), {tag: True})
    model.obey(model.after(100), {tag: False})
    truth = model.truth(np.array([model.after(seconds) for seconds in (9, 40, 130)]))
    assert truth["tracking_east"].tolist() == [32, 28, 32]
    assert truth["angle_03"][1] == pytest.approx(-100)


def test_each_parameter_costs_what_it_says(model):
    noon = np.array([model.start + 2 * HOUR + 5 * DAY])

    def true(tag, **parameters):
        return replace(model, **parameters).truth(noon)[tag][0]

    assert true("power", degradation=0.08) == pytest.approx(0.92 * true("power"))
    assert true("absorbed", soiling=0.01) == pytest.approx(0.92 / 0.97 * true("absorbed"))
    assert true("power") - true("power", piping_factor=2) == pytest.approx(10 * 52.32, rel=0.05)
    assert true("power", outages=[(noon[0] - HOUR, noon[0] + HOUR)]) < 0
    rise, smaller = (true("t_out_a", cp_error=error) - true("t_in_a") for error in (0, 0.02))
    assert smaller == pytest.approx(rise / 1.02, rel=0.002)


def test_cloudiness_is_about_the_share_of_time_without_sun(model):
    times = model.start + (np.arange(20)[:, None] * DAY + np.arange(240) * MINUTE).ravel()
    for share in (0.2, 0.7):
        assert (replace(model, cloudiness=share).weather.at(times).dni < 450).mean() == pytest.approx(share, abs=0.08)


def test_errors_and_faults_change_only_the_readings_that_they_name(model):
    times, tags = model.start + np.arange(100) * SECOND, [point.tag for point in model.points]
    faults = [Fault("t_east", times[50], kind="frozen"), Fault("ghi", times[10], times[20], "silent")]
    clean, _ = model.readings(times)
    values, quality = replace(
        model, errors={"t_in_*": SensorError(offset=2), "flow": SensorError(0.01)}, faults=faults
    ).readings(times)
    change = dict(zip(tags, (values - clean).T, strict=True))
    assert {tag for tag in tags if change[tag].any()} == {"t_in_a", "t_in_b", "flow", "t_east"}
    assert change["t_in_b"] == pytest.approx(2)
    assert change["flow"] == pytest.approx(0.01 * model.truth(times)["flow"])
    assert np.ptp(values[50:, tags.index("t_east")]) == 0
    assert np.argwhere(quality).tolist() == [[row, tags.index("ghi")] for row in range(10, 20)]


def test_a_history_can_be_filled_in_two_goes(model, tmp_path):
    times = offline.row_times(model, model.start, model.start + 20 * MINUTE)
    for part in (times[:50], times[50:]):
        fill_history(model, tmp_path, part)
    energy = History(tmp_path).last_row(("field.energy_total",)).values[0, 0]
    assert energy == pytest.approx(model.truth(times)["power"].sum() * 10 / 3600, rel=0.003)
