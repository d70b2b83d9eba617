"""What a simulated plant provides, and how its true values become the readings of imperfect sensors."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from daq.config.plant import Plant
from daq.config.sources import Point
from daq.core.arrays import Floats, Ints, Qualities
from daq.core.events import Action
from daq.core.quality import Reason, bad
from daq.core.times import MILLISECOND, SECOND
from daq.physics.sun import Sun
from daq.simulator.dynamics import FOREVER, Periods
from daq.simulator.noise import white
from daq.simulator.weather import Day, Weather


@dataclass(frozen=True)
class SensorError:
    """A systematic error: the sensor reads `true * (1 + gain) + offset`, in the standard unit."""

    gain: float = 0.0
    offset: float = 0.0


@dataclass(frozen=True)
class Fault:
    tags: str
    """A point's tag, or a pattern with `*`."""
    start: int
    end: int = FOREVER
    kind: Literal["flagged", "silent", "frozen"] | SensorError = "flagged"
    """The instrument marks the reading as faulty, gives none, repeats one, or reads wrong without a sign."""


@dataclass(kw_only=True, eq=False)
class Model(ABC):
    """A plant as a function of time. Subclass it as a dataclass whose further fields all have defaults."""

    plant: Plant
    start: int
    """The scenario and the weather's days count from here."""
    seed: int = 1
    scripted: bool = False
    """Whether the demo's scenario and its past operator actions take place."""
    past: Sequence[Day] = ("clear", "cloudy", "windy")
    """The days before the start. The demo's history has these."""
    coming: Sequence[Day] = ("clear",)
    cloudiness: float = 0.0
    errors: Mapping[str, SensorError] | None = None
    """Sensor errors by tag or pattern; a point takes the first that fits. Default: `usual_errors`."""
    faults: Sequence[Fault] = ()
    """Beside the scenario's."""

    noise: ClassVar[Mapping[str, float]] = {}
    """The standard deviation of one reading in the standard unit, by tag or pattern."""
    usual_errors: ClassVar[Mapping[str, SensorError]] = {}
    gusts: ClassVar[Sequence[tuple[float, float]]] = ()
    """The scenario's, in seconds from the start."""
    story: ClassVar[Sequence[tuple[float, str]]] = ()
    """What the demo announces, by seconds from the start."""
    commands: ClassVar[Sequence[str]] = ()
    """Commands for the user to try. `{plant}` and `{data}` are filled in."""
    history_steps: ClassVar[tuple[int, int]] = (10 * SECOND, 60 * SECOND)
    """The time between the rows of the demo's history, by day and by night."""

    def __post_init__(self) -> None:
        self.obeyed_from = FOREVER
        self._demands: dict[str, Periods] = {}

    @abstractmethod
    def truth(self, times: Ints) -> Mapping[str, Floats]:
        """What each point of the plant file measures, by its tag and in standard units, and any other true values.

        It must not depend on which other times are asked for. A point with `convert` takes the electrical signal.
        """

    def scripted_faults(self) -> Sequence[Fault]:
        return ()

    def scripted_actions(self) -> Sequence[Action]:
        """What operators did before the start."""
        return ()

    def files(self) -> Mapping[str, str]:
        """Further files for the demo's folder, by name. They are written before the plant file is checked."""
        return {}

    def after(self, seconds: float) -> int:
        return self.start + round(seconds * SECOND)

    @cached_property
    def weather(self) -> Weather:
        site = self.plant.site
        gusts = Periods.of((self.after(start), self.after(end)) for start, end in self.gusts if self.scripted)
        sun = Sun(site.latitude, site.longitude, site.elevation)
        return Weather(sun, self.start, self.seed, self.past, self.coming, self.cloudiness, gusts)

    @cached_property
    def points(self) -> Sequence[Point]:
        return [point for point in self.plant.points if not point.diagnostic]

    def actions(self) -> list[Action]:
        return sorted(self.scripted_actions() if self.scripted else (), key=lambda action: action.time)

    def obey(self, time: int, demands: Mapping[str, bool]) -> None:
        """Takes the daemon's stow demands, by tag, whenever one changes."""
        self.obeyed_from = min(self.obeyed_from, time)
        onward = Periods(((time, FOREVER),))
        for tag, demanded in demands.items():
            before = self._demands.get(tag, Periods())
            self._demands[tag] = before | onward if demanded else before - onward

    def demanded(self, tag: str, offline: Periods) -> Periods:
        """When a stow demand stands. Until a daemon is connected, the controller follows its own rule, `offline`."""
        return (offline - Periods.of([(self.obeyed_from, FOREVER)])) | self._demands.get(tag, Periods())

    def readings(self, times: Ints) -> tuple[Floats, Qualities]:
        """What the sensors say, in standard units: a row per time and a column per point."""
        values = self._measured(times)
        quality = np.zeros(values.shape, np.uint8)
        for fault in (*self.faults, *(self.scripted_faults() if self.scripted else ())):
            rows = (fault.start <= times) & (times < fault.end)
            if not rows.any():
                continue
            columns = np.array([fnmatchcase(point.tag, fault.tags) for point in self.points])
            cells = np.ix_(rows, columns)
            if isinstance(fault.kind, SensorError):
                values[cells] = values[cells] * (1 + fault.kind.gain) + fault.kind.offset
            elif fault.kind == "frozen":
                values[cells] = self._measured(np.array([fault.start]))[:, columns]
            else:
                quality[cells] = bad(Reason.DEVICE_FAULT if fault.kind == "flagged" else Reason.NO_REPLY)
        return values, quality

    @cached_property
    def _imperfections(self) -> list[tuple[SensorError, float]]:
        errors = self.usual_errors if self.errors is None else self.errors
        return [
            (
                next((error for tags, error in errors.items() if fnmatchcase(point.tag, tags)), SensorError()),
                next((size for tags, size in self.noise.items() if fnmatchcase(point.tag, tags)), 0.0),
            )
            for point in self.points
        ]

    def _measured(self, times: Ints) -> Floats:
        truth, values = self.truth(times), np.empty((len(self.points), len(times)))
        for row, point, (error, noise) in zip(values, self.points, self._imperfections, strict=True):
            row[:] = truth[point.tag] * (1 + error.gain) + error.offset
            if noise:
                row += noise * white(self.seed, point.tag, times // MILLISECOND)
        return values.T
