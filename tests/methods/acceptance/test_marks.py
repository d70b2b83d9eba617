import pytest

from daq.core.times import HOUR
from daq.history import History
from tests.support.acceptance import START, accept, at, between, example_plant, example_rows, mark, minutes_of
from tests.support.commands import daq
from tests.support.plants import mistakes_in
from tests.support.recordings import recorded
from tests.support.systems import DESIGN_POWER


@pytest.fixture
def made(tmp_path):
    return recorded(tmp_path, example_plant(), example_rows(120, 60))


def test_a_test_marked_afterwards_leaves_out_its_stop_and_is_protected(made):
    assert mark(made, "start", "pac", "--at", at(35)).status == 0
    assert mark(made, "pause", "pac", "--at", at(60), "--comment", "turbine trip").status == 0
    assert mark(made, "resume", "pac", "--at", at(70)).status == 0
    assert mark(made, "stop", "pac", "--at", at(101)).status == 0
    assert mark(made, "note", "pac", "--comment", "<script>mirrors washed").status == 0
    result = accept("report", made, "--json").json()
    assert minutes_of(result["power"]["runs"]) == [(35, 50), (70, 85), (85, 100)]
    assert minutes_of(one for one in result["power"]["rejected"] if one["criteria"] == ["paused"]) == [(60, 70)]
    assert result["energy"]["energy"]["value"] == pytest.approx(DESIGN_POWER * 56 / 60)
    (pause,) = result["test"]["pauses"]
    assert (pause["by"], pause["reason"], minutes_of([pause])) == ("Ann", "turbine trip", [(60, 70)])
    assert daq("accept", "list", "--data", made.data, "--json").json() == [result["test"]]
    with History(made.data) as history:
        ((start, end),) = history.protected_periods()
    assert start < START < START + 2 * HOUR < end
    page = accept("report", made, "--html").out
    assert "&lt;script&gt;mirrors washed" in page
    assert "<script" not in page


def test_what_the_state_does_not_allow_is_refused_with_its_reason(made):
    def refused(*words):
        outcome = mark(made, *words)
        assert outcome.status == 2
        return outcome.err

    assert "has not been started" in refused("stop", "pac", "--at", at(10))
    assert "say with --at" in refused("start", "pac")
    assert "not a test's name" in refused("start", "../x", "--at", at(10))
    assert "in the past" in refused("start", "pac", "--at", "2200-01-01")
    assert "no system 'feild'" in refused("start", "pac", "--at", at(10), "--system", "feild")
    mark(made, "start", "pac", "--at", at(10))
    assert "already a test" in refused("start", "pac", "--at", at(20))
    assert "it is running" in refused("resume", "pac", "--at", at(20))
    assert "give the reason" in refused("pause", "pac", "--at", at(20))
    assert "choose a later time" in refused("stop", "pac", "--at", at(5))
    mark(made, "stop", "pac", "--at", at(90))
    assert "it is stopped" in refused("pause", "pac", "--at", at(95), "--comment", "late")
    assert "did you mean 'pac'" in accept("power", made, "--test", "pack").err
    with History(made.data) as history:
        assert [action.kind for action in history.actions()] == ["test.start", "test.stop"]


def test_the_plan_and_the_calibrations_are_frozen_and_changes_are_shown(made):
    mark(made, "start", "pac", "--at", at(0))
    mark(made, "stop", "pac", "--at", at(120))
    flattering = {"flow": "unit: kg/s, calibration: {polynomial: [0, 1.1], certificate: C2}"}
    made.plant.write_text(example_plant({"power": {"run": "30min"}}, points=flattering))
    assert daq("recalc", made.plant, "--data", made.data, "--by", "Bob").status == 0
    frozen = accept("power", made, "--json").json()
    assert [run["power"]["value"] for run in frozen["runs"]] == pytest.approx([DESIGN_POWER] * 6)
    changes = {change["what"]: change["after"] for change in frozen["changes"]}
    assert changes["acceptance.power.run"] == "30min"
    assert changes["sources.log.points.flow.calibration.polynomial"] == "[0, 1.1]"
    assert "the history's results, recalculated by Bob" in changes
    assert "Changes since the plan was frozen" in accept("report", made).out
    unmarked = accept("power", made, "--json", "--day", "2024-06-21").json()
    assert [run["power"]["value"] for run in unmarked["runs"]] == pytest.approx([DESIGN_POWER * 1.1] * 3)


def test_a_zero_check_is_measured_and_reported(tmp_path):
    rows = example_rows(90, t_in=between(0, 15, 180, 290), t_out=between(0, 15, 180.3, 393))
    made = recorded(tmp_path, example_plant(), rows)
    zero = ("accept", "zero", "--data", made.data, "--by", "Ann")
    assert "not at one temperature" in daq(*zero).err
    assert "needs 5 samples" in daq(*zero, "--to", at(-60)).err
    assert "+0.300 +/- 0.000 K" in daq(*zero, "--to", at(12)).out
    mark(made, "start", "pac", "--at", at(20))
    (check,) = accept("report", made, "--json").json()["zero_checks"]
    assert (check["offset"], check["temperature"], check["samples"]) == pytest.approx((0.3, 180, 60))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"system": "feild"}, "did you mean 'field'"),
        ({"parasitic": "flow"}, "wrong unit"),
        ({"reflectivity": "dirt"}, "unknown tag 'dirt'"),
        ({"power": {"window": ["9", "16:00"]}}, "a time of day such as 09:00"),
        ({"power": {"window": ["16:00", "09:00"]}}, "the window must close"),
        ({"power": {"run": "100s"}}, "whole minutes"),
        ({"model": {}}, "exactly one of"),
        ({"model": {"curve": {"efficiency": [[900, 0.7], [500, 0.6]]}}}, "must rise"),
        ({"model": {"series": {"file": "sam.csv"}}}, "cannot read 'sam.csv'"),
    ],
)
def test_mistakes_in_the_plan_are_found_at_load(plan, message):
    assert message in " ".join(mistakes_in(example_plant(plan)))


@pytest.mark.parametrize(("offset", "warned"), [(2, False), (3, True)])
def test_a_large_offset_and_a_stop_entered_afterwards_head_the_report(tmp_path, offset, warned):
    made = recorded(tmp_path, example_plant(), example_rows(75, 60, t_out=between(0, 10, 290 + offset, 393)))
    assert daq("accept", "zero", "--data", made.data, "--from", at(0), "--to", at(10)).status == 0
    for verb, minute in (("start", 10), ("pause", 60), ("stop", 75)):
        mark(made, verb, "pac", "--at", at(minute), "--comment", "rain")
    late, *others = accept("power", made, "--json").json()["warnings"]
    assert late.startswith("Stops that were entered after they began: 1.")
    assert ["offset of +3.00 K, which is 2.9 % of the power" in text for text in others] == [True] * warned
