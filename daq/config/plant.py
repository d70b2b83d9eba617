"""The plant file as a whole, and the plant that it describes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from daq.config.alarms import AlarmSettings
from daq.config.base import Integer, Name, Period, Settings, Tag, Where
from daq.config.document import Map, Place, locate, spell
from daq.config.fluids import FluidSettings
from daq.config.health import HealthSettings
from daq.config.history import HistorySettings
from daq.config.outputs import OutputSettings
from daq.config.reports import ReportSettings
from daq.config.signals import SignalSettings
from daq.config.site import SiteSettings
from daq.config.sources import Point, SourcePlan
from daq.config.stow import StowSettings
from daq.config.supervision import SupervisionSettings
from daq.config.systems import SystemSettings
from daq.config.uncertainty import UncertaintySettings
from daq.config.web import WebSettings
from daq.core.catalogue import Catalogue
from daq.core.driver import Recording
from daq.core.errors import FileMistakes, Mistake
from daq.core.times import MILLISECOND, SECOND
from daq.physics.fluids import Fluid

VERSION = 1
SHORTEST_SCAN = 10 * MILLISECOND
EVERYTHING = "*"
_MISTAKES_PER_LINE = 6


class PlantSettings(Settings):
    # The catalogue adds its own sections, and the kinds of entry; see `sections.plant_model`.
    version: Integer
    """The format of this file: 1."""
    site: SiteSettings
    """Where the plant stands."""
    scan: Period = SECOND
    """Time between rows. At least 10ms."""
    sources: dict[Name, dict[str, Any]]
    """Where readings come from, by name."""
    signals: dict[Tag, SignalSettings] = {}
    """Tags that are computed, chosen from redundant sensors or entered by hand."""
    fluids: dict[str, FluidSettings] = {}
    """Heat-transfer fluids beside the built-in ones."""
    systems: dict[Name, SystemSettings] = {}
    """Collector fields, receivers, heat stores and power blocks, for which power and efficiency are computed."""
    health: HealthSettings = Field(default_factory=HealthSettings)
    """Checks that name a drifting, soiled or implausible sensor."""
    alarms: dict[Tag, AlarmSettings] = {}
    """Alarms, by name."""
    supervision: SupervisionSettings = Field(default_factory=SupervisionSettings)
    """The alarms that the daemon raises by itself, on lost links, bad sensors and its own troubles."""
    stow: dict[Name, StowSettings] = {}
    """Stow and temperature supervision."""
    uncertainty: dict[str, UncertaintySettings] = {}
    """Systematic standard uncertainty of instruments and fluid properties, by tag."""
    reports: ReportSettings = Field(default_factory=ReportSettings)
    """The daily and monthly reports."""
    history: HistorySettings = Field(default_factory=HistorySettings)
    """How long the embedded history keeps its data."""
    outputs: dict[Name, OutputSettings] = {}
    """Databases and publishers, by name."""
    notifications: dict[Name, OutputSettings] = {}
    """Who is told about alarms or gets the reports, by name."""
    web: WebSettings = Field(default_factory=WebSettings)
    """The dashboard and the HTTP API."""

    @field_validator("scan")
    @classmethod
    def _not_too_fast(cls, scan: int) -> int:
        if scan < SHORTEST_SCAN:
            raise ValueError("must be at least 10ms")
        return scan


@dataclass(frozen=True, eq=False)
class Plant:
    """A loaded plant file. While `mistakes` has any, the parts that they concern are left out."""

    catalogue: Catalogue
    path: Path
    text: str
    """The file without its secrets: what histories and test packages keep."""
    files: Mapping[str, bytes]
    """The other files that define it, by the name that the plant file gives them."""
    settings: PlantSettings
    sources: Mapping[str, SourcePlan]
    intervals: Mapping[str, int]
    """The time between polls, by source."""
    points: Sequence[Point]
    """Every raw column: each source's points in turn, then the daemon's own."""
    fluids: Mapping[str, Fluid]
    """The fluids that the plant file defines."""
    mistakes: Sequence[Mistake]
    left_out: frozenset[str]
    """Names in the parts that were left out. Their uses are not mistakes of their own."""
    tree: Map

    @property
    def site(self) -> SiteSettings:
        return self.settings.site

    @property
    def outputs(self) -> Mapping[str, OutputSettings]:
        """The outputs and the recipients of notifications, by name."""
        return {**self.settings.outputs, **self.settings.notifications}

    @property
    def averaged(self) -> bool:
        """Whether rows are means over their spans, so that the sun belongs at the middle of each."""
        return all(isinstance(plan, Recording) and plan.averaged for plan in self.sources.values())

    def explains(self, name: str) -> bool:
        """Whether a mistake that is already reported is why this tag or other name is unknown."""
        return not self.left_out.isdisjoint((EVERYTHING, name, *name.split(".")))

    def mistake(self, where: Where, message: str) -> Mistake:
        return mistake_at(self.tree, str(self.path), where, message)

    def refuse_mistakes(self, more: Iterable[Mistake] = ()) -> None:
        """Raises all that is wrong at once. A mistake in a repeated entry is shown only for the first few copies."""
        shown = []
        for place, group in groupby(sorted({*self.mistakes, *more}), lambda mistake: (mistake.file, mistake.line)):
            same_line = list(group)
            shown += same_line[:_MISTAKES_PER_LINE]
            if hidden := same_line[_MISTAKES_PER_LINE:]:
                shown.append(Mistake(*place, f"…and {len(hidden)} more on this line"))
        if shown:
            raise FileMistakes(shown)


def mistake_at(tree: Map, file: str, where: Where, message: str) -> Mistake:
    return Mistake(*locate(tree, where, Place(file, 1)), f"{spell(where)}: {message}" if where else message)
