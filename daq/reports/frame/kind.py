"""What a kind of report declares, and what it is given."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from daq.analysis.period import Period, choose_period
from daq.core.catalogue import Catalogue
from daq.core.errors import InputError, NotFound, suggest
from daq.core.progress import Progress, silent
from daq.core.times import parse_duration, parse_time
from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo, system_named
from daq.engine.systems.info import SYSTEMS
from daq.history.plants import stored_plant
from daq.history.reader import History
from daq.reports.frame.document import Document


@dataclass(frozen=True)
class Option:
    """`--NAME` on the command line, and a parameter in the HTTP API."""

    name: str
    help: str
    kind: Literal["text", "number", "integer", "duration", "time", "flag"] = "text"
    """A duration or a time is given to the report in nanoseconds."""
    default: str | None = None
    """The default, as a user would write it."""
    choices: Sequence[str] = ()


SYSTEM = Option("system", "the system, or a part of one such as field.east")
PERIOD_OPTIONS = (
    Option(
        "from", "the start, such as 2024-06-01 or 2024-06-01T12:30; in the site's zone unless it has an offset", "time"
    ),
    Option("to", "the end; a date alone means 00:00 of that day", "time"),
    Option("day", "one day, such as 2024-06-01"),
    Option("month", "one month, such as 2024-06"),
    Option("today", "today so far", "flag"),
)


def has_systems(engine: Engine) -> bool:
    return bool(engine.facts[SYSTEMS])


@dataclass(frozen=True)
class Report:
    title: str
    description: str
    build: Callable[["Request"], Document]
    options: Sequence[Option] = ()
    """Beside those of the period. Include `SYSTEM` if it takes one."""
    applies: Callable[[Engine], bool] = has_systems
    """Whether the dashboard offers it for a plant. `build` must still say what is missing, with an `InputError`."""
    has_period: bool = True
    needs_plant: bool = True
    """Without the need, PLANT may be left out, and `Request.engine` is the plant that the history recorded last."""
    needs_history: bool = True
    uses_sun: bool = True
    """Whether its figures rest on the sun's position and the collectors' size, so that a wrong clock spoils them."""

    @property
    def all_options(self) -> tuple[Option, ...]:
        return (*(PERIOD_OPTIONS if self.has_period else ()), *self.options)


class Request:
    """One run of a report. `request["by"]` is an option's value: parsed, or its default, or None."""

    def __init__(
        self,
        catalogue: Catalogue,
        report: Report,
        engine: Engine | None,
        history: History | None,
        options: Mapping[str, str],
        now: int,
        progress: Progress = silent,
    ) -> None:
        self.catalogue, self.now, self.progress = catalogue, now, progress
        self._engine, self._history = engine, history
        self.zone = engine.plant.site.timezone if engine else self.history.zone()
        known = {option.name: option for option in report.all_options}
        for name in options.keys() - known.keys():
            raise InputError(f"this report has no option '{name[:40]}'{suggest(name, known)}")
        self._values = {name: self._parse(option, options.get(name)) for name, option in known.items()}
        chosen = [option.name for option in PERIOD_OPTIONS if report.has_period]
        self._choice = {name: options[name] for name in chosen if self[name] is not None and self[name] is not False}

    def __getitem__(self, option: str) -> Any:
        return self._values[option]

    @property
    def history(self) -> History:
        if self._history is None:
            raise InputError("this needs a history: name its folder with --data")
        return self._history

    @property
    def has_history(self) -> bool:
        return self._history is not None

    @cached_property
    def engine(self) -> Engine:
        """For the plant, its tags and its facts."""
        if self._engine:
            return self._engine
        return Engine(stored_plant(self.catalogue, self.history))

    @property
    def site(self) -> str:
        return self._engine.plant.site.name if self._engine else self.history.revision().site

    @property
    def period_given(self) -> bool:
        return bool(self._choice)

    @cached_property
    def period(self) -> Period:
        """The whole history, unless the user chose."""
        return choose_period(self._choice, self.zone, self.history.extent(), self.now)

    def systems(self, fits: Callable[[SystemInfo], bool] = bool, wanted: str = "a system") -> list[SystemInfo]:
        """The one that `SYSTEM` names, or else every whole system that fits. `wanted` says in words which do."""
        if name := self._values.get(SYSTEM.name):
            system = system_named(self.engine.facts, name)
            if not fits(system):
                raise InputError(f"this report needs {wanted}, and '{name}' is not one")
            return [system]
        systems = [system for system in self.engine.facts[SYSTEMS].values() if fits(system)]
        if not systems:
            raise NotFound(f"this report needs {wanted}, and the plant file has none")
        return systems

    def system(self, fits: Callable[[SystemInfo], bool] = bool, wanted: str = "a system") -> SystemInfo:
        """The same for a report on one system."""
        first, *others = self.systems(fits, wanted)
        if others:
            raise InputError(f"choose one with --system: {', '.join(system.name for system in (first, *others))}")
        return first

    def _parse(self, option: Option, given: str | None) -> Any:
        text = (given or "").strip() or option.default
        if text is None:
            return False if option.kind == "flag" else None
        if option.choices and text not in option.choices:
            raise InputError(f"{option.name}: '{text[:40]}' is not one of {', '.join(option.choices)}")
        try:
            if option.kind == "time":
                return parse_time(text, self.zone)
            return _PARSERS[option.kind](text)
        except InputError as error:
            raise InputError(f"{option.name}: {error}") from None
        except (ValueError, KeyError):
            expected = {"flag": "true or false", "integer": "a whole number"}.get(option.kind, "a number")
            raise InputError(f"{option.name}: expected {expected}, found '{text[:40]}'") from None


def _number(text: str) -> float:
    number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number


_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_PARSERS: dict[str, Callable[[str], Any]] = {
    "text": str,
    "number": _number,
    "integer": int,
    "duration": parse_duration,
    "flag": lambda text: _FLAGS[text.lower()],
}
