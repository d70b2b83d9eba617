"""How a driver takes part in loading a plant file. Nothing here opens a connection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Protocol, TypeVar

from pydantic import model_validator

from daq.config.base import OneOrMore, Period, Settings, Where
from daq.config.points import PointSettings
from daq.core.driver import Source
from daq.core.link import HEALTH_TAGS

S = TypeVar("S", bound=Settings)


class PointListSettings(Settings):
    """A sheet with a row for each point. A file's name alone is enough."""

    file: str
    """CSV or xlsx. Each column is named after a point's key, or `tag`, `device`, `min` or `max`."""
    device: str | None = None
    """The id or name of the device that all its points are on, if it has no `device` column."""
    columns: dict[str, str] = {}
    """The heading for each key whose column has another name: `{tag: Signal, address: Reg}`."""
    ignore: OneOrMore[str] = []
    """Headings to pass over. Columns of free text are passed over anyway."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class PointLists(Settings):
    point_list: OneOrMore[PointListSettings] = []
    """Sheets that add points to this source."""


class SourceSettings(PointLists):
    """The keys that a source of any driver has."""

    driver: str
    """Which driver reads it: `modbus`, `opcua`, `logfile`, or one from another package."""
    interval: Period | None = None
    """Time between polls. Default: the plant's `scan`."""


@dataclass(frozen=True, slots=True)
class Point:
    """One column of a source's readings."""

    tag: str
    settings: PointSettings
    where: Where
    """Its place in the plant file."""
    interval: int | None
    """The usual time between two readings, which sets the default for `stale`; None if only the data can tell."""
    address: str = ""
    """Where it is read, in words: "unit 3, holding 10, float32 CDAB"."""
    link: str = ""
    """The prefix of the health tags of the device or source that it depends on."""
    diagnostic: bool = False
    text: bool = False
    stamp_tag: str | None = None
    instrument: str = ""
    """What kind of instrument it is, where a preset says so."""
    extremes: tuple[int, int] | None = None
    """The lowest and highest raw value, if it is a whole number of a known width."""


def health_points(link: str, where: Where, interval: int | None, *, parent: str = "") -> list[Point]:
    """The columns that a `LinkHealth` fills. A device's `parent` is its source, whose loss explains its own."""
    return [
        Point(f"{link}.{name}", PointSettings(unit=unit, description=text), where, interval, "", parent, True)
        for name, (unit, text) in HEALTH_TAGS.items()
    ]


class SourcePlan(Protocol):
    """A checked source, ready to be opened. It may also be a `Recording`."""

    @property
    def points(self) -> Sequence[Point]: ...

    @property
    def address(self) -> str:
        """What it connects to, without any secret."""

    def open(self) -> Source:
        """Called in the event loop. It connects at the first poll, not here."""


class PlanContext(Protocol):
    """What the loader offers a driver."""

    @property
    def scan(self) -> int: ...

    @property
    def timezone(self) -> tzinfo: ...

    @property
    def folder(self) -> Path:
        """Relative paths start here."""

    def mistake(self, where: Where, message: str) -> None:
        """Report a mistake and carry on, so that the user gets all of them at once."""

    def read_file(self, where: Where, name: str) -> bytes | None:
        """A file that is part of the plant's definition, and is stored with it. None once a failure is reported."""

    def keep_file(self, name: str, content: bytes) -> bytes:
        """Stores a file that ships with the driver beside the plant, so that old data is read by the version it was
        taken with. Returns the version to use."""

    def read_settings(self, model: type[S], content: bytes, file: str) -> S | None:
        """Another YAML file, such as a preset, under the plant file's rules. None once a failure is reported."""

    def validate(self, model: type[S], data: Mapping[str, Any], where: Where) -> S | None:
        """Settings that were put together from parts. None once a failure is reported."""


class Driver(Protocol):
    """What an entry point of the group `daq.drivers` names. It may also be a `Browser`.

    Importing it must be quick: protocol libraries load in `open`.
    """

    @property
    def settings(self) -> type[SourceSettings]: ...

    def plan(self, name: str, settings: Any, context: PlanContext) -> SourcePlan:
        """Check the source called `name`, whose settings are of the type above and stand at ("sources", name)."""


@cache
def _entry_points() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="daq.drivers")}


def driver_names() -> list[str]:
    return sorted(_entry_points())


def load_driver(name: str) -> Driver:
    driver: Driver = _entry_points()[name].load()
    return driver
