"""The kinds of `Action` that the machinery knows. Journals hold these names, so they never change.

An action that only one folder of the catalogue knows is named there.
"""

from typing import Final, Literal, TypeAlias

ALARM_ACK: Final = "alarm.ack"
ALARM_RESET: Final = "alarm.reset"
ALARM_SHELVE: Final = "alarm.shelve"
ALARM_UNSHELVE: Final = "alarm.unshelve"
ALARM_REMOVE: Final = "alarm.remove"
ALARM_RESTORE: Final = "alarm.restore"

SENSOR_REMOVE: Final = "sensor.remove"
SENSOR_SUBSTITUTE: Final = "sensor.substitute"
SENSOR_RESTORE: Final = "sensor.restore"
SENSOR_ACTIONS: Final = (SENSOR_REMOVE, SENSOR_SUBSTITUTE, SENSOR_RESTORE)

READING_ENTER: Final = "reading.enter"
READING_WITHDRAW: Final = "reading.withdraw"
"""This, and a reading that corrects another, have `struck_at`: the time of the reading that they strike out."""

EngineAction: TypeAlias = Literal[
    "alarm.ack",
    "alarm.reset",
    "alarm.shelve",
    "alarm.unshelve",
    "alarm.remove",
    "alarm.restore",
    "sensor.remove",
    "sensor.substitute",
    "sensor.restore",
    "reading.enter",
]
"""Those that change what the engine computes. A type cannot be spelt with the names above."""

LOG_REMARK: Final = "log.remark"
LOG_STATUS: Final = "log.status"
LOG_OUTAGE: Final = "log.outage"
LOG_LEVEL: Final = "loss_test.mark"
"""A level of a test begins. Its target is the system, and its detail `level` names the level, or is "end"."""
LOG_WITHDRAW: Final = "log.withdraw"

HISTORY_RECALC: Final = "history.recalc"
HISTORY_BACKFILL: Final = "history.backfill"
"""Rows were put before the last one, or merged in. Its details are `start` and `end` in nanoseconds, and `rows`."""

TEST_START: Final = "test.start"
TEST_PAUSE: Final = "test.pause"
TEST_RESUME: Final = "test.resume"
TEST_STOP: Final = "test.stop"
TEST_NOTE: Final = "test.note"
