"""Alarms after ISA-18.2. A feature adds one with `add_alarm`."""

from __future__ import annotations

from daq.engine.alarms.conditions import add_alarm
from daq.engine.alarms.declared import declare

__all__ = ["add_alarm", "declare"]
