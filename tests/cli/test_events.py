import json
from zoneinfo import ZoneInfo

import pytest

from daq.core.events import Action, Event
from daq.core.times import MINUTE
from daq.history import log
from tests.support.commands import daq
from tests.support.histories import START, writer_of


@pytest.fixture
def events(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.history.reader._PAGE", 1)
    with writer_of(tmp_path, ["a"], zone=ZoneInfo("Europe/Madrid")) as writer:
        writer.append(
            events=[
                Event(START, "alarm", "overtemp", {"state": "unacknowledged", "value": 0.1 + 0.2}),
                Event(START + MINUTE, "link", "bus", {"up": False}),
                Event(START + 2 * MINUTE, "alarm", "overtemp", {"state": "acknowledged"}),
            ],
            actions=[Action(START + 2 * MINUTE, "alarm.ack", "overtemp", "ana", "two\nlines \x1b[2J \x9b")],
        )
    return lambda *words: daq("events", "--data", tmp_path, *words)


def test_json(events):
    found = [json.loads(line) for line in events("--json").out.splitlines()]
    assert [entry["kind"] for entry in found] == ["alarm", "link", "action", "alarm"]
    assert found[3] == {
        "time": "2024-06-01T00:02:00+00:00",
        "kind": "alarm",
        "alarm": "overtemp",
        "state": "acknowledged",
    }
    assert (found[2]["action"], found[2]["by"], found[2]["comment"]) == ("alarm.ack", "ana", "two\nlines \x1b[2J \x9b")


def test_readable_lines_are_local_and_hold_no_control_characters(events):
    assert [" ".join(line.split()) for line in events().out.splitlines()] == [
        "2024-06-01T02:00:00+02:00 alarm overtemp state=unacknowledged value=0.3",
        "2024-06-01T02:01:00+02:00 link bus up=false",
        r'2024-06-01T02:02:00+02:00 alarm.ack overtemp by=ana comment="two\nlines \u001b[2J "',
        "2024-06-01T02:02:00+02:00 alarm overtemp state=acknowledged",
    ]


@pytest.mark.parametrize(
    ("words", "kinds"),
    [
        (["--kind", "alarm"], ["alarm", "alarm"]),
        (["--kind", "link,action"], ["link", "alarm.ack"]),
        (["--kind", "alarm.ack"], ["alarm.ack"]),
        (["--subject", "over*", "--last", "2"], ["alarm.ack", "alarm"]),
        (["--from", "2024-06-01T02:00", "--to", "2024-06-01T02:01"], ["alarm", "link"]),
    ],
)
def test_filters(events, words, kinds):
    assert [line.split()[1] for line in events(*words).out.splitlines()] == kinds


def test_mistakes(events):
    assert "did you mean 'alarm'?" in events("--kind", "alarms").err
    assert events("--last", "0").status == 2


def test_times_in_actions_are_shown_as_times_and_stay_numbers_in_json(tmp_path):
    details = {"start": START - 1, "end": None, "at": START, "until": START + MINUTE, "revision": 1}
    with writer_of(tmp_path, ["a"], zone=ZoneInfo("Europe/Madrid")) as writer:
        writer.append(actions=[Action(START, "history.recalc", "history", "operator", "", details)])
    assert daq("events", "--data", tmp_path).out.split()[4:] == [
        "start=2024-06-01T02:00:00+02:00",
        "at=2024-06-01T02:00:00+02:00",
        "until=2024-06-01T02:01:00+02:00",
        "revision=1",
    ]
    assert json.loads(daq("events", "--data", tmp_path, "--json").out).items() >= details.items()


@pytest.mark.parametrize(
    "words",
    [
        ["events", "--last", "5"],
        ["events", "--kind", "link"],
        ["events", "--subject", "stuck"],
        ["events", "--subject", "stu*", "--last", "1"],
        ["report", "alarms", "--from", "2024-06-03", "--to", "2024-06-03T00:05"],
    ],
)
def test_only_the_events_that_are_asked_for_are_read(chattering, monkeypatch, words):
    read, unpack = [], log.unpack_json
    monkeypatch.setattr(log, "unpack_json", lambda *record: read.append(1) or unpack(*record))
    outcome = daq(*words, "--data", chattering)
    assert (outcome.status, bool(outcome.out)) == (0, True), outcome.err
    assert 0 < len(read) < 20
    assert words[0] == "events" or "stuck" in outcome.out


@pytest.fixture(scope="module", params=["with its index", "as released"])
def chattering(tmp_path_factory, request):
    def alarm(minute, name, raised):
        details = {"state": "unacknowledged" if raised else "returned", "annunciation": raised, "priority": "low"}
        return Event(START + minute * MINUTE, "alarm", name, details)

    with writer_of(folder := tmp_path_factory.mktemp("chatter"), ["a"]) as writer:
        writer.append(events=[Event(START, "link", "bus"), alarm(0, "stuck", True)])
        writer.append(events=[alarm(minute, "level", minute % 2 == 0) for minute in range(3000)])
        if request.param == "as released":
            writer._database.connection.execute("DROP INDEX log_by_subject")
    return folder
