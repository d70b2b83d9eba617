"""What stands in an engine now: the states of its alarms, and the sensors that people have overridden."""

from daq.core.alarms import AWAITING_ACKNOWLEDGEMENT, IN_ALARM, PRIORITIES, AlarmStatus
from daq.engine.alarms.machine import Alarms
from daq.engine.engine import Engine
from daq.engine.points.overrides import Override, Overrides


def alarm_statuses(engine: Engine, only_abnormal: bool = False) -> list[AlarmStatus]:
    """The most urgent first. Every state but `normal` is abnormal."""
    return sorted((status for op in engine.ops(Alarms) for status in op.statuses(only_abnormal)), key=_urgency)


def _urgency(status: AlarmStatus) -> tuple[bool, bool, bool, int, bool, int, str]:
    """What has not been seen and still stands comes first. A returned alarm outranks none of higher priority."""
    return (
        status.state == "normal",
        status.state not in (*IN_ALARM, *AWAITING_ACKNOWLEDGEMENT),
        status.state != "unacknowledged",
        -PRIORITIES.index(status.priority),
        status.state not in IN_ALARM,
        -(status.raised or 0),
        status.name,
    )


def overrides_in_force(engine: Engine) -> list[Override]:
    """The sensors that are out of service or substituted as of the last row, by tag."""
    notes = {tag: note for op in engine.ops(Overrides) for tag, note in op.notes.items()}
    return [Override(tag, **notes[tag]) for tag in sorted(notes)]
