import pytest

from daq.analysis.period import Period
from daq.core.times import MINUTE, SECOND
from daq.history import HistoryWriter
from daq.methods.acceptance.analysis.choosing import setup_of_period
from daq.methods.acceptance.analysis.status import Monitor
from daq.runtime.resume import record_plant
from tests.support.acceptance import START, accept, between, example_plant, example_rows, minutes_of
from tests.support.plants import engine_for
from tests.support.recordings import Recorded

_ROWS_AT_ONCE = 15


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """The status every 150 seconds while the rows arrive, and the history afterwards."""
    folder = tmp_path_factory.mktemp("live")
    made = Recorded(folder / "plant.yaml", folder / "history")
    made.plant.write_text(example_plant({"power": {"window": ["09:00", "15:25"]}}, points={"wind": "m/s"}, wind="wind"))
    engine, statuses = engine_for(made.plant.read_text()), {}
    rows = example_rows(150, seed=3, dni=between(52, 53, 760, 950), wind=between(104, 106, 16, 4))
    with HistoryWriter(made.data) as writer:
        record_plant(writer, engine)
        today = Period.around(START, "day", engine.plant.site.timezone)
        monitor = Monitor(setup_of_period(engine, writer.history, today))
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            raw = rows.rows(first, first + _ROWS_AT_ONCE).select(engine.raw_tags)
            writer.append(raw, engine.step(raw)[0])
            statuses[(writer.last_time - START) / MINUTE] = monitor.status(writer.last_time + SECOND)
    return made, statuses


def test_the_runs_found_live_are_those_found_afterwards(watched):
    made, statuses = watched
    afterwards = accept("power", made, "--json").json()["runs"]
    assert minutes_of(afterwards) == [(30, 45), (83, 98)]
    for minute, status in statuses.items():
        finished = [run for run in afterwards if minutes_of([run])[0][1] <= minute]
        assert minutes_of(status["runs"]) == minutes_of(finished)
        assert [run["power"] for run in status["runs"]] == [run["power"] for run in finished]


@pytest.mark.parametrize(
    ("minute", "state", "remaining"),
    [(10, "settling", 20), (35, "run", 10), (50, "run", 10), (75, "settling", 8), (90, "run", 8)],
)
def test_it_says_how_long_settling_or_the_run_has_left(watched, minute, state, remaining):
    status = watched[1][minute]
    assert (status["state"], status["remaining"]) == (state, remaining * 60)
    assert "broken" not in {criterion["state"] for criterion in status["criteria"]}


@pytest.mark.parametrize(
    ("minute", "name", "value", "limit"), [(55, "ani deviation", 0.17, 0.05), (105, "wind", 16, 13)]
)
def test_it_names_the_criterion_that_blocks_and_by_how_much(watched, minute, name, value, limit):
    status = watched[1][minute]
    criterion = next(each for each in status["criteria"] if each["name"] == name)
    assert (status["state"], criterion["state"], criterion["limit"]) == ("blocked", "broken", limit)
    assert criterion["value"] == pytest.approx(value, abs=0.04)
    assert name in status["blocking"]
    assert criterion["text"] in status["message"]


def test_it_says_when_the_window_allows_no_more_runs(watched):
    assert "Too little of the daily window" in watched[1][125]["message"]
    assert watched[1][150]["message"] == "Outside the daily window of 09:00 to 15:25."
    assert {watched[1][minute]["state"] for minute in (125, 150)} == {"closed"}
