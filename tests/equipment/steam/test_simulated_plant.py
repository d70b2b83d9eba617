"""Known faults in the simulated plant, whose model is not the one that is fitted."""

import csv
import io
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE, parse_time
from daq.history import HistoryWriter
from daq.runtime.plants import load_plant
from daq.simulator import offline
from daq.simulator.model import Fault, Model, SensorError
from daq.simulator.plants import plant_file
from daq.simulator.plants.steam import loop
from tests.support.commands import daq
from tests.support.demo import simulated
from tests.support.simulated_history import fill_history

JULY = parse_time("2024-07-01T00:00-04:00")
WEATHER = ("clear", "cloudy", "clear", "overcast", "clear")


@dataclass
class Plant:
    model: Model
    folder: Path
    path: Path

    def report(self, name, *words):
        return daq("report", name, self.path, "--data", self.folder, *words)


def recorded(folder, first, last, path=None, **parameters):
    path = path or plant_file("steam")
    model = simulated("steam", JULY + 12 * HOUR, past=WEATHER, coming=WEATHER, **parameters)
    model = replace(model, plant=load_plant(path))
    fill_history(model, folder, offline.row_times(model, first, last, MINUTE, 10 * MINUTE))
    return Plant(model, folder, path)


def changed_in_july(folder, **parameters):
    return recorded(folder, JULY - 5 * DAY, JULY + 5 * DAY, changed_at=JULY, **parameters)


@pytest.fixture(scope="module")
def wet(tmp_path_factory):
    return changed_in_july(tmp_path_factory.mktemp("wet"), piping_factor=2.0)


def test_a_doubled_piping_loss_is_found_named_and_sized(wet):
    result = wet.report("loop-model", "--json").json()
    findings = result["findings"]
    assert [(each["period"], each["subject"], each["against"]) for each in findings] == [
        ("2024-07", "piping_loss", "design"),
        ("2024-07", "piping_loss", "2024-06"),
    ]
    times = np.arange(JULY, JULY + 5 * DAY, MINUTE)
    truth = wet.model.truth(times)
    supply, back = (
        (truth[a] + truth[b]) / 2 - truth["t_air"] for a, b in (("t_out", "t_boiler_in"), ("t_boiler_out", "t_in"))
    )
    extra_kwh = ((loop.SUPPLY_LOSS * supply + loop.RETURN_LOSS * back) * (truth["flow"] > 0)).sum() / 60e3
    for finding in findings:
        assert finding["ratio"] == pytest.approx(2, rel=0.02)
        assert finding["heat_lost_kwh"] == pytest.approx(extra_kwh, rel=0.1)
    assert "Piping loss in 2024-07 is" in wet.report("loop-model").out


def test_degraded_collectors_are_found_named_and_sized(tmp_path):
    plant = changed_in_july(tmp_path, collector_factor=0.8)
    findings = plant.report("loop-model", "--json").json()["findings"]
    assert [(each["period"], each["subject"]) for each in findings] == [("2024-07", "collectors")] * 2
    times = np.arange(JULY, JULY + 5 * DAY, MINUTE)
    in_focus = plant.model.truth(times)["rows_tracking"] / loop.ROWS
    missing_kwh = 0.2 * (loop.absorbed(plant.model.weather.at(times)) * in_focus).sum() / 60e3
    for finding in findings:
        assert 1 - finding["ratio"] == pytest.approx(0.2, rel=0.1)
        assert finding["heat_lost_kwh"] == pytest.approx(missing_kwh, rel=0.1)


def test_the_sound_plants_parameters_and_what_cannot_be_separated(wet):
    june = wet.report("loop-model", "--json").json()["periods"][0]
    for section, loss, mass in (
        # Heat that enters n stirred nodes evenly lags by (n + 1) / n of their mass. The plant has 3, and the fit 4.
        ("collectors", loop.RECEIVER_LOSS, loop.RECEIVER_MASS * (4 / 3) / (5 / 4)),
        ("supply", loop.SUPPLY_LOSS, loop.SUPPLY_MASS),
        ("return", loop.RETURN_LOSS, loop.RETURN_MASS),
    ):
        assert june[section]["loss_w_per_k"]["value"] == pytest.approx(loss, rel=0.05)
        assert june[section]["heat_capacity_kj_per_k"]["value"] == pytest.approx(mass / 1e3, rel=0.12)
    assert june["collectors"]["factor"]["value"] == pytest.approx(1, abs=0.02)
    assert june["boiler"]["transfer_w_per_k"]["value"] == pytest.approx(loop.BOILER_TRANSFER, rel=0.01)
    assert june["return"]["inseparable"] == [["delay_s", "thermal_mass_kj_per_k"]]


def test_clouds_between_rows_do_not_pass_for_poor_collectors(tmp_path):
    weather = ("cloudy", "clear", "cloudy", "clear", "cloudy")
    model = simulated("steam", JULY + 12 * HOUR, past=weather)
    fill_history(model, tmp_path, offline.row_times(model, JULY - 5 * DAY, JULY, 2 * MINUTE, 10 * MINUTE))
    result = Plant(model, tmp_path, plant_file("steam")).report("loop-model", "--json").json()
    collectors = result["periods"][0]["collectors"]
    assert result["findings"] == []
    assert collectors["factor"]["value"] == pytest.approx(1, abs=0.02)
    assert collectors["loss_w_per_k"]["value"] == pytest.approx(loop.RECEIVER_LOSS, rel=0.05)
    assert 0 < collectors["stray_share"] < 0.25


def test_steam_agrees_with_what_the_boiler_raised(wet):
    total = wet.report("steam", "--json").json()["total"]
    raised = np.diff(wet.model.truth(np.array([JULY - 5 * DAY, JULY + 5 * DAY]))["steam"])[0]
    assert total["steam_kg"] == pytest.approx(raised, rel=0.01)
    assert total["feedwater_ratio"] == pytest.approx(1.01, abs=0.01)
    parts = sum(total[f"{name}_kwh"] for name in ("piping_loss", "boiler_loss", "overnight_loss", "delivered"))
    assert parts == pytest.approx(total["collected_kwh"], rel=1e-6)


def test_the_boilers_loss_comes_from_its_nights(wet):
    found = wet.report("boiler-loss", "--json").json()
    assert found["loss_coefficient_w_per_k"]["value"] == pytest.approx(loop.BOILER_LOSS, rel=0.02)
    assert 9 <= len(found["decays"]) <= 12
    assert "60 W/K does not fit" in wet.report("boiler-loss", "--water-mass", 3000).out


@pytest.mark.parametrize("name", ["boiler-loss", "loop-model"])
def test_too_little_data_is_said_and_fails(wet, name):
    outcome = wet.report(name, "--from", "2024-07-01T12:00", "--to", "2024-07-01T13:00")
    assert (outcome.status, "not enough data" in outcome.out.lower()) == (1, True)


@pytest.mark.parametrize(
    "words",
    [
        ("steam",),
        ("steam", "--by", "hour", "--day", "2024-07-01"),
        ("loop-model", "--by", "day", "--from", "2024-07-04"),
        ("boiler-loss",),
        ("daily", "--day", "2024-07-01"),
    ],
)
def test_pages_and_spreadsheets(wet, words):
    assert "<svg" in wet.report(*words, "--html").out
    assert len(list(csv.DictReader(io.StringIO(wet.report(*words, "--csv").out)))) >= 9


def test_a_leak_a_dead_sensor_and_an_entered_outage(tmp_path):
    faults = [Fault("t_boiler_in", JULY + 10 * HOUR, JULY + 16 * HOUR)]
    plant = recorded(tmp_path, JULY, JULY + 3 * DAY, faults=faults, errors={"feedwater": SensorError(0.1)})
    outage = {"start": JULY + DAY, "end": JULY + DAY + 17 * HOUR, "cause": "pump"}
    with HistoryWriter(tmp_path) as writer:
        writer.append(actions=[Action(JULY + 3 * DAY, "log.outage", "solar", "Ann", details=outage)])
    found = plant.report("steam", "--json").json()
    first, total = found["rows"][0], found["total"]
    assert (first["delivered_coverage"], first["collected_coverage"]) == (pytest.approx(0.75, abs=0.001), 1)
    assert total["feedwater_ratio"] == pytest.approx(1.1, abs=0.01)
    assert (total["availability"], total["utilisation"]) == (pytest.approx(2 / 3), 1)
    assert "more than the steam" in " ".join(plant.report("steam").out.split())


def test_the_reports_on_a_plant_with_only_a_troughs_keys(tmp_path):
    text = plant_file("steam").read_text()
    text = text[: text.index("    # All that follows is optional")]
    (tmp_path / "plant.yaml").write_text(text + "stow: {field: {system: solar}}\n")
    plant = recorded(tmp_path / "history", JULY, JULY + DAY, tmp_path / "plant.yaml")
    total = plant.report("steam", "--json").json()["total"]
    assert total["collected_kwh"] > 3000
    assert (total["delivered_kwh"], total["utilisation"]) == (None, 1)
    page = plant.report("steam", "--html").out
    assert "boiler.inlet" in page
    assert "only the outages in the logbook" in page
    assert "Optical efficiency" in plant.report("loop-model").out
    assert plant.report("summary", "--by", "hour").status == 0
    refused = plant.report("boiler-loss")
    assert (refused.status, "'boiler.pressure'" in refused.err) == (2, True)


def test_a_boiler_with_only_a_pressure_gives_doubtful_heat_and_a_time_constant(tmp_path):
    text = plant_file("steam").read_text()
    text = text[: text.index("    # All that follows is optional")] + "    boiler: {pressure: steam_pressure}\n"
    (tmp_path / "plant.yaml").write_text(text + "stow: {field: {system: solar}}\n")
    plant = recorded(tmp_path / "history", JULY, JULY + DAY, tmp_path / "plant.yaml")
    total = plant.report("steam", "--json").json()["total"]
    assert (total["piping_loss_kwh"], total["steam_kg"]) == (None, None)
    assert total["delivered_uncertain"] > 0.4
    assert "% uncertain" in plant.report("steam").out
    assert plant.report("boiler-loss", "--json").json()["time_constant_h"]["value"] == pytest.approx(34, abs=1)
    assert "'water_mass'" in plant.report("boiler-loss").out


def test_the_prediction_matches_the_plant_and_ranks_the_changes_as_the_report_does(wet):
    found = wet.report("prediction", "--to", "2024-07-01", "--json").json()
    assert found["predicted_over_measured"] == pytest.approx(1, abs=0.06)
    shares = {each["plant"]: each["efficiency"] for each in found["variants"]}
    design = shares["Collectors at design efficiency"]
    # FWDC-TR-84-39, Table 5: 30.78 % at design efficiency. Its plant has the same size and slope.
    for name, published in (("at 90 %", 27.99), ("at 80 %", 24.66), ("level ground", 28.92)):
        (share,) = (share for plant, share in shares.items() if name in plant)
        assert share / design == pytest.approx(published / 30.78, abs=0.15)
        assert share < design
    assert design < shares["Boiler beside the field, with no pipes"] < shares["No heat loss except from the collectors"]
    dimmer = wet.report("prediction", "--to", "2024-07-01", "--dni", "5", "--json").json()
    assert dimmer["variants"][0]["efficiency"] < 0.9 * found["variants"][0]["efficiency"]
    assert wet.report("prediction", "--dni", "5,6").status == 2
