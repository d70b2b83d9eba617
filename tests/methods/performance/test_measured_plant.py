"""Aste 1B. Its README gives the subfields' heat, worked out apart from the product."""

import json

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
    assert ("ceiling" in {each["kind"] for each in result["findings"]}) == (not limited)
    june = next(each for each in result["periods"] if (each["period"], each["system"]) == ("2016-06", "field"))
    assert max(june["losses_kwh"], key=june["losses_kwh"].get) == "dumping"
    summary = next(each for each in json.loads(daq("report", "summary", *words).out) if each["period"] == "2016-06")
    assert june["energy_kwh"] == pytest.approx(summary["energy_kwh"])
