from dataclasses import replace

import numpy as np
import pytest

from daq.core.times import DAY, MINUTE, SECOND, parse_time
from daq.engine.engine import Engine
from daq.simulator import offline
from tests.support.demo import demo, simulated

MORNING = parse_time("2024-07-04T15:40Z")
CAUSES = ("low_insolation", "no_demand", "high_wind", "power_loss", "pump_failure", "overtemperature")


def test_the_truth_does_not_depend_on_what_else_was_asked():
    model = simulated("steam", MORNING, scripted=True)
    times = np.arange(MORNING - 10 * DAY, MORNING, 7 * MINUTE)
    whole, part = model.truth(times), replace(model).truth(times[900:905])
    for tag, values in part.items():
        assert values == pytest.approx(whole[tag][900:905]), tag


def test_the_boiler_cools_smoothly_through_every_midnight():
    model = simulated("steam", MORNING)
    for day in (-9, -8, -1, 0):
        truth = model.truth(model.weather.midnight(day) + MINUTE * np.arange(-30, 30))
        assert not truth["flow"].any()
        assert np.abs(np.diff(truth["steam_pressure"])).max() < 0.02


def test_the_past_holds_all_eight_causes_of_stow():
    model = simulated("steam", MORNING, scripted=True)
    days = (
        offline.row_times(model, *map(model.weather.midnight, (day, day + 1)), 2 * MINUTE)
        for day in (-23, -10, -7, -5, -4, -3, -2)
    )
    engine = Engine(model.plant)
    last = [engine.step(offline.raw_block(model, times), [])[0] for times in days][-1]
    for cause in (*CAUSES, "boiler_level", "boiler_pressure"):
        assert last.column(f"stow.field.total.{cause}.time")[0][-1] > 0, cause


def test_a_rows_demand_stows_that_row_alone():
    model, later = simulated("steam", MORNING), np.array([MORNING + 600 * SECOND])
    before = model.truth(later)
    model.obey(MORNING, {"stow.field.row_03.demand": True, "stow.field.demand": False})
    after = model.truth(later)
    assert (before["rows_tracking"], after["rows_tracking"], after["angle_03"]) == (15, 14, pytest.approx(-100))
    assert before["t_out"] - after["t_out"] > 3


def test_the_demo_raises_steam_over_real_protocols(tmp_path):
    with demo(tmp_path / "log", "steam", "--days", 1, "--skip", "30min", "--data", tmp_path / "kept") as served:
        for link in ("gateway", "meters", "plc"):
            served.wait_for_value(f"{link}.response_time", lambda entry: entry["value"] is not None)
        served.wait_for_value("solar.steam", lambda entry: entry["quality"] == "good" and 0.1 < entry["value"] < 0.19)
        assert served.get("/api/v1/values")["solar.feedwater_ratio_today"]["value"] == pytest.approx(1.01, abs=0.02)
        assert served.stop() == 0
