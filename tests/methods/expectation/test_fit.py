import numpy as np
import pytest
import yaml

from daq.core.times import HOUR
from tests.support.commands import daq
from tests.support.expectation import A1, A5, AREA, ETA0, START, Field, field_text, record
from tests.support.plants import run

BARE = field_text(expected=None)


def fitted(folder, block, text=BARE, *more):
    outcome = daq("fit", *record(folder, text, block), "--output", folder / "model.yaml", "--json", *more)
    assert outcome.status == 0, outcome.err
    return outcome.json()


def test_it_finds_the_field_and_its_file_predicts_other_weather(tmp_path):
    found = fitted(tmp_path, Field(5).rows(), BARE, "--page", tmp_path / "fit.html")
    values = {name: each["value"] for name, each in found["parameters"].items()}
    assert values["eta0"] == pytest.approx(ETA0, abs=0.005)
    assert values["a5"] == pytest.approx(A5, rel=0.03)
    loss = found["heat_loss"]
    assert loss["value"] == pytest.approx(A1 * loss["above_ambient_k"], rel=0.03)
    assert found["unseen"]["outlet_rms_k"] < 1.2
    assert (tmp_path / "fit.html").read_text().count("<svg") >= 6

    keys = yaml.safe_dump(yaml.safe_load((tmp_path / "model.yaml").read_text()), default_flow_style=True, width=999)
    other = run(field_text(expected=keys.strip()), Field(seed=2).rows())
    assert other["field.expected_power"].sum() == pytest.approx(other["field.power"].sum(), rel=0.005)


def test_hourly_means_give_the_optics_and_dumping_is_found_or_told(tmp_path):
    block = Field(10, 3600).rows(ceiling=400)
    found = fitted(tmp_path, block)
    assert found["model"]["ceiling"] == pytest.approx((400 - A1 * 220) * AREA / 1e3, rel=0.05)
    # An hour's mean hides the minutes in which a cloudy hour reached the ceiling.
    assert found["model"]["eta0"] == pytest.approx(ETA0, abs=0.08)
    assert found["parameters"]["headers"]["held"]
    # The history was recorded without the key, and the file that it names does not exist yet.
    (tmp_path / "plant.yaml").write_text(field_text("limited: dumping > 0", "new.yaml"))
    where = tmp_path / "plant.yaml", "--data", tmp_path / "data"
    told = daq("fit", *where, "--output", tmp_path / "new.yaml", "--json").json()
    assert told["model"]["ceiling"] == found["model"]["ceiling"]
    assert told["model"]["eta0"] == pytest.approx(ETA0, abs=0.05)
    assert daq("check", tmp_path / "plant.yaml").status == 0


def test_unsignalled_defocusing_does_not_pull_the_fit(tmp_path):
    block = Field(5).rows(lambda days: np.where(days * 7 % 1 < 0.25, 0.4, 1))
    assert fitted(tmp_path, block)["model"]["eta0"] == pytest.approx(ETA0, abs=0.01)


def test_warming_up_on_a_bypass_that_the_flowmeter_does_not_see_does_not_pull_the_fit(tmp_path):
    block = Field(5, 300).rows()
    hours = (block.times - START) / HOUR % 24
    block.values[(hours < 9) | (hours > 14), block.tags.index("flow")] = 0
    found = fitted(tmp_path, block)
    assert found["model"]["eta0"] == pytest.approx(ETA0, abs=0.02)
    assert found["model"]["a1"] == pytest.approx(A1, rel=0.15)


def test_too_little_sun_and_a_wrong_output_are_refused_and_write_nothing(tmp_path):
    where = record(tmp_path, BARE, Field(1).rows())
    night = daq("fit", *where, "--to", "2024-04-01T07:00", "--output", tmp_path / "model.yaml")
    assert (night.status, "at least 3 different hours" in night.err) == (2, True)
    assert not (tmp_path / "model.yaml").exists()
    assert daq("fit", *where, "--output", where[0]).status == 2
    assert where[0].read_text() == BARE
    assert "too few sunny days" in daq("fit", *where, "--output", tmp_path / "model.yaml").out
