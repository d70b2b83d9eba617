"""Everything that bears on a result is in its report and its package."""

import json
import zipfile

import pytest

from daq.core.events import Action
from daq.core.times import iso
from daq.history import HistoryWriter
from daq.runtime.requests import settle
from daq.runtime.resume import record_plant
from tests.support.acceptance import accept, mark
from tests.support.commands import daq
from tests.support.parties import BEGIN, END, FIRST_READING, Site, marked, minute, plant, ratios, reading, sensors
from tests.support.plants import engine_for

SECOND_FIELD = "{kind: trough, aperture: 9, fluid: plain, dni: dni, flow: spare, inlet: t_in, outlet: t_b}"
SCALED = {"flow": "unit: kg/s, calibration: {polynomial: [0, 1.06]}"}


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """The result of a plant that is 15 % short, with nothing else amiss."""
    return Site.run(tmp_path_factory.mktemp("short"), plant(), sensors(0.85)).result()


def sealed(site, folder, test="pac"):
    """The package's results and what verification says."""
    package = folder / f"{test}.zip"
    seal = accept("seal", site, "--test", test, "--output", package, "--json").json()["seal"]
    verified = daq("accept", "verify", package, "--seal", seal, "--json").json()
    assert verified["differences"] == []
    with zipfile.ZipFile(package) as archive:
        return json.loads(archive.read("results.json")), verified


def test_a_sound_plant_passes_without_a_word(tmp_path, short):
    result = Site.run(tmp_path, plant(), sensors(), [reading(150, 0.95, taken=120)]).result()
    assert (result["verdict"]["outcome"], result["warnings"], result["findings"]) == ("pass", [], [])
    assert (short["verdict"]["outcome"], short["warnings"], short["changes"]) == ("fail", [], [])
    assert [(one["value"], one["by"]) for one in short["interventions"]] == [(0.95, "Tom")]


def test_a_reading_entered_after_the_stop_stands_beside_the_result(tmp_path, short):
    site = Site.run(tmp_path, plant(), sensors(0.85), [reading(END + 5, 0.8, "Sue", taken=BEGIN - 1)])
    result = site.result()
    assert (result["verdict"]["outcome"], ratios(result)) == ("fail", pytest.approx(ratios(short)))
    (otherwise,), (warning,) = result["alternatives"], result["warnings"]
    assert otherwise["outcome"] == "pass"
    assert list(otherwise["ratios"].values()) == pytest.approx(ratios(short) * 0.95 / 0.8)
    assert all(words in warning for words in ("after the stop", "80 %", "Sue at 2024-06-21T15:55:00+02:00", "pass"))
    packaged, verified = sealed(site, tmp_path)
    assert (packaged["alternatives"], packaged["changes"]) == (result["alternatives"], result["changes"])
    assert (verified["verdict"]["outcome"], verified["warnings"]) == ("fail", [warning])


def test_a_withdrawal_after_the_stop_moves_nothing(tmp_path, short):
    result = Site.run(tmp_path, plant(), sensors(0.85), [reading(END + 5, None, "Sue", strikes=FIRST_READING)]).result()
    assert ratios(result) == pytest.approx(ratios(short))
    assert "the withdrawal of a reading of clean" in result["warnings"][0]


def test_a_reading_backdated_before_the_stop_counts_and_says_what_it_is_worth(tmp_path, short):
    result = Site.run(tmp_path, plant(), sensors(0.85), [reading(END - 0.5, 0.8, "Sue", taken=10)]).result()
    assert ratios(result) == pytest.approx(ratios(short) * 0.95 / 0.8)
    assert list(result["alternatives"][0]["ratios"].values()) == pytest.approx(ratios(short), abs=1e-3)
    assert "backdated" in result["warnings"][0]
    assert "Sue" in result["warnings"][0]


def test_a_second_test_over_recalculated_days_names_the_first_and_the_recalculation(tmp_path, short):
    site = Site.run(tmp_path, plant(), sensors(0.85))
    site.plant.write_text(plant(points=SCALED))
    assert daq("recalc", site.plant, "--data", site.data, "--by", "Bob").status == 0
    assert "overlaps the test 'pac'" in mark(site, "start", "again", "--at", iso(minute(BEGIN + 1))).out
    mark(site, "stop", "again", "--at", iso(minute(END)))
    result = site.result("--test", "again")
    assert ratios(result) == pytest.approx(ratios(short) * 1.06, abs=1e-3)
    assert {one["kind"] for one in result["changes"]} == {"earlier plant", "mark", "recalculation", "test"}
    told = " ".join(result["warnings"])
    for words in ("the test 'pac'", "recalculated by Bob", "start was marked afterwards", "1.06", "of the time: fail"):
        assert words in told
    assert list(result["alternatives"][0]["ratios"].values()) == pytest.approx(ratios(short), abs=1e-3)
    unmarked = " ".join(site.result("--day", "2024-06-21")["warnings"])
    assert all(words in unmarked for words in ("the test 'pac'", "recalculated by Bob"))


def test_a_back_fill_is_listed_with_its_worth_if_it_touches_the_period(tmp_path, short):
    inside, after, values = range(100, 111), range(294, 298), sensors(0.85)
    site = Site.run(tmp_path, plant(), values, gap=[*inside, *after])
    assert site.back_fill(values | {"flow": values["flow"] * 1.2}, inside, "Bob").status == 0
    assert site.back_fill(values, after, "Eve").status == 0
    result = site.result("--only", "energy")
    (warning,), (without,) = result["warnings"], result["alternatives"]
    assert all(words in warning for words in ("a back-fill of 11 rows", "Bob"))
    assert "Eve" not in warning
    assert without["points"]["energy"] == pytest.approx(-100 * ratios(short)[1] * 0.2 * 11 / 240, abs=0.05)


@pytest.mark.parametrize(("gain", "words"), [(0.945, "dni_c reads low against"), (0.98, "dni_c reads 2.0 % below")])
def test_a_low_pyrheliometer_is_named_with_its_worth(tmp_path, short, gain, words):
    values = sensors(0.85)
    site = Site.run(tmp_path, plant(), values | {"dni_c": values["dni_c"] * gain})
    result = site.result()
    (warning,), (without,) = result["warnings"], result["alternatives"]
    assert words in warning
    assert "Without dni_c" in warning
    assert without["ratios"]["energy"] == pytest.approx(ratios(short)[1], abs=1e-4)
    assert without["points"]["energy"] == pytest.approx(100 * ratios(short)[1] * (1 - 3 / (2 + gain)), abs=0.02)


def test_sensors_taken_out_before_the_start_are_named(tmp_path):
    out = [Action(minute(1), "sensor.remove", tag, "Sue", "", {"until": minute(999)}) for tag in ("dni", "dni_b")]
    values = sensors(0.85)
    result = Site.run(tmp_path, plant(), values | {"dni_c": values["dni_c"] * 0.9}, out).result()
    assert "dni_b was taken out of service by Sue" in result["warnings"][0]
    assert result["alternatives"][0]["points"]["energy"] < -5


@pytest.mark.parametrize("agreed", [False, True], ids=["left open", "written into the plan"])
def test_a_power_test_chosen_at_the_start_is_the_whole_verdict(tmp_path, agreed):
    text = plant(energy={"duration": "10d"}, **({"tests": ["power", "energy"]} if agreed else {}))
    usual = [FIRST_READING, marked(BEGIN, "start", tests=["power"]), marked(END, "stop")]
    site = Site.run(tmp_path, text, sensors(), usual=usual)
    result = site.result()
    assert (result["verdict"]["outcome"], result["energy"]) == ("pass", None)
    assert ["only power" in warning for warning in result["warnings"]] == [True] * agreed
    page = accept("report", site).out
    places = [
        page.index(title)
        for title in ("PASS", "Means of each day's runs", "Uncertainty of the", "1. Scope", "cost most")
    ]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("tag", "wrong", "words"), [("t_in", 0, "read exactly 0 for 10 min"), ("flow", None, "stayed at")]
)
def test_a_lone_sensor_that_is_stuck_is_named_with_its_worth(tmp_path, short, tag, wrong, words):
    values = sensors(0.85)
    values[tag][slice(100, 110) if wrong == 0 else slice(200, None)] = values[tag][200] if wrong is None else wrong
    result = Site.run(tmp_path, plant(redundant=False), values).result("--only", "energy")
    assert result["energy"]["verdict"]["ratio"] > ratios(short)[1] + 0.02
    assert f"{tag} {words}" in result["warnings"][0]
    assert result["alternatives"][0]["ratios"]["energy"] == pytest.approx(ratios(short)[1], abs=2e-3)


def test_an_entry_that_a_merge_brings_after_the_stop_does_not_count_whatever_its_date(tmp_path, short):
    site = Site.run(tmp_path, plant(), sensors(0.85))
    with HistoryWriter(site.data) as writer:
        writer.append(actions=[reading(20, 0.8, "Sue")])
    result = site.result()
    assert ratios(result) == pytest.approx(ratios(short))
    assert [(one["kind"], one["by"]) for one in result["changes"]] == [("later entry", "Sue")]


def test_reports_say_that_a_recalculation_is_under_way_until_it_is_done(tmp_path):
    site = Site.run(tmp_path, plant(), sensors())
    with HistoryWriter(site.data) as writer:
        writer.append(actions=[reading(END + 20, 0.8, "Sue", taken=20)])
        assert "recalculation for a reading of clean is still under way" in site.report("summary").out
        settle(writer)
    assert "under way" not in site.report("summary").out


def test_a_late_reading_under_a_new_name_is_shown_and_does_not_count(tmp_path, short):
    site = Site.run(tmp_path, plant(), sensors(0.85))
    site.plant.write_text(plant().replace('"clean"', '"wash"').replace('"manual"', '"was": "clean", "manual"'))
    with HistoryWriter(site.data) as writer:
        record_plant(writer, engine_for(site.plant.read_text()))
    assert daq("log", "reading", "wash", "80%", "--at", iso(minute(20)), "--data", site.data, "--by", "Sue").status == 0
    result = site.result()
    assert ratios(result) == pytest.approx(ratios(short))
    assert result["alternatives"][0]["ratios"]["energy"] == pytest.approx(ratios(short)[1] * 0.95 / 0.8)


def test_a_rename_hides_neither_the_change_that_came_with_it_nor_its_worth(tmp_path, short):
    site = Site.run(tmp_path, plant(), sensors(0.85))
    text = plant(points={"flow": f"was: flow, {SCALED['flow']}"}).replace("flow: {", "q: {")
    text = text.replace('"flow": "flow"', '"flow": "q"').replace('"flow": "1%"', '"q": "1%"')
    site.plant.write_text(text.replace('"clean"', '"wash"').replace('"manual"', '"was": "clean", "manual"'))
    assert daq("recalc", site.plant, "--data", site.data, "--by", "Bob").status == 0
    mark(site, "start", "again", "--at", iso(minute(BEGIN + 1)))
    mark(site, "stop", "again", "--at", iso(minute(END)))
    for name, own, other in (("pac", 1, 1.06), ("again", 1.06, 1)):
        result, verified = sealed(site, tmp_path, name)
        assert ratios(result) == pytest.approx(ratios(short) * own, abs=1e-3)
        assert list(result["alternatives"][0]["ratios"].values()) == pytest.approx(ratios(short) * other, abs=1e-3)
        changed = [(one["before"], one["after"]) for one in result["changes"] if "plant" in one["kind"]]
        assert changed == [("not set", "[0, 1.06]"), ("flow", "q"), ("clean", "wash")]
        assert "1.06" in " ".join(verified["warnings"])


@pytest.mark.parametrize(
    ("old", "new", "factor"),
    [
        ('"flow": "flow"', '"flow": "spare"', 1.1),
        ("2480", "2604", 1.05),
        ("425000", "400000", 425 / 400),
        ('"field": {', f'"new": {SECOND_FIELD}, "field": {{', 1),
    ],
    ids=["another meter", "the fluid", "the aperture", "another system before it"],
)
def test_a_change_to_the_system_itself_has_its_worth(tmp_path, short, old, new, factor):
    values, text = sensors(0.85), plant(points={"spare": "kg/s"}, tests="energy")
    site = Site.run(tmp_path, text, values | {"spare": values["flow"] * 1.1})
    site.plant.write_text(text.replace(old, new).replace("0.82", "0.5"))
    with HistoryWriter(site.data) as writer:
        record_plant(writer, engine_for(site.plant.read_text()))
    (later,) = sealed(site, tmp_path)[0]["alternatives"]
    assert later["ratios"]["energy"] == pytest.approx(ratios(short)[1] * factor)


def test_a_test_that_was_replayed_into_a_new_history_does_not_pass_for_frozen(tmp_path, short):
    start = marked(BEGIN, "start", system="field", revision=7)
    site = Site.run(tmp_path, plant(), sensors(0.85), usual=(FIRST_READING, start, marked(END, "stop")))
    site.plant.write_text(plant(points=SCALED))
    copy = Site(site.plant, tmp_path / "copy")
    assert daq("replay", copy.plant, site.data, "--data", copy.data).status == 0
    result, verified = sealed(copy, tmp_path)
    assert ratios(result) == pytest.approx(ratios(short) * 1.06)
    assert ["is a copy" in warning for warning in verified["warnings"]] == [True]


def test_a_report_of_one_part_says_that_it_is_not_the_verdict(tmp_path):
    site = Site.run(tmp_path, plant(energy={"duration": "10d"}), sensors())
    page = " ".join(accept("report", site, "--only", "power").out.split())
    assert "PASS" in page
    assert "not the verdict of 'pac', which rests on the power and the energy test" in page
