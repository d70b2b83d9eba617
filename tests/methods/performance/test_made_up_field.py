"""A trough of three subfields with no thermal mass to speak of, whose every loss is put in by hand."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest

from daq.core.events import Action
from daq.history import HistoryWriter
from daq.history.reader import History
from tests.support.commands import daq
from tests.support.losses import losses

PARTS, AREA, CP, ETA, A1, RISE, AIR = ("a", "b", "c"), 1000, 2.0, 0.7, 0.2, 100, 20
MODEL = f"expected: {{eta0: {ETA}, a1: {A1}, a5: 100}}"
PRICES = "prices: {currency: EUR, heat_per_mwh: 50, wash_per_m2: 0.05}"
TIMES = pd.date_range("2024-05-01 00:30", "2024-06-30", freq="30min", tz="UTC")
DAY = np.asarray((TIMES - TIMES[0]).days)
LOSS = A1 * (200 + RISE / 2 - AIR)


def sunlight():
    sun = pvlib.solarposition.spa_python(TIMES, 37, 0)
    height, azimuth = np.radians(sun.apparent_elevation.to_numpy()), np.radians(sun.azimuth.to_numpy())
    dni = np.random.default_rng(1).uniform(550, 950, DAY[-1] + 1)[DAY] * np.sin(height).clip(min=0) ** 0.3
    return dni, dni * np.sqrt(1 - (np.cos(height) * np.cos(azimuth)) ** 2)


DNI, ANI = sunlight()


def heat(factor=1.0):
    """kW of one subfield."""
    return np.maximum(ETA * factor * ANI - LOSS, 0) * AREA / 1e3


def kwh(power):
    return float(np.sum(power)) / 2


def plant_file(folder, keys=MODEL, more=""):
    points = "dni: {unit: W/m2, column: dni}, total: {unit: kg/s, column: total}, gross: {unit: kW, column: gross}"
    points += ', "flow_$(n)": {repeat: [a, b, c], unit: kg/s, column: "flow_$(n)"}'
    parts = ", ".join(f"{name}: {{aperture: {AREA}, flow: flow_{name}, outlet: {200 + RISE}}}" for name in PARTS)
    (folder / "plant.yaml").write_text(
        "version: 1\nsite: {name: Made up, latitude: 37, longitude: 0, timezone: UTC}\nscan: 30min\n"
        f"sources: {{log: {{driver: logfile, path: log.csv, points: {{{points}}}}}}}\n"
        f"fluids: {{oil: {{cp: [{CP * 1e3}], density: [800], range: [0, 400]}}}}\n"
        f"systems:\n  field: {{kind: trough, aperture: {3 * AREA}, fluid: oil, dni: dni, inlet: 200, ambient: {AIR},\n"
        f"    subfields: {{{parts}}}, {keys}}}\n{more}\n"
    )
    return folder / "plant.yaml"


def record(folder, powers, keys=MODEL, more="", metered=(1, 1, 1), dni=DNI):
    scatter = 1 + 0.002 * np.random.default_rng(2).normal(size=(3, DAY[-1] + 1))[:, DAY]
    flows = {f"flow_{n}": p / CP / RISE * m * s for n, p, m, s in zip(PARTS, powers, metered, scatter, strict=True)}
    columns = {"dni": dni, "total": sum(powers) / CP / RISE, "gross": 0.35 * sum(powers), **flows}
    pd.DataFrame(columns, TIMES.rename("time")).to_csv(folder / "log.csv")
    assert daq("replay", plant_file(folder, keys, more), "--data", folder).status == 0


def report(folder, *words):
    outcome = daq("report", "performance", folder / "plant.yaml", "--data", folder, "--json", *words)
    assert outcome.status == 0, outcome.err
    result = json.loads(outcome.out)
    for each in (*result["periods"], *result["totals"]):
        if each["expected_kwh"] is not None:
            assert each["expected_kwh"] - sum(each["losses_kwh"].values()) == pytest.approx(
                each["energy_kwh"], abs=1e-6
            )
    return result


def kinds(result):
    return [(each["kind"], each["subject"]) for each in result["findings"]]


SOILED = 1 - 0.003 * (DAY % 25)
STOPPED = DAY == 40


@pytest.fixture(scope="module")
def soiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("soiled")
    record(folder, [heat(SOILED) * ~STOPPED] * 3, more=PRICES)
    return folder, report(folder, "--by", "year")


def test_each_loss_goes_to_its_cause(soiled):
    _, result = soiled
    whole = result["periods"][0]
    assert [(each["period"], each["system"]) for each in result["periods"]] == [
        ("2024", name) for name in ("field", "field.a", "field.b", "field.c")
    ]
    assert whole["expected_kwh"] == pytest.approx(3 * kwh(heat()), rel=0.002)
    assert whole["losses_kwh"]["outage"] == pytest.approx(3 * kwh(heat()[STOPPED]), rel=0.02)
    assert whole["losses_kwh"]["optical"] == pytest.approx(3 * kwh((heat() - heat(SOILED))[~STOPPED]), rel=0.05)
    assert whole["losses_money"]["outage"] == pytest.approx(0.05 * whole["losses_kwh"]["outage"])


def test_soiling_its_cleanings_and_the_next_wash(soiled):
    _, result = soiled
    soiling, *cleanings = result["findings"]
    assert (soiling["kind"], soiling["size"]) == ("soiling", pytest.approx(0.003, rel=0.05))
    assert [(each["kind"], each["since"]) for each in cleanings] == [
        ("cleaning", "2024-05-26"),
        ("cleaning", "2024-06-20"),
    ]
    (wash,) = result["wash"]
    daily = 3 * kwh((ETA * ANI * (heat() > 0))[DAY >= 46]) / 14
    assert wash["gain_kwh_per_day"] == pytest.approx(0.027 * daily, rel=0.15)
    assert wash["interval_days"] == pytest.approx((2 * 150 / (0.003 * 0.05 * daily)) ** 0.5, rel=0.05)


def test_the_daily_report_has_the_day_s_losses_and_the_standing_findings(soiled):
    folder, _ = soiled
    words = "report", "daily", folder / "plant.yaml", "--data", folder, "--day", "2024-06-10"
    result = json.loads(daq(*words, "--json").out)
    (day,) = result["performance"]["periods"]
    assert day["losses_kwh"]["outage"] == pytest.approx(3 * kwh(heat()[STOPPED]), rel=0.02)
    assert day["energy_kwh"] == result["totals"][0]["energy_kwh"]
    assert kinds(result["performance"]) == [("soiling", "field")]
    text = daq(*words).out
    assert "The largest loss was outages" in " ".join(text.split())
    assert max(map(len, text.partition("What was found")[2].partition("Each range")[0].splitlines())) <= 100


def test_the_loss_analysis_takes_the_system_s_own_model(soiled):
    folder, _ = soiled
    result = losses(folder / "plant.yaml", folder)
    assert result["predicted_kwh"] == pytest.approx(3 * kwh(heat()), rel=0.01)
    assert result["loss"]["availability"] == pytest.approx(3 * kwh(heat()[STOPPED]), rel=0.15)
    assert [each["month"] for each in result["months"]] == ["2024-05", "2024-06"]


def test_a_model_fitted_in_another_season_finds_no_soiling(soiled, tmp_path):
    """The sun's declination is -2 degrees on 15 March, and 15 to 23 degrees in May and June."""
    plant = plant_file(tmp_path, MODEL.replace("{", "{basis: fitted on 2024-03-01 to 2024-03-15, "))
    words = "report", "performance", plant, "--data", soiled[0], "--month", "2024-06"
    result = daq(*words, "--json").json()
    assert (result["findings"], result["wash"], result["models"][0]["days_out_of_season"]) == ([], [], 30)
    assert result["totals"][0]["losses_kwh"]["optical"] == 0
    assert result["totals"][0]["optical_factor"] < 0.98


def test_degradation_is_found_against_the_same_days_of_the_year_before(tmp_path):
    record(tmp_path, [heat(0.98)] * 3)
    rows = pd.read_csv(tmp_path / "log.csv").assign(time=TIMES - pd.DateOffset(years=1))
    rows.assign(dni=0.98 * rows["dni"]).to_csv(tmp_path / "log.csv", index=False)
    assert daq("replay", tmp_path / "plant.yaml", "--data", tmp_path).status == 0
    (found,) = report(tmp_path, "--month", "2024-06")["findings"]
    assert (found["kind"], found["size"]) == ("degradation", pytest.approx(0.02, abs=0.002))


def test_a_part_that_falls_behind_is_named_with_its_date(tmp_path):
    record(tmp_path, [heat(), heat() * np.where(DAY >= 30, 0.96, 1), heat()], keys="description: no model")
    result = report(tmp_path)
    (lag,) = (each for each in result["findings"] if each["kind"] == "lagging")
    assert (lag["subject"], lag["since"], lag["until"], lag["suspect"]) == ("field.b", "2024-05-31", None, "unknown")
    assert lag["interval"][0] < 0.04 < lag["interval"][1]
    assert result["models"][0]["fitted_here"]


@pytest.mark.parametrize("suspect", ["meter", "collectors"])
def test_the_field_s_own_meter_tells_a_part_s_meter_from_its_collectors(tmp_path, suspect):
    behind = np.where(DAY >= 30, 0.95, 1)
    real, metered = (1, behind) if suspect == "meter" else (behind, 1)
    record(tmp_path, [heat(), heat() * real, heat()], f"{MODEL}, flow: total, outlet: 300", metered=(1, metered, 1))
    assert [each["suspect"] for each in report(tmp_path)["findings"] if each["kind"] == "lagging"] == [suspect]


def test_a_ceiling_is_found_and_the_suggested_key_gives_the_same_dumping(tmp_path):
    capped = np.minimum(heat(), 400)
    record(tmp_path, [capped] * 3)
    result = report(tmp_path)
    assert kinds(result) == [("ceiling", "field")]
    assert result["findings"][0]["limited"] == "gross > 395"
    dumped = pytest.approx(3 * kwh(heat() - capped), rel=0.03)
    assert result["totals"][0]["losses_kwh"]["dumping"] == dumped
    assert kinds(report(tmp_path, "--from", "2024-06-01", "--to", "2024-06-01T04:00", "--system", "field")) == []

    plant_file(tmp_path, f"{MODEL}, limited: {result['findings'][0]['limited']}")
    result = report(tmp_path)
    assert (kinds(result), result["totals"][0]["losses_kwh"]["dumping"]) == ([], dumped)


def test_dirt_that_gathers_while_the_sun_grows_is_no_ceiling(tmp_path):
    clean = 1 - 0.003 * DAY
    dni = np.where(ANI > 0.8 * DNI, 780 / clean * (DNI > 100), 0)
    light = dni * ANI / DNI.clip(min=1)
    record(tmp_path, [np.maximum(ETA * clean * light - LOSS, 0) * AREA / 1e3] * 3, dni=dni)
    (soiling,) = report(tmp_path)["findings"]
    assert (soiling["kind"], soiling["size"]) == ("soiling", pytest.approx(0.003, rel=0.05))
    fit = daq("fit", tmp_path / "plant.yaml", "--data", tmp_path, "--output", tmp_path / "model.yaml", "--json")
    assert "ceiling" not in fit.json()["model"]


def test_nothing_is_expected_of_a_day_without_its_sun_and_an_entered_outage_counts(tmp_path):
    record(tmp_path, [heat() * np.where(DAY == 5, 0.5, 1)] * 3, dni=np.where(DAY == 3, np.nan, DNI))
    details = {"cause": "pump", "start": "2024-05-06T00:00:00Z", "end": "2024-05-07T00:00:00Z"}
    with HistoryWriter(tmp_path) as writer:
        writer.append(actions=[Action(TIMES[-1].value, "log.outage", "field", "Ana", details=details)])
    days = report(tmp_path, "--to", "2024-05-08")["periods"][::4]
    assert (days[3]["expected_kwh"], days[3]["optical_factor"]) == (0, None)
    assert days[3]["losses_kwh"]["unmodelled"] == pytest.approx(-3 * kwh(heat()[DAY == 3]), rel=0.01)
    assert days[3]["coverage"] < 0.5
    assert days[5]["losses_kwh"]["outage"] == pytest.approx(1.5 * kwh(heat()[DAY == 5]), rel=0.03)


def test_the_history_s_first_night_has_no_factor(soiled):
    (night,) = report(soiled[0], "--to", "2024-05-01T02:00", "--system", "field.a")["periods"]
    assert (night["expected_kwh"], night["energy_kwh"], night["optical_factor"]) == (0, 0, None)


def test_days_whose_rows_are_gone_come_from_the_roll_ups(soiled, monkeypatch):
    words = "--to", "2024-05-04", "--system", "field.a"
    (before,) = report(soiled[0], *words)["totals"]
    monkeypatch.setattr(History, "first_time", History.last_time)
    monkeypatch.setattr(History, "blocks", lambda *_, **__: iter(()))
    (after,) = report(soiled[0], *words)["totals"]
    assert (after["coverage"], after["expected_kwh"]) == pytest.approx((1, before["expected_kwh"]), rel=0.01)


def test_a_period_without_rows_is_refused(soiled):
    folder, _ = soiled
    outcome = daq("report", "performance", folder / "plant.yaml", "--data", folder, "--month", "2023-01")
    assert (outcome.status, "no rows" in outcome.err) == (2, True)
