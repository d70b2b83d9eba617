"""The analyses must find what the simulated tower truly does."""

from dataclasses import replace

import numpy as np
import pytest

from daq.core.times import HOUR, MINUTE, SECOND, parse_time
from daq.history import History
from daq.simulator import offline
from daq.simulator.plants import plant_file
from tests.support.commands import daq
from tests.support.daemon import journal
from tests.support.demo import demo, simulated
from tests.support.simulated_history import fill_history

START = parse_time("2024-06-20T10:00:00-08:00")


class Simulation:
    def __init__(self, folder):
        self.folder = folder
        self.model = model = simulated("tower", START, scripted=True, aiming_error=0, convection_factor=0.8)
        self.times = offline.row_times(model, model.weather.midnight(-5), START + 10 * MINUTE, *model.history_steps)
        fill_history(model, folder, self.times)

    def report(self, name, *words):
        outcome = daq("report", name, plant_file("tower"), "--data", self.folder, *words)
        assert outcome.status == 0, outcome.err
        return outcome

    def truth(self, stamps, before=0):
        return self.model.truth(np.array([parse_time(stamp) for stamp in stamps]) - before)


@pytest.fixture(scope="module")
def tower(tmp_path_factory):
    return Simulation(tmp_path_factory.mktemp("tower"))


def test_the_characteristic_is_the_true_efficiency(tower):
    result = tower.report("receiver", "--json").json()
    points = [point for point in result["points"] if point["status"] == "used"]
    truth, fit = tower.truth(point["time"] for point in points), result["incident_fit"]
    assert len(points) > 30
    expected = truth["power"] / (fit["intercept"] + fit["slope"] * truth["power"])
    assert np.mean(expected - truth["power"] / truth["incident"]) == pytest.approx(0, abs=0.002)
    assert sum(panel["share"] for panel in result["panels"]) == pytest.approx(1, abs=0.002)

    loaded = tower.truth(point["time"] for point in result["points"] if point["absorbed_kw"] > 0.75 * fit["highest"])
    slope = np.polyfit(loaded["wind_b"], -loaded["convective_loss"], 1)[0] / loaded["incident"].mean()
    assert result["wind_fit"]["slope"] == pytest.approx(slope, rel=0.1)
    predicted = {row["wind"]: row["efficiency"] for row in result["predicted_against_wind"]}
    best = np.argmax(loaded["power"])
    at_that_wind = np.interp(loaded["wind_b"][best], list(predicted), list(predicted.values()))
    assert at_that_wind == pytest.approx(loaded["power"][best] / loaded["incident"][best], abs=0.015)


def test_the_tanks_close_their_balance_and_the_turbine_has_its_efficiency(tower):
    store, turbine = (tower.report(name, "--json").json() for name in ("storage", "power-block"))
    assert (store["findings"], store["round_trip_efficiency"]) == ([], pytest.approx(0.98, abs=0.005))
    assert store["standing_loss_kw"] == pytest.approx(100, rel=0.1)
    loads = {round(row["load"], 1): row["efficiency"] for row in turbine["loads"]}
    # Half of the gross power takes 55 % of the heat.
    assert (loads[0.5], loads[1.0]) == pytest.approx((0.34 * 0.5 / 0.55, 0.34), abs=0.004)
    assert len(turbine["each_start"]) >= 5
    for start in turbine["each_start"][:5]:
        assert start["warm_up_minutes"] == pytest.approx(20, abs=2)
        assert start["heat_kwh"] == pytest.approx(2500, rel=0.25)


def test_the_pre_test_efficiency_counts_the_heliostats_that_track(tower):
    usual, fewer = (
        daq("accept", "plan", plant_file("tower"), "--data", tower.folder, "--json", *more).json()["efficiency"]
        for more in ([], ["--assume", "heliostats_tracking=1700"])
    )
    assert fewer["value"] / usual["value"] == pytest.approx(1790 / 1700)


def test_the_warm_up_and_the_loss_test_are_not_called_stow(tower):
    words = " ".join(tower.report("performance").out.split())
    assert "largest loss was collectors out of focus" in words


def test_the_days_are_the_true_ones(tower):
    result, truth = tower.report("receiver-days", "--json").json(), tower.model.truth(tower.times)
    hours = np.diff(tower.times, prepend=tower.times[0]) / HOUR
    assert result["absorbed_kwh"] == pytest.approx(truth["delivered"] @ hours, rel=0.003)
    assert result["incident_kwh"] == pytest.approx(truth["incident"] @ hours, rel=0.003)
    assert result["operating_hours"] == pytest.approx((truth["delivered"] > 0) @ hours, abs=0.1)
    assert [bool(day["transients"]) for day in result["days"]] == [False, True, False, True, False, True]
    assert all(0.5 < day["start_up_hours"] < 4 for day in result["days"])
    scripted = result["transients"][-1]
    assert parse_time(scripted["start"]) == pytest.approx(START + 40 * SECOND, abs=20 * SECOND, rel=0)
    assert (scripted["depth"], scripted["length_minutes"]) == (
        pytest.approx(0.7, abs=0.01),
        pytest.approx(1.6, abs=0.4),
    )
    assert 0 < scripted["recovery_minutes"] < 3


def test_the_marked_loss_test_finds_the_true_loss(tower):
    (found,) = tower.report("loss-test", "--json").json()["tests"]
    truth = tower.truth([found["levels"][1]["end"]], before=MINUTE)
    assert found["loss_kw"]["value"] == pytest.approx(truth["thermal_loss"][0], rel=0.1)
    assert found["loss_kw"]["value"] == pytest.approx(truth["thermal_loss"][0], abs=found["loss_kw"]["u95"])
    assert found["efficiency"]["value"] == pytest.approx(truth["power"][0] / truth["incident"][0], abs=0.006)
    assert sum(found["panel_losses_kw"].values()) == pytest.approx(found["loss_kw"]["value"], rel=0.03)
    assert found["warnings"] == []


def test_the_nights_give_the_true_convective_coefficient(tower):
    result = tower.report("convection", "--json").json()
    assert result["measured_over_predicted"] == pytest.approx(0.8, abs=0.02)
    intervals = result["intervals"]
    truth = tower.truth((row["end"] for row in intervals), before=210 * SECOND)
    assert len(intervals) > 300
    assert all(
        abs(row["measured"] - true) < row["measured_u95"]
        for row, true in zip(intervals, truth["convective_coefficient"], strict=True)
    )
    assert result["by_wind"][-1]["wind"] - result["by_wind"][0]["wind"] > 6


def test_the_live_convective_loss_follows_the_truth_in_the_sun(tower):
    noon = tower.model.weather.midnight(-5) + 12 * HOUR
    with History(tower.folder) as history:
        rows = history.read(["receiver.convective_loss"], noon - 2 * HOUR, noon + 2 * HOUR)
    assert 0.8 * rows.values.mean() == pytest.approx(tower.model.truth(rows.times)["convective_loss"].mean(), rel=0.05)


@pytest.mark.parametrize("name", ["receiver", "receiver-days", "loss-test", "convection"])
def test_each_report_is_a_page_with_plots_and_a_table(tower, name):
    assert "<svg" in tower.report(name, "--html").out
    assert len(tower.report(name, "--csv").out.splitlines()) > 3


def test_the_truth_does_not_depend_on_the_other_times_asked_for(tower):
    times = tower.times[::997]
    together = tower.model.truth(times)
    for index in range(0, len(times), 3):
        alone = replace(tower.model).truth(times[index : index + 1])
        assert {key: value[0] for key, value in alone.items()} == pytest.approx(
            {key: value[index] for key, value in together.items()}, rel=1e-6, abs=1e-4
        )


def test_the_nominal_plant_differs_by_its_factors_and_storage_keeps_the_heat(tower):
    times = tower.model.weather.midnight(-5) + np.arange(1440) * MINUTE
    real, nominal = tower.model.truth(times), tower.model.nominal().truth(times)
    noon = {key: real[key][720] / nominal[key][720] for key in ("field_incident", "tracking", "cleanliness")}
    assert noon == pytest.approx({"field_incident": 1, "tracking": 1790 / 1818, "cleanliness": 0.97})
    assert real["turbine_heat"].sum() == pytest.approx(0.98 * real["delivered"].sum(), rel=0.01)


def test_the_demo_runs_and_takes_the_marks_of_a_loss_test(tmp_path):
    data = tmp_path / "data"
    with demo(tmp_path / "log", "tower", "--days", 0, "--data", data) as served:
        for link in ("weather", "tower", "dcs"):
            served.wait_for_value(f"{link}.online", 1)
        served.wait_for_value("receiver.convective_loss", lambda entry: 200 < (entry["value"] or 0) < 2000)
        assert "no tower system 'reciever'" in daq("log", "level", 1, "--system", "reciever", "--data", data).err
        for level in (1, 2):
            assert daq("log", "level", level, "--data", data, "--by", "Ada").status == 0
        marks = [entry for entry in journal(data) if entry.get("by") == "Ada"]
        assert [(mark["target"], mark["level"]) for mark in marks] == [("receiver", "1"), ("receiver", "2")]
        result = daq("report", "loss-test", data / "tower.yaml", "--data", data, "--json").json()
        assert "still lacks level 2 and 3" in result["problems"][0]
