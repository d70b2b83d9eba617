"""A checked OPC UA source, and the order of its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.config.sources import Point
from daq.core.driver import Source
from daq.core.link import HEALTH_TAGS
from daq_opcua.settings import OpcUaSettings


@dataclass(frozen=True)
class OpcUaPlan:
    """The columns are the points, their source times if wanted, the link's health, and any certificate's days."""

    name: str
    settings: OpcUaSettings
    interval: int
    folder: Path
    points: Sequence[Point]
    opener: Callable[["OpcUaPlan"], Source]

    @property
    def address(self) -> str:
        return self.settings.url.partition("?")[0]

    @property
    def health_column(self) -> int:
        return len(self.settings.points) * (2 if self.settings.timestamp == "source" else 1)

    @property
    def certificate_column(self) -> int | None:
        column = self.health_column + len(HEALTH_TAGS)
        return column if column < len(self.points) else None

    def open(self) -> Source:
        return self.opener(self)
