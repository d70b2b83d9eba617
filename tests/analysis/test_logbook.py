from datetime import UTC

from daq.analysis.logbook import read_logbook
from daq.analysis.period import Period
from daq.core.actions import LOG_OUTAGE
from daq.core.events import Action
from daq.core.times import DAY, HOUR
from tests.support.histories import START, writer_of


def logbook(folder, actions, day, kind=None):
    with writer_of(folder, ["a"]) as writer:
        writer.append(actions=actions)
        return read_logbook(writer.history, Period(START + day * DAY, START + (day + 1) * DAY, UTC), kind)


def test_an_entry_belongs_to_the_time_that_it_concerns(tmp_path):
    actions = [
        Action(START + HOUR, "log.status", "A", "Ana"),
        Action(START + HOUR, "alarm.ack", "hot", "Ana"),
        Action(START + DAY, "log.remark", "", "Ana", "next day"),
        Action(START + 3 * DAY, "reading.enter", "clean", "Bo", "", {"value": 0.93, "at": START}),
    ]
    found = logbook(tmp_path, actions, 0)
    assert [(entry.target, entry.time, entry.value) for entry in found] == [
        ("clean", START, 0.93),
        ("A", START + HOUR, None),
    ]


def test_an_outage_lasts_until_it_is_entered_again_with_an_end(tmp_path):
    opened = Action(START + HOUR, LOG_OUTAGE, "field", "Ana", "", {"cause": "pump", "start": START})
    ended = Action(
        START + 5 * DAY, LOG_OUTAGE, "field", "Bo", "", {"cause": "seal", "start": START, "end": START + 2 * DAY}
    )
    assert [entry.end for entry in logbook(tmp_path / "a", [opened], 4, LOG_OUTAGE)] == [None]
    assert [entry.cause for entry in logbook(tmp_path / "b", [opened, ended], 1)] == ["seal"]
    assert logbook(tmp_path / "c", [opened, ended], 2) == []
