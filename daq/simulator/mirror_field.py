"""What the trough and the tower share: mirrors that soil, and a field that stows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from daq.core.actions import READING_ENTER
from daq.core.arrays import Floats, Ints
from daq.core.events import Action
from daq.core.times import DAY, SECOND
from daq.simulator.controller import StowRule
from daq.simulator.model import Fault, Model

STOW = "field"
"""The entry under `stow` in the plant file."""


@dataclass(kw_only=True, eq=False)
class MirrorField(Model):
    cleanliness: float = 0.97
    """The cleanliness of the mirrors on the day of the start."""
    soiling: float = 0.0
    """The cleanliness lost at each midnight."""
    outages: Sequence[tuple[int, int]] = ()
    """The periods in which the whole field is stowed, although nothing demands it."""

    reflectometer_time: ClassVar[int]
    """How long after midnight a technician measures the cleanliness."""

    def scripted_faults(self) -> Sequence[Fault]:
        return [Fault("pyr_a.dni", self.after(5), self.after(240))]

    def cleanliness_entries(self, days: range) -> list[Action]:
        """The technician's reading on each of these days, counted from the start's."""
        times = np.array([self.weather.midnight(day) + self.reflectometer_time for day in days]) // SECOND * SECOND
        return [
            Action(time, READING_ENTER, "cleanliness", "simulated technician", details={"value": round(value, 4)})
            for time, value in zip(times.tolist(), self._cleanliness(times).tolist(), strict=True)
        ]

    @cached_property
    def _own_rule(self) -> StowRule:
        return StowRule(self.weather, self.plant.settings.stow[STOW])

    def _cleanliness(self, times: Ints) -> Floats:
        return np.clip(self.cleanliness - self.soiling * ((times - self.weather.midnight()) // DAY), 0.5, 1.0)
