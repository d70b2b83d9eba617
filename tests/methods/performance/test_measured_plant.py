"""Aste 1B, whose README gives the subfields' heat, worked out apart from the product; and a week at FHW."""

import json
import re

import pandas as pd
import pytest

from tests.support.commands import daq
from tests.support.environment import ROOT, shared


@pytest.fixture(scope="module")
def aste(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aste")
    text = (ROOT / "config/aste-1b.yaml").read_text().replace("../../shared/data/aste-1b", str(shared("data/aste-1b")))
    (folder / "plant.yaml").write_text(text)
    assert daq("replay", folder / "plant.yaml", "--data", folder).status == 0
    return folder, text


@pytest.mark.parametrize("limited", ["", "    limited: gross > 49000\n"])
def test_the_north_east_lags_and_dumping_is_june_s_largest_loss(aste, limited):
    folder, text = aste
    (folder / "plant.yaml").write_text(text.replace("    subfields:", f"{limited}    subfields:"))
    words = folder / "plant.yaml", "--data", folder, "--by", "month", "--json"
    result = json.loads(daq("report", "performance", *words).out)
    (lag,) = (each for each in result["findings"] if each["kind"] == "lagging")
    assert lag["subject"] == "field.NE"
    assert lag["interval"][0] < 1 - 0.957 / 1.014 < lag["interval"][1]
    assert not re.search("NO|SO|SE", json.dumps(result["findings"]))
    assert ("ceiling" in {each["kind"] for each in result["findings"]}) == (not limited)
    june = next(each for each in result["periods"] if (each["period"], each["system"]) == ("2016-06", "field"))
    assert max(june["losses_kwh"], key=june["losses_kwh"].get) == "dumping"
    summary = next(each for each in json.loads(daq("report", "summary", *words).out) if each["period"] == "2016-06")
    assert june["energy_kwh"] == pytest.approx(summary["energy_kwh"])


def test_a_limited_that_shows_only_some_defocusing_does_not_lower_the_fit(aste):
    folder, text = aste

    def efficiency(limited):
        (folder / "plant.yaml").write_text(text.replace("    subfields:", f"{limited}    subfields:"))
        words = folder / "plant.yaml", "--data", folder, "--from", "2016-04-01", "--output", folder / "model.yaml"
        return daq("fit", *words, "--json").json()["model"]["eta0"]

    assert efficiency("    limited: gross > 49000\n") == pytest.approx(efficiency(""), abs=0.02)


def test_uneven_defocusing_names_no_flowmeter_in_a_proposed_plant_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log = next(shared("data/aste-1b").glob("*.csv"))
    assert daq("init", "--from", log, "--latitude", "39.1", "--longitude", "-3.16").status == 0
    assert daq("replay", "plant.yaml", "--data", "history").status == 0
    found = daq("report", "performance", "plant.yaml", "--data", "history", "--json").json()["findings"]
    assert [(each["kind"], each["subject"]) for each in found] == [("lagging", "field.NE"), ("ceiling", "field")]


def test_a_loss_of_three_per_cent_is_sized_by_a_fit_to_the_days_before(tmp_path):
    """From 21 May on, the same heat comes from more light."""
    source = shared("data/fhw-arcon-south")
    rows = pd.read_csv(next(source.glob("FHW__*.csv")), sep=";")
    rows.loc[rows["timestamps_UTC"] >= "2017-05-21", rows.columns.str.startswith("rd_")] /= 0.97
    rows.to_csv(tmp_path / "log.csv", index=False)
    text = (ROOT / "config/fhw-arcon-south.yaml").read_text().replace("../../shared/data/fhw-arcon-south", str(source))
    text = text.replace(f"{source}/FHW__array_ArcS__*.csv", "log.csv")
    plant, data = tmp_path / "plant.yaml", ("--data", tmp_path)
    plant.write_text(text)
    assert daq("replay", plant, *data).status == 0
    assert daq("fit", plant, *data, "--to", "2017-05-21", "--output", tmp_path / "model.yaml").status == 0
    plant.write_text(text.replace("    ambient:", "    expected: model.yaml\n    ambient:"))
    (total,) = daq("report", "performance", plant, *data, "--from", "2017-05-21", "--json").json()["totals"]
    assert total["optical_factor"] == pytest.approx(0.97, abs=0.008)
    assert total["losses_kwh"]["optical"] > 0.03 * total["energy_kwh"]
