"""Shorthand for tests of alarms. Times are seconds after `NOON`."""

from daq.core.events import Action
from daq.core.times import SECOND
from daq.engine.standing import alarm_statuses
from tests.support.plants import NOON


def at(seconds):
    return NOON + round(seconds * SECOND)


def action(seconds, kind, target, *, until=None, comment="because", **details):
    if until is not None:
        details["until"] = at(until)
    return Action(at(seconds), kind if "." in kind else f"alarm.{kind}", target, "Ana", comment, details)


def alarm_events(events, name=None):
    return [event for event in events if event.kind == "alarm" and name in (None, event.subject)]


def story(events, name):
    """Each change of an alarm, as (seconds, state)."""
    return [((event.time - NOON) / SECOND, event.details["state"]) for event in alarm_events(events, name)]


def raised(events):
    """Each annunciation, as (seconds, name)."""
    return [((e.time - NOON) / SECOND, e.subject) for e in alarm_events(events) if e.details["annunciation"]]


def status(engine, name):
    return next(found for found in alarm_statuses(engine) if found.name == name)


def steps(*pairs):
    """A column from (value, count) pairs."""
    return [value for value, count in pairs for _ in range(count)]
