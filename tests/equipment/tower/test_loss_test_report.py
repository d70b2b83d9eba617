import numpy as np
import pytest

from daq.core.times import SECOND, parse_time
from tests.support.commands import daq
from tests.support.receivers import LOSS_TESTS, Replayed, levels_on, replay_loss_tests


@pytest.fixture(scope="module")
def solar_one(tmp_path_factory):
    return replay_loss_tests(tmp_path_factory.mktemp("solar-one"))


@pytest.mark.parametrize("day", LOSS_TESTS)
def test_the_published_loss_efficiency_and_part_load_fractions(solar_one, day):
    printed = LOSS_TESTS[day]
    given = "--loss-ratio", printed["loss_ratio"], "--absorptance", printed["absorptance"]
    (found,) = solar_one.json("loss-test", *levels_on(day), *given)["tests"]
    assert found["loss_kw"]["value"] == pytest.approx(printed["loss"] * 1e3, abs=30)
    assert found["efficiency"]["value"] == pytest.approx(printed["efficiency"], abs=0.002)
    assert [level["part_load_fraction"] for level in found["levels"][::2]] == pytest.approx(
        printed["part_load"], abs=1e-3
    )
    assert found["warnings"] == []


@pytest.mark.parametrize("day", LOSS_TESTS)
def test_the_wall_model_comes_near_the_published_prediction(solar_one, day):
    (found,) = solar_one.json("loss-test", *levels_on(day))["tests"]
    assert found["predicted_loss_kw"] == pytest.approx(LOSS_TESTS[day]["predicted"] * 1e3, rel=0.04)
    assert found["loss_kw"]["value"] == pytest.approx(LOSS_TESTS[day]["loss"] * 1e3, abs=found["loss_kw"]["u95"])
    assert found["efficiency"] is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (levels_on("1985-10-31")[:2], "give all of level1, level2 and level3"),
        ([*levels_on("1985-10-31")[:4], "--level3", "1985-10-31T12:00..12:45"], "must not overlap"),
        ([*levels_on("1985-10-31")[:4], *levels_on("1986-03-19")[4:]], "must lie within 8h"),
        ([*levels_on("1985-10-31")[:4], "--level3", "noon"], "level3: expected FROM..TO"),
        ([*levels_on("1985-10-31")[:4], "--level3", "1985-10-31T13:00..12:45"], "level3: it must end after"),
        (["--absorptance", "94"], "absorptance: must be above 0.5"),
    ],
)
def test_bad_options(solar_one, words, message):
    outcome = solar_one.report("loss-test", *words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_an_end_without_a_date_takes_the_offset_of_the_start(solar_one):
    words = [*levels_on("1985-10-31")[:4], "--level3", "1985-10-31T20:15Z..20:45"]
    assert solar_one.json("loss-test", *words)["tests"][0]["levels"][2]["end"] == "1985-10-31T12:45:00-08:00"


@pytest.mark.parametrize(("words", "reason"), [([], "no test is marked"), (levels_on("1986-01-01"), "has 0 rows")])
def test_no_test_is_not_a_result(solar_one, words, reason):
    outcome = solar_one.report("loss-test", *words)
    assert outcome.status == 1
    assert reason in " ".join(outcome.out.split())


PLANT = """
systems:
  r: {kind: tower, aperture: 50000, tracking: share, field_factor: factor, fluid: oil, dni: dni, flow: flow,
      inlet: 100, outlet: 200}
fluids: {oil: {cp: [2000], range: [0, 400]}}
receivers: {r: {paint_absorptance: 0.92, active_share: 0.962}}
uncertainty: {flow: 1%, dni: 5%}
"""


def losing_receiver(folder, share=(0.45, 1, 0.55), spoil=lambda columns: None):
    """A receiver that loses 3000 kW at every level, under a sun and a field factor that change."""
    times = parse_time("2024-06-01T11:15:00-08:00") + np.arange(1, 181) * 30 * SECOND
    columns = {
        "dni": np.linspace(880, 960, 180),
        "factor": np.repeat([0.70, 0.74, 0.72], 60),
        "share": np.repeat(share, 60),
    }
    columns["flow"] = (0.9115 * 50 * columns["dni"] * columns["factor"] * columns["share"] - 3000) / 200
    spoil(columns)
    return Replayed(folder, times, columns, PLANT)


def constant_loss(folder, **changes):
    return losing_receiver(folder, **changes).json("loss-test", *levels_on("2024-06-01"))


def test_marks_are_corrected_and_withdrawn_and_the_report_says_so(tmp_path):
    receiver = losing_receiver(tmp_path)

    def log(*words):
        outcome = daq("log", *words, "--data", receiver.data)
        assert outcome.status == 0, outcome.err
        return outcome

    for level, at in (("1", "11:15"), ("3", "11:45"), ("end", "12:00"), ("3", "12:25"), ("end", "12:45")):
        log("level", level, "--at", f"2024-06-01T{at}-08:00", "--by", "Eve")
    assert receiver.json("loss-test")["tests"] == []
    _, mistyped, stray, late, _ = (mark["id"] for mark in log("list", "--kind", "level", "--json").json())
    log("correct", mistyped, "--level", "2", "--by", "Bo")
    log("withdraw", stray, "--comment", "wrong button", "--by", "Bo")
    log("correct", late, "--at", "2024-06-01T12:15-08:00", "--by", "Bo")
    result = receiver.json("loss-test")
    assert result["tests"][0]["loss_kw"]["value"] == pytest.approx(3000)
    assert ["withdrawn by Bo" in text for text in result["struck_out"]] == [False, True, False]
    assert "r: end" in log("list").out


def test_a_known_loss_is_found_without_a_wall_model(tmp_path):
    (found,) = constant_loss(tmp_path)["tests"]
    assert found["loss_kw"]["value"] == pytest.approx(3000)
    assert found["efficiency"]["value"] == pytest.approx(found["efficiency_by_incident"], abs=1e-4)
    assert "least value" in found["warnings"][0]
    # The flowmeter's gain passes straight into the loss, and the pyrheliometer's cancels.
    budget = {each["source"]: each["amount"] for each in found["loss_kw"]["budget"]}
    assert (budget["flow"], budget.get("dni", 0)) == pytest.approx((30, 0), abs=0.1)


def test_a_cloud_at_the_end_of_a_level_is_named(tmp_path):
    (found,) = constant_loss(tmp_path, spoil=lambda columns: columns["dni"].put(115, 900))["tests"]
    assert any(text.startswith("Level 2 was not steady: the dni") for text in found["warnings"])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"share": (0.4, 1, 0.4)}, "have 80.0 % of the mirrors of level 2"),
        ({"share": (1, 0.5, 0.5)}, "the most at level 2"),
        ({"spoil": lambda columns: columns["flow"].put(175, np.nan)}, "r.power is bad toward the end of level 3"),
        ({"spoil": lambda columns: columns["flow"].put(range(60), 90)}, "which cannot be"),
    ],
)
def test_levels_that_cannot_give_a_loss_give_none(tmp_path, changes, reason):
    result = constant_loss(tmp_path, **changes)
    assert result["tests"] == []
    assert reason in result["problems"][0]
