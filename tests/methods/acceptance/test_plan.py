"""The uncertainty budget before a test."""

import pytest

from tests.support.acceptance import accept, example_plant, example_rows
from tests.support.commands import daq
from tests.support.recordings import recorded
from tests.support.systems import DESIGN_POWER


def test_the_plan_gives_the_guidelines_budget_and_the_best_buy(tmp_path):
    hour = recorded(tmp_path, example_plant(), example_rows(60))
    hour.plant.write_text(example_plant({"power": {"run": "30min"}}))
    plan = daq("accept", "plan", hour.plant, "--json", "--scatter", "flow=3.5,inlet=1.1,outlet=1.2").json()
    assert (plan["power"]["value"], plan["power"]["systematic"]) == pytest.approx((DESIGN_POWER, 6464.5), rel=1e-5)
    # 399.7 kW in the guideline, less its term for the scatter of cp.
    assert plan["power"]["random"] == pytest.approx((399.7**2 - (123_600 * 0.007) ** 2 / 30) ** 0.5, rel=1e-3)
    assert plan["efficiency"]["systematic"] == pytest.approx(0.01887, abs=2e-5)
    assert [plan[result]["advice"][0]["source"] for result in ("power", "efficiency")] == ["field.cp", "dni"]
    assert "A better t_" in daq("accept", "plan", hour.plant, "--inlet", 290, "--outlet", 300).out
    assert "that of the run from" in accept("plan", hour).out


def test_the_plan_takes_values_for_tags_that_do_not_follow_from_the_point(tmp_path):
    plant = tmp_path / "plant.yaml"
    signals = {"signals": {"total": {"formula": "flow * trim", "unit": "kg/s"}}}
    plant.write_text(example_plant(points={"trim": ""}, sections=signals, flow="total"))
    assert "assume a value for" in daq("accept", "plan", plant).err
    assert "NAME=NUMBER" in daq("accept", "plan", plant, "--assume", "trim").err
    plan = daq("accept", "plan", plant, "--assume", "trim=1,flow=1200", "--json").json()
    assert plan["power"]["systematic"] == pytest.approx(6464.5, rel=1e-5)
