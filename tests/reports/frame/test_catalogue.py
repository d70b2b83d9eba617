import json
import pickle

import pytest

from daq.catalogue import CATALOGUE
from daq.core.errors import InputError, NotFound
from daq.core.times import DAY, HOUR, MINUTE
from daq.reports.frame import Option, Report, Request
from daq.reports.frame.catalogue import PlantCopy, list_reports, run_report
from daq.runtime.plants import read_plant
from tests.support.plants import NOON, engine_for, plant_text, readings
from tests.support.recordings import recorded
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    rows = readings(start=NOON + HOUR, every=HOUR, **DESIGN | {"dni": [950, 950]})
    return recorded(tmp_path_factory.mktemp("catalogue"), field_plant(), rows)


def run(made, name, options, format_name="json"):
    arguments = PlantCopy.of(read_plant(made.plant)), made.data, name, options, format_name, NOON + DAY
    function, arguments = pickle.loads(pickle.dumps((run_report, arguments)))
    return pickle.loads(pickle.dumps(function(*arguments)))


def test_a_report_runs_from_what_another_process_is_sent(made):
    found = run(made, "summary", {"day": "2024-06-21", "by": "day", "system": "", "today": "false"})
    assert (found.media_type, found.file_name) == ("application/json", "summary-2024-06-21.json")
    assert json.loads(found.content)[0]["energy_kwh"] == pytest.approx(2 * DESIGN_POWER)
    assert run(made, "daily", {"table": "logbook"}, "csv").content == b"Time,Entry,Subject,Comment,By\n"


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("sumary", {}, NotFound, "did you mean 'summary'"),
        ("frame", {}, NotFound, "no report 'frame'"),
        ("summary", {"sytem": "field"}, InputError, "did you mean 'system'"),
        ("summary", {"system": "feld"}, NotFound, "did you mean 'field'"),
        ("summary", {"by": "week"}, InputError, "not one of hour, day, month"),
        ("summary", {"from": "noon"}, InputError, "from: 'noon' is not a time"),
    ],
)
def test_a_bad_request_is_explained(made, name, options, error, message):
    with pytest.raises(error, match=message):
        run(made, name, options)


def test_only_the_reports_that_apply_are_listed():
    def names(text):
        return {entry["name"] for entry in list_reports(PlantCopy.of(engine_for(text).plant))}

    assert names(field_plant()) >= {"alarms", "daily", "monthly", "summary"}
    assert names(plant_text(t="degC")) == {"alarms", "handover"}


def test_options_arrive_parsed():
    options = [Option("a", "", "number", "10%"), Option("b", "", "duration"), Option("c", "", "flag"), Option("d", "")]
    report, engine = Report("", "", print, options), engine_for(plant_text(t="degC"))
    request = Request(CATALOGUE, report, engine, None, {"b": "5min"}, NOON)
    assert [request[name] for name in "abcd"] == [0.1, 5 * MINUTE, False, None]
    with pytest.raises(InputError, match="a: expected a number, found 'nan'"):
        Request(CATALOGUE, report, engine, None, {"a": "nan"}, NOON)


@pytest.mark.parametrize(("file", "start"), [("r.json", "["), ("r.CSV", "period,"), ("r.txt", "Summary by day")])
def test_a_file_gets_the_format_of_its_ending(made, tmp_path, file, start):
    outcome = made.report("summary", "--output", tmp_path / file)
    assert (outcome.status, outcome.out) == (0, "")
    assert [path.read_text()[: len(start)] for path in tmp_path.iterdir()] == [start]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--output", "r.pdf"], "cannot tell the format"),
        (["--output", "absent/r.csv"], "cannot write 'absent/r.csv'"),
        (["--json", "--table", "field"], "--table picks the table for CSV"),
    ],
)
def test_output_that_cannot_be_given_is_refused(made, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    outcome = made.report("summary", *words)
    assert outcome.status == 2
    assert message in outcome.err
