"""Alarms after ISA-18.2. A feature adds one with `add_alarm`; users of an engine read them with `alarm_statuses`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from daq.core.alarms import AWAITING_ACKNOWLEDGEMENT, IN_ALARM, PRIORITIES, AlarmStatus
from daq.engine.alarms.conditions import add_alarm
from daq.engine.alarms.declared import declare
from daq.engine.alarms.machine import Alarms

if TYPE_CHECKING:
    from daq.engine.engine import Engine

__all__ = ["add_alarm", "alarm_statuses", "declare"]


def alarm_statuses(engine: Engine, only_abnormal: bool = False) -> list[AlarmStatus]:
    """The most urgent first. Every state but `normal` is abnormal."""
    return sorted((status for op in engine.ops(Alarms) for status in op.statuses(only_abnormal)), key=_urgency)


def _urgency(status: AlarmStatus) -> tuple[bool, bool, bool, int, int, str]:
    return (
        status.state == "normal",
        status.state not in AWAITING_ACKNOWLEDGEMENT,
        status.state not in IN_ALARM,
        -PRIORITIES.index(status.priority),
        -(status.raised or 0),
        status.name,
    )
