"""What a running source must do, and the buffer that it fills."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeAlias, runtime_checkable
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats, Ints, Qualities
from daq.core.block import Block
from daq.core.errors import Mistake
from daq.core.phrases import strip_control_characters
from daq.core.quality import GOOD, HELD, Reason, bad

Columns: TypeAlias = int | slice | Ints


class Readings:
    """The latest reading of each of a source's points, in the order that its plan lists them.

    A driver writes each reply as it arrives, so one slow device holds back no other. Values are as delivered: scale,
    unit and checks are the engine's work.
    """

    def __init__(self, count: int) -> None:
        self.values: Floats = np.full(count, np.nan)
        self.quality: Qualities = np.full(count, bad(Reason.NO_DATA))
        self.causes = np.full(count, "", dtype=object)
        """Why each point last failed, in words. It has meaning only while the point is bad."""
        self.texts: dict[int, str] = {}

    def put(self, columns: Columns, values: ArrayLike, quality: Qualities | np.uint8 | int = GOOD) -> None:
        self.values[columns] = values
        self.quality[columns] = quality

    def put_text(self, column: int, text: str) -> None:
        self.texts[column] = text = strip_control_characters(text).strip()
        self.put(column, crc32(text.encode()))

    def fail(self, columns: Columns, reason: Reason, cause: str) -> None:
        self.put(columns, np.nan, bad(reason))
        self.causes[columns] = cause

    def take(self) -> tuple[Floats, Qualities]:
        """Close a row. Whatever is not written again before the next one is marked as held there."""
        row = self.values.copy(), self.quality.copy()
        self.quality |= HELD
        return row


class Source(Protocol):
    """A link to instruments. It connects, backs off and reconnects by itself, and writes to no instrument."""

    async def poll(self, readings: Readings) -> None:
        """Read what is due, once. A fault in the field becomes bad quality, never an exception."""

    async def close(self) -> None:
        """Release the link, within a few seconds. It may follow a cancelled poll."""


@dataclass(frozen=True)
class Inspection:
    """What commissioning wants to know about one point, beyond its value."""

    raw: str
    """The reply as it came, such as "43C3 C000"."""
    alternatives: Mapping[str, float] = field(default_factory=dict)
    """The raw value that another setting would give, by that setting: {"order: CDAB": 391.5}."""


@runtime_checkable
class Inspectable(Protocol):
    """Optional, for a `Source`."""

    async def inspect(self) -> Mapping[int, Inspection]:
        """What `daq probe` shows of each column, after a poll. It may send further reads."""


@runtime_checkable
class Recording(Protocol):
    """Optional, for a source's plan: its readings lie in files and can be replayed."""

    @property
    def averaged(self) -> bool:
        """Whether a row is a mean over its span, not a sample at its time."""

    @property
    def max_gap(self) -> int | None:
        """The longest step between rows that is no gap, where the plant file gives one."""

    @property
    def columns(self) -> Mapping[str, str]:
        """The column that each point reads."""

    def files(self) -> list[Path]:
        """The files that the plant file names."""

    def read(
        self, files: Sequence[Path], advance: Callable[[int], object], skipped: Callable[[Mistake], object]
    ) -> Iterator[Block]:
        """Raw readings in rising time, with their spans. Reports bytes read, and each record that it leaves out."""


@runtime_checkable
class Browser(Protocol):
    """Optional, for a driver: it can list what answers at an address."""

    @property
    def schemes(self) -> tuple[str, ...]: ...

    async def browse(self, url: str, options: Mapping[str, str]) -> str:
        """YAML to paste under `sources`. Raises `InputError` for an unknown option or an address that fails."""
