import numpy as np
import pytest

from benchmarks import sensor_health
from daq.core.block import Block
from daq.core.times import iso
from daq.engine.engine import Engine
from daq.runtime.plants import load_plant
from tests.support.environment import ROOT, shared
from tests.support.plants import Run


def replay_condat(name):
    file = shared(f"data/condat/Condat__{name}__1m.csv")
    plant, skipped = load_plant(ROOT / "config" / "condat.yaml"), []
    raw = Block.join(list(plant.sources["log"].read([file], lambda _: None, skipped.append)))
    assert skipped == []
    engine = Engine(plant)
    return Run(engine, *engine.step(raw))


def test_the_healthy_week_at_condat_is_quiet_and_gives_the_reference_energy():
    week = replay_condat("2020-05-16__2020-05-22")
    assert week.events == []
    assert week["field.energy_total"][-1] == pytest.approx(122_503.5, rel=1e-4)
    assert np.nansum(week["gti"]) / 60e3 == pytest.approx(49.403, rel=1e-4)
    assert np.isnan(week["field.power"]).sum() == 1


def test_the_failed_module_of_2_june_enters_no_total():
    day = replay_condat("2020-06-02__2020-06-02")
    clock = np.array([iso(time)[11:16] for time in day.block.times])
    # The first reading after a step cannot be told from a part-way one, so 13:43 goes too.
    fault = (clock >= "12:33") & (clock <= "13:43")
    for tag in ("t_in", "t_east", "t_west", "t_air_1", "t_air_2", "gti", "ghi", "field.power"):
        np.testing.assert_array_equal(np.isnan(day[tag]), fault, err_msg=tag)
    assert set(day.levels("t_mixed")) == {"good"}
    for total in ("field.energy_total", "field.incident_today"):
        assert len(set(day[total][(clock >= "12:32") & (clock <= "13:43")])) == 1
    assert day["field.coverage_today"][-1] == pytest.approx(1 - 71 / 1439, abs=1e-3)
    raised = {event.subject for event in day.events if event.kind == "alarm"}
    assert {f"daq.sensor.{tag}" for tag in ("t_in", "t_east", "t_west", "t_air_1", "t_air_2")} <= raised
    assert not any(name.startswith("health.") for name in raised)


@pytest.fixture(scope="module")
def stations():
    return sensor_health.stations(shared("data"))


def test_healthy_measurements_raise_no_finding(stations):
    for station in stations.values():
        assert sensor_health.alarms(station, station.block) == [], station.name


@pytest.mark.parametrize("fault", sensor_health.FAULTS, ids=lambda fault: fault.words)
def test_an_injected_fault_is_named(stations, fault):
    station = stations[fault.stations[0]]
    minutes, _ = sensor_health.trial(station, fault, 0 if fault.from_first_row else station.mornings()[0])
    below_the_tolerance = "3 % low" in fault.words
    assert np.isnan(minutes) == below_the_tolerance
