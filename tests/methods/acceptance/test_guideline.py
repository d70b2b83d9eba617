"""What a pass is worth, and the guideline's further results, at its example point. The figures are worked by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from daq.methods.acceptance.analysis.reflectivity import stratified
from tests.support.acceptance import GUIDELINE, accept, at, between, example_plant, example_rows, mark
from tests.support.plants import mistakes_in
from tests.support.recordings import recorded
from tests.support.systems import DESIGN_POWER

BAND, MODEL_BAND = 2 * 6464.5 / DESIGN_POWER, 25 / 950
SHORT = 1 - (1 - MODEL_BAND) / (1 + BAND)


def plant(model=DESIGN_POWER, power=(), **plan):
    curve = {"curve": {"over": "dni", "power": [[0, 0], [1900, 2 * model]]}}
    return example_plant({"model": curve, "tests": "power", "power": {"days": 1, **dict(power)}} | plan)


@pytest.fixture(scope="module")
def hours(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("hours"), example_plant(), example_rows(90))


def report(made, text):
    made.plant.write_text(text)
    return accept("report", made, "--json").json()


def test_a_plan_passes_a_plant_as_short_as_it_says_and_none_shorter(hours):
    hours.plant.write_text(plant())
    said = accept("plan", hours, "--json").json()
    assert said["shortfalls"] == approx({"overlap": SHORT, "value": 0, "beyond-doubt": 1 - 1 / (1 - BAND)}, abs=1e-4)
    assert said["worth"] == "Under the rule 'overlap', this plan passes a plant up to 6.6 % short."
    verdicts = [report(hours, plant(DESIGN_POWER / (1 - SHORT - more)))["verdict"] for more in (-0.001, 0.001)]
    assert [verdict["outcome"] for verdict in verdicts] == ["pass", "fail"]
    assert "this plan passes a plant up to 6.6 % short" in verdicts[0]["reason"]


def test_starting_a_test_says_what_a_pass_is_worth(tmp_path):
    made = recorded(tmp_path, plant(tolerance="2%"), example_rows(10))
    assert "this plan passes a plant up to 8.4 % short" in mark(made, "start", "pac", "--at", at(1)).out


def test_the_verdict_is_given_under_every_rule(hours):
    for model, outcomes in ((1.02, "pass fail fail"), (0.98, "pass pass fail"), (0.95, "pass pass pass")):
        rules = report(hours, plant(model * DESIGN_POWER))["power"]["verdict"]["rules"]
        assert " ".join(rules[rule]["outcome"] for rule in ("overlap", "value", "beyond-doubt")) == outcomes
    assert "overlap (agreed)" in accept("report", hours).out


@pytest.mark.parametrize(("level", "words"), [(0.96, "met by 1.0"), (0.93, "missed by 2.0")])
def test_the_minimum_level_stands_beside_a_missed_guarantee(hours, level, words):
    verdict = report(hours, plant(DESIGN_POWER / level, rule="value", minimum="95%"))["verdict"]
    assert verdict["outcome"] == "fail"
    assert f"the minimum level of 95 % is {words} points" in verdict["reason"]


@pytest.mark.parametrize(
    ("model", "capacity", "outcome"),
    [
        (3e5, {"power": 3e5}, "pass"),
        (3.2e5, {"power": 3.1e5}, "fail"),
        (3e5, {"power": 3.1e5}, "not enough data"),
        (3e5, {"power": 3.1e5, "ani": 900}, "fail"),
        (3e5, {"power": 3e5, "runs": 5}, "not enough data"),
    ],
)
def test_a_missed_rated_power_fails_only_if_the_sun_allowed_it(hours, model, capacity, outcome):
    result = report(hours, plant(model, {"capacity": capacity}, rule="value"))
    assert result["power"]["capacity"]["outcome"] == result["verdict"]["outcome"] == outcome


def test_the_efficiency_is_compared_with_the_models_on_both_bases(hours):
    result = report(hours, plant(3e5))["power"]
    ani = np.mean([run["conditions"]["ani"] for run in result["runs"]])
    for basis, light in (("ani", ani), ("dni", 950)):
        found = result["efficiency_against_model"][basis]
        values = found["measured"]["value"], found["model"]["value"]
        assert values == approx((DESIGN_POWER / 425 / light, 3e5 / 425 / light), rel=1e-4)
        # The radiometer's error moves from the model's band to the measured one.
        assert (found["measured"]["u95"] / values[0], found["model"]["u95"]) == approx((0.0498, 0), abs=1e-4)


def subfields(**check):
    points = {"east": "kg/s", "west": "kg/s", "t_sub": "degC"}
    stated = GUIDELINE | {"east": "1%", "west": "1%", "t_sub": 1.0}
    parts = {name: {"flow": name, "outlet": "t_sub", "aperture": 212500} for name in ("east", "west")}
    return example_plant({"tests": "power", "cross_check": check}, stated, points, subfields=parts)


@pytest.mark.parametrize(("flow", "agrees"), [(1200, True), (1272, False)])
def test_the_subfields_less_the_headers_loss_check_the_main_meter(tmp_path, flow, agrees):
    # The hot header loses 1 K, which is 2976 kW at 368 K above the air.
    text = subfields(hot_header=2976 / 368)
    made = recorded(tmp_path, text, example_rows(50, flow=flow, east=600, west=600, t_sub=394))
    result = report(made, text)
    check, size = result["power"]["cross_check"], flow / 1200
    assert check["difference"]["value"] == approx(DESIGN_POWER * (size - 1), abs=1)
    assert (check["agrees"], any("cross-check fails" in text for text in result["warnings"])) == (agrees, not agrees)
    if agrees:
        # The shared inlet sensor and cp cancel. Three flowmeters, two outlet sensors and the loss remain.
        assert check["difference"]["u95"] == approx(2 * math.hypot(3065, 1548, 1548, 2976, 2976, 595), rel=1e-3)
        assert "Less the headers' loss" in accept("report", made).out


def test_parasitics_are_given_by_consumer_and_against_the_flow(tmp_path):
    plan = {"consumers": {"pumps": "pump", "drives": "drive"}}
    rows = example_rows(
        flow=between(0, 60, 600, 1200), pump=between(0, 60, 250, 2000), drive=between(0, 30, np.nan, 40)
    )
    made = recorded(tmp_path, example_plant(plan, points={"pump": "kW", "drive": "kW"}), rows)
    result = accept("report", made, "--json").json()
    found = result["parasitics"]
    assert found["energy_kwh"] == approx({"pumps": 2250, "drives": 60, "total": 2185})
    assert found["coverage"] == approx({"pumps": 1, "drives": 0.75, "total": 0.75})
    assert [(row["mass_flow"], row["power_kw"]["total"]) for row in found["by_flow"]] == [(600, 290), (1200, 2040)]
    assert result["power"]["runs"][-1]["conditions"]["parasitic.pumps"] == 2000
    assert "Parasitic power against flow" in accept("report", made, "--html").out


def test_a_stratified_mean_and_its_error():
    found = stratified({"edge": [0.90, 0.92], "inner": [0.95, 0.96, 0.97]}, {"edge": 0.2, "inner": 0.8}, 0.005)
    error = math.hypot(0.2 * 0.01, 0.8 * 0.01 / 3**0.5)
    # Satterthwaite gives 2.6 degrees of freedom, and t is 4.303 for two.
    assert (found.mean, found.standard_error, found.u95) == approx((0.95, error, 4.303 * error), rel=1e-4)
    # The zones' weighted deviation is 0.01083. With t of 2.093, 21 spots give 0.00495; 20 give 0.00509.
    assert found.spots_needed == 21
    assert "fewer than two spots" in stratified({"edge": [0.9]}, {"edge": 1}, 0.005).warnings[0]


def test_the_sampling_error_is_in_the_models_band_and_a_recorded_mean_must_fit_the_sample(tmp_path):
    spots = {f"spot_{number}": value for number, value in enumerate((94, 95, 96, 95))}
    (tmp_path / "model.csv").write_text("time,power (kW)\n" + "".join(f"{at(m)},300000\n" for m in range(0, 121, 30)))
    plan = {"model": {"series": {"file": "model.csv"}}, "reflectivity": "clean"}
    plan["reflectivity_sampling"] = {"zones": {"all": {"of": "spot_*"}}}
    made = recorded(
        tmp_path, example_plant(points=dict.fromkeys([*spots, "clean"], "%")), example_rows(60, clean=84, **spots)
    )
    result = report(made, example_plant(plan, points=dict.fromkeys([*spots, "clean"], "%")))
    budget = {item["source"]: item["amount"] for item in result["energy"]["model"]["budget"]}
    assert budget["reflectivity sampling"] == approx(3e5 * (2 / 3) ** 0.5 / 2 / 95)
    assert "The recorded reflectivity is 84.0 %, but the sampled mirrors give 95.0 ± 1.3 %." in result["warnings"]
    assert "Reflectivity sampling" in accept("report", made).out


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"cross_check": {"hot_header": 1}}, "subfields that each have a flow"),
        ({"consumers": {"pumps": "flow"}}, "wrong unit"),
        ({"power": {"capacity": {"power": 1}}}, "needs the 'ani'"),
        ({"reflectivity_sampling": {"zones": {"edge": {"of": "spot_*"}}}}, "spot_*"),
        ({"reflectivity_sampling": {"zones": {"edge": {"of": "dni", "share": "50%"}}}}, "must make 100%"),
    ],
)
def test_mistakes_in_the_plan(plan, message):
    (mistake,) = mistakes_in(example_plant(plan))
    assert message in mistake
