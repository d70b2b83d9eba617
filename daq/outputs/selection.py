"""Which tags or alarms a list of patterns means."""

import re
from collections.abc import Iterable, Sequence

from daq.engine.alarms.machine import ALARM_REGISTER
from daq.engine.engine import Engine


class Selection:
    """A pattern selects the names that it fits and all below them. `*` stands for any part of one name."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self._plain = {pattern for pattern in patterns if "*" not in pattern}
        wild = [r"\w*".join(map(re.escape, re.split(r"\*+", pattern))) for pattern in patterns if "*" in pattern]
        self._wild = re.compile(rf"(?:{'|'.join(wild)})(?:\.|$)") if wild else None

    def __contains__(self, name: str) -> bool:
        if self._wild and self._wild.match(name):
            return True
        while name and name not in self._plain:
            name = name.rpartition(".")[0]
        return bool(name)

    def of(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self]

    def alarms(self, engine: Engine) -> list[str]:
        """An alarm is also selected through its groups."""
        alarms = engine.facts[ALARM_REGISTER].alarms
        return [name for name, alarm in alarms.items() if name in self or not self._plain.isdisjoint(alarm.groups)]
