"""The expected figures are those of SunPeek 0.7.31 on the same data."""

import json
from datetime import UTC, datetime

import pytest

from tests.support.commands import daq
from tests.support.environment import ROOT, shared

FHW, CONDAT = (ROOT / "config" / f"{name}.yaml" for name in ("fhw-arcon-south", "condat"))
HOURS = {16: [9], 19: [10, 11, 12, 13], 21: [11], 22: [9, 10, 11, 12, 13], 23: [13]}


@pytest.fixture(scope="module")
def fhw(tmp_path_factory):
    shared("data/fhw-arcon-south")
    data = tmp_path_factory.mktemp("fhw")
    assert daq("replay", FHW, "--data", data).status == 0
    return data


def check(plant, data, *words):
    outcome = daq("accept", "iso24194", plant, "--data", data, "--json", *words)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize(("formula", "slope"), [(2, 0.9445), (1, 0.9413)])
def test_fhw_gives_sunpeek_s_result_on_the_same_hours(fhw, formula, slope):
    result = check(FHW, fhw, "--formula", formula)
    ends = [datetime.fromisoformat(interval["end"]) for interval in result["intervals"]]
    assert ends == [datetime(2017, 5, day, hour, tzinfo=UTC) for day, hours in HOURS.items() for hour in hours]
    assert result["slope"] == pytest.approx(slope, abs=0.005)
    assert result["measured"] == pytest.approx(513.1, abs=1)
    assert (result["safety_factor"], result["intervals_short"], result["unstated"]) == (0.9, 8, [])
    assert "only 12 of the 20 intervals" in result["verdict"]["reason"]


def test_the_extended_mode_finds_more_hours_and_the_same_result(fhw):
    result = check(FHW, fhw, "--mode", "extended")
    assert len(result["intervals"]) > 12
    assert result["slope"] == pytest.approx(0.9445, abs=0.005)
    assert "claims no conformance" in daq("accept", "iso24194", FHW, "--data", fhw, "--html").out


def test_condat_s_tracking_field(tmp_path):
    shared("data/condat")
    assert daq("replay", CONDAT, "--data", tmp_path).status == 0
    result = check(CONDAT, tmp_path, "--to", "2020-05-23")
    assert (result["formula"], result["slope"]) == (1, pytest.approx(0.9594, abs=0.005))
    assert len(result["intervals"]) == pytest.approx(27, abs=1)
    assert result["ratio"]["u95"] is None
    modelled = check(CONDAT, tmp_path, "--to", "2020-05-23", "--formula", 2)
    assert (modelled["slope"], len(modelled["intervals"])) == (
        pytest.approx(0.9669, abs=0.005),
        pytest.approx(23, abs=1),
    )
