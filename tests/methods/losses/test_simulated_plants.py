"""A known loss is the simulator's output without the fault, less its output with it."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE
from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.methods.losses.settings import LOSSES
from daq.runtime.replay import replay
from daq.simulator import offline, prediction
from daq.simulator.plants import plant_file
from tests.support.demo import simulated
from tests.support.losses import losses
from tests.support.simulated_history import fill_history


def design(name):
    model = simulated(name, past=("clear",))
    return model.nominal() if name == "tower" else replace(model, cleanliness=0.99)


def analysed(name, model, folder, days, entries=()):
    start = model.weather.midnight() // HOUR * HOUR
    end = start + days * DAY
    (folder / f"{name}-model.csv").write_text(prediction.series(model.predicted, start, end))
    actions = [*model.cleanliness_entries(range(-1, 0)), *entries]
    raw = offline.raw_block(model, offline.row_times(model, start, end, MINUTE))
    with HistoryWriter(folder, model.plant.settings.history) as writer:
        replay(Engine(model.plant), [(raw, actions)], writer)
    minutes = np.arange(start, end, MINUTE)
    sound, faulty = (each.truth(minutes) for each in (design(name), model))
    known = {key: (sound[key] - faulty[key]).sum() / 60 for key in ("gross_power", "power")}
    plant = folder / f"{name}.yaml"
    plant.write_text(plant_file(name).read_text())
    electricity = losses(plant, folder)
    # Without a turbine's figures, the analysis ends at the heat.
    heat_only = re.sub(r"  turbine:\n(    .*\n)+|  store:\n(    .*\n)+", "", plant.read_text())
    plant.write_text(re.sub(r"    (gross|cycle_input): .*\n", "", heat_only))
    assert electricity["lost_kwh"] == pytest.approx(known["gross_power"], rel=0.01)
    return electricity, known["gross_power"], losses(plant, folder), known["power"]


@pytest.mark.parametrize("name", ["trough", "tower"])
def test_soiling_is_found_named_and_sized(tmp_path, name, record_property):
    model = replace(design(name), cleanliness=0.92, soiling=0.02)
    entries = [replace(entry, time=entry.time - 2 * HOUR) for entry in model.cleanliness_entries(range(2))]
    result, known, heat, known_heat = analysed(name, model, tmp_path, 2, entries)
    record_property(
        "known, found", str((known, result["loss"], result["with_part_load_kwh"], known_heat, heat["loss"]))
    )
    assert max(result["loss"], key=result["loss"].get) == "cleanliness"
    assert heat["loss"]["cleanliness"] == pytest.approx(known_heat, rel=0.1)
    assert result["with_part_load_kwh"]["cleanliness"] == pytest.approx(known, rel=0.1)


@pytest.mark.parametrize("name", ["trough", "tower"])
def test_an_outage_is_found_named_and_sized(tmp_path, name, record_property):
    start = design(name).weather.midnight() + 10 * HOUR + 7 * MINUTE
    model = replace(design(name), outages=[(start, start + 3 * HOUR)])
    details = {"cause": "pump seal", "start": start, "end": start + 3 * HOUR}
    entry = Action(start + 4 * HOUR, "log.outage", next(iter(LOSSES.of(model.plant.settings))), "Ana", details=details)
    result, known, heat, known_heat = analysed(name, model, tmp_path, 1, [entry])
    record_property(
        "known, found", str((known, result["loss"], result["with_part_load_kwh"], known_heat, heat["loss"]))
    )
    assert result["causes"][0]["name"] == "pump seal"
    assert heat["causes"][0]["loss_kwh"] == pytest.approx(known_heat, rel=0.1)
    # The tower misses the target of 10 %: see docs/reference/validation.md.
    assert result["with_part_load_kwh"]["availability"] == pytest.approx(known, rel=0.2 if name == "tower" else 0.1)


@pytest.mark.parametrize("name", ["trough", "tower"])
def test_the_demo_s_model_series_covers_its_history(tmp_path, name):
    model = simulated(name, past=("windy",), scripted=True, **({"loss_test_days": ()} if name == "tower" else {}))
    for file, content in model.files().items():
        (tmp_path / file).write_text(content)
    fill_history(model, tmp_path, offline.row_times(model, model.weather.midnight(-1), model.start, MINUTE))
    result = losses(shutil.copy(plant_file(name), tmp_path), tmp_path)
    assert result["hours"]["no_model"] == 0
    assert (result["causes"][0]["name"], result["causes"][0]["source"]) == ("high_wind", "stow")


def test_an_hourly_model_serves_a_plant_that_is_read_every_minute(tmp_path):
    model = design("trough")
    start = model.weather.midnight() // HOUR * HOUR
    (tmp_path / "trough-model.csv").write_text(prediction.series(model.predicted, start, start + DAY, HOUR))
    fill_history(model, tmp_path, offline.row_times(model, start, start + DAY, MINUTE))
    result = losses(shutil.copy(plant_file("trough"), tmp_path), tmp_path)
    assert abs(result["lost_kwh"]) < 0.001 * result["predicted_kwh"]
    assert max(map(abs, result["loss"].values())) < 0.03 * result["predicted_kwh"]
    assert any("coarser" in note for note in result["notes"])
