import json

import numpy as np
import pytest
from pytest import approx

from daq.core.times import DAY, HOUR, iso
from tests.support.acceptance import accept, mark
from tests.support.cloudy_field import START, cloudy_tests, plant
from tests.support.commands import daq
from tests.support.environment import ROOT, shared
from tests.support.recordings import Recorded, recorded

SOUND, SHORT = range(2)


@pytest.fixture(scope="module")
def field():
    return cloudy_tests([0.72, 0.64])


def judged(folder, rows, text=None):
    made = recorded(folder, text or plant(), rows)
    return made, accept("dynamic", made, "--json")


@pytest.mark.parametrize(("index", "status"), [(SOUND, 0), (SHORT, 1)])
def test_a_field_that_is_never_steady_is_judged(tmp_path, field, index, status):
    made, outcome = judged(tmp_path, field.rows(index))
    found = outcome.json()
    assert (outcome.status, found["verdict"]["outcome"]) == (status, ("pass", "fail")[status])
    assert found["ratio"]["value"] == approx(field.true_ratio(index, field.guaranteed[index] > 150), abs=0.01)
    # 1 % on the flow, 1.25 % on light that is 1.1 times the heat, and 0.3 K at each end of a rise of about 75 K.
    assert found["ratio"]["u95"] / found["ratio"]["value"] == approx(
        2 * np.hypot(0.01, np.hypot(0.0138, 0.0057)), rel=0.15
    )
    assert accept("power", made, "--json").json()["runs"] == []


def test_the_trough_model_gives_the_same_guarantee(tmp_path, field):
    model = "{trough: {optical_efficiency: 0.72, incidence_modifier: [1, 0, -0.1], heat_loss: [0, 0.25]}}"
    ratios = []
    for name, text in (("trough", plant(model=model)), ("collector", plant())):
        (tmp_path / name).mkdir()
        ratios.append(judged(tmp_path / name, field.rows(SOUND), text)[1].json()["ratio"]["value"])
    assert ratios[0] == approx(ratios[1], abs=1e-4)


def test_hours_that_the_fit_passes_over_are_named(tmp_path, field):
    rows = field.rows(SOUND)
    idle = (rows.times > START + DAY + 9 * HOUR) & (rows.times < START + DAY + 13 * HOUR)
    rows.column("t_out")[0][idle] = rows.column("t_in")[0][idle]
    assert "the heat as measured is" in judged(tmp_path, rows)[1].json()["verdict"]["reason"]


def test_a_misfit_does_not_widen_the_band_until_a_short_plant_passes(tmp_path):
    rows = cloudy_tests([0.68]).rows(0)
    rows.column("dni")[0][(rows.times > START + 33 * HOUR) & (rows.times <= START + 39 * HOUR)] *= 0.8
    verdict = judged(tmp_path, rows)[1].json()["verdict"]
    assert (verdict["outcome"], "the fit alone is uncertain" in verdict["reason"]) == ("not enough data", True)
    measured, model = verdict["measured"], verdict["model"]
    assert measured["value"] + measured["u95"] > model["value"] - model["u95"]


@pytest.mark.parametrize(
    ("minutes", "lack"), [(300, "needs sun, flow and all readings"), (1440, "sunshine on 1 of 2 days")]
)
def test_too_little_sunshine_gives_no_verdict(tmp_path, field, minutes, lack):
    verdict = judged(tmp_path, field.rows(SOUND).rows(0, minutes))[1].json()["verdict"]
    assert (verdict["outcome"], lack in verdict["reason"]) == ("not enough data", True)


def test_a_marked_test_is_frozen_sealed_and_verified(tmp_path, field):
    made = recorded(tmp_path, plant(), field.rows(SHORT))
    assert mark(made, "start", "clouds", "--at", iso(START + HOUR)).status == 0
    assert mark(made, "stop", "clouds", "--at", iso(START + 3 * DAY - HOUR)).status == 0
    before = accept("dynamic", made, "--json").json()["ratio"]
    made.plant.write_text(plant().replace("eta0: 0.72", "eta0: 0.6"))
    after = accept("report", made, "--json").json()
    assert (after["dynamic"]["ratio"], after["verdict"]["outcome"]) == (approx(before), "fail")
    assert "eta0" in json.dumps(after["changes"])
    sealed = accept("seal", made, "--by", "Ann", "--output", tmp_path / "test.zip")
    assert sealed.status == 0, sealed.err
    verified = daq("accept", "verify", tmp_path / "test.zip", "--json", "--report", tmp_path / "own.html")
    assert "follows no standard" in (tmp_path / "own.html").read_text()
    assert (verified.status, verified.json()["differences"], verified.json()["verdict"]["outcome"]) == (0, [], "fail")


def test_a_measured_field_in_daily_shade_gets_a_verdict_and_is_told_what_a_pass_is_worth(tmp_path):
    """FHW's array against its data sheet. SunPeek's power check finds 0.9445 of it in that week's steady hours."""
    sheet = {"eta0": 0.745, "kd": 0.93, "a1": 2.067, "a2": 0.009, "a5": 7313}
    model = json.dumps({"collector": sheet | {"kb": [1, 0.99, 0.97, 0.94, 0.9, 0.82, 0.65, 0.32, 0]}})
    text = (ROOT / "config/fhw-arcon-south.yaml").read_text().replace("../../shared/data", str(shared("data")))
    text = text.replace("acceptance:", f"acceptance:\n  tests: dynamic\n  model: {model}")
    made = Recorded(tmp_path / "plant.yaml", tmp_path / "history")
    made.plant.write_text(text.replace("    ambient: t_air", "    ambient: t_air\n    shaded: shadowed"))
    assert daq("replay", made.plant, "--data", made.data).status == 0
    found = accept("dynamic", made, "--json", "--from", "2017-05-19", "--to", "2017-05-24").json()
    assert found["ratio"]["value"] == approx(0.9445, abs=0.01)
    assert (found["lacks"], "counts as shaded" in found["verdict"]["reason"]) == ([], True)
    assert "passes a plant up to" in mark(made, "start", "may", "--at", "2017-05-19T03:00").out
