import json

import pytest

from daq.config.notifications import RecipientRules
from daq.core.events import Event
from daq.core.times import SECOND
from daq.outputs.notifying.planner import Planner

U, A, R, N = "unacknowledged", "acknowledged", "returned", "normal"


def event(second, state, alarm="hot", priority="high"):
    return Event(second * SECOND, "alarm", alarm, {"state": state, "priority": priority, "annunciation": state == U})


def messages(changes, seconds=1000, down=(), **rules):
    """Each message as (second, what it says), with a restart from the saved state at every second."""
    rules, saved, sent, standing = RecipientRules(**rules), None, [], set()
    for second in range(1, seconds):
        planner, now = Planner(rules, saved), second * SECOND
        for change in (event(*change) for change in changes if change[0] == second):
            planner.take(change)
            (standing.add if change.details["state"] == U else standing.discard)(change.subject)
        expected = planner.next_time(now)
        planner.tick(now, lambda: standing)
        while second not in down and (notices := planner.message(now)):
            assert expected <= now
            planner.sent(notices, now)
            sent.append((second, notices[0].reason if len(notices) == 1 else len(notices)))
        saved = json.loads(json.dumps(planner.save()))
    return sent


@pytest.mark.parametrize(
    ("changes", "rules", "expected"),
    [
        ([(1, U), (5, A), (9, N)], {}, [(1, "alarm"), (9, "cleared")]),
        ([(1, U), (5, R), (9, N)], {}, [(1, "alarm"), (5, "cleared")]),
        ([(1, U), (5, R)], {"cleared": False}, [(1, "alarm")]),
        ([(1, U), (5, R)], {"priority": "critical"}, []),
        ([(5, A), (9, N)], {}, []),
        ([(1, U), (150, A)], {"remind": "1min"}, [(1, "alarm"), (61, "reminder"), (121, "reminder")]),
        ([(1, U), (30, "shelved"), (900, U), (901, A)], {"remind": "1min"}, [(1, "alarm"), (900, "alarm")]),
        ([(1, U), (30, R)], {"remind": "1min"}, [(1, "alarm"), (30, "cleared")]),
        ([(1, U), (299, A), (400, N)], {"after": "5min"}, []),
        ([(1, U), (100, R)], {"after": "5min"}, []),
        ([(1, U), (100, R), (200, U)], {"after": "5min"}, [(301, "escalation")]),
        ([(1, U), (100, R), (110, N), (200, U)], {"after": "5min"}, [(500, "escalation")]),
        (
            [(1, U), (400, A), (500, N)],
            {"after": "5min", "remind": "1min"},
            [(301, "escalation"), (361, "reminder"), (500, "cleared")],
        ),
    ],
)
def test_one_alarm_gives_one_notice(changes, rules, expected):
    assert messages(changes, **rules) == expected


def test_an_outage_keeps_notices_and_piles_up_no_reminders():
    sent = messages([(1, U), (500, R)], down=range(2, 600), remind="1min")
    assert sent == [(1, "alarm"), (600, "cleared")]
    assert messages([(1, U), (5, R)], down=range(100)) == [(100, "alarm"), (100, "cleared")]


def test_a_burst_is_one_digest_and_only_a_more_urgent_alarm_cuts_the_wait():
    burst = [(1, U, f"loop_{n}", "medium") for n in range(30)]
    later = [(10, U, "a", "medium"), (20, U, "b", "low"), (130, U, "c", "medium"), (140, U, "d", "critical")]
    assert messages([*burst, *later, (900, U, "e", "low")]) == [(1, 30), (121, 2), (140, 2), (900, "alarm")]


def test_chatter_is_rate_limited_and_nothing_is_dropped():
    sent = messages([(second, U if second % 2 else R) for second in range(1, 301)])
    assert [second for second, _ in sent[:10]] == list(range(1, 11))
    assert sent[10:] == [(130, 120), (250, 120), (370, 50)]


def test_a_long_outage_merges_notices_and_keeps_their_count():
    planner = Planner(RecipientRules())
    for second in range(1, 10_001):
        planner.take(event(second, U if second % 2 else R))
    assert len(planner.waiting) < 1100
    assert (sum(notice.count for notice in planner.waiting), planner.waiting[-1].reason) == (10_000, "cleared")


def test_no_reminder_for_an_alarm_that_the_engine_no_longer_has_unacknowledged():
    planner = Planner(RecipientRules(after="1s"))
    planner.take(event(1, U))
    planner.tick(5 * SECOND, set)
    assert (planner.waiting, planner.next_time(5 * SECOND)) == ([], None)
