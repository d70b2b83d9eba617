"""What the history hands to its callers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Literal

from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.times import iso


@dataclass(frozen=True)
class Revision:
    """One version of the plant file. `History.files` and `History.tags` give the rest of it."""

    number: int
    time: int
    text: str
    site: str
    zone: tzinfo


@dataclass(frozen=True)
class SavedState:
    """The engine's state after everything up to `position`."""

    data: bytes
    position: int


@dataclass(frozen=True, eq=False)
class Summary:
    """Statistics of the intervals `starts < time <= ends`; each matrix is intervals by tags.

    The mean is weighted by time. Mean, minimum and maximum are NaN where no value was usable.
    """

    tags: tuple[str, ...]
    starts: Ints
    ends: Ints
    mean: Floats
    minimum: Floats
    maximum: Floats
    coverage: Floats
    """The share of the interval with a good or uncertain value, so the integral is mean x coverage x length."""
    uncertain: Floats
    """The share of the covered time in which the value was uncertain."""

    def __len__(self) -> int:
        return len(self.ends)


@dataclass(frozen=True, eq=False)
class Changes:
    """One batch of what was committed after a cursor. It is false when there was nothing."""

    rows: Block
    """Results, with the tags that existed when they were written. It may have no rows."""
    events: list[Event]
    actions: list[Action]
    cursor: int
    """Store this once the batch has been delivered."""
    more: bool
    """Another batch is waiting."""
    corrected: bool = False
    """The rows are recalculated results for times that were committed before."""
    revision: int | None = None
    """The revision of the plant that gave all these rows."""

    def __bool__(self) -> bool:
        return bool(len(self.rows) or self.events or self.actions or self.more)


@dataclass(frozen=True)
class Backlog:
    rows: int
    age: int
    """Nanoseconds from the start of the oldest waiting row to the newest row of the history; 0 with none waiting."""


@dataclass(frozen=True, eq=False)
class Overlap:
    """How each row offered by a replay relates to the history."""

    held: Bools
    dropped: Bools
    """Whether the row lies in a period of which retention has left only roll-ups."""
    incomplete: Bools
    """Held, but without some of these readings: those of a second logger, say."""
    conflicting: Bools
    conflict: str | None = None
    """Why the first conflicting row cannot be taken, in words for the user."""

    @property
    def new(self) -> Bools:
        return ~(self.held | self.dropped | self.incomplete | self.conflicting)


@dataclass(frozen=True)
class Damage:
    what: str
    start: int | None = None
    end: int | None = None

    def __str__(self) -> str:
        return self.in_words(UTC)

    def in_words(self, zone: tzinfo) -> str:
        if self.start is None or self.end is None:
            return self.what
        return f"{self.what}, from {iso(self.start, zone)} to {iso(self.end, zone)}"


@dataclass(frozen=True)
class Dropped:
    """What retention removed."""

    what: Literal["rows", "minutes", "hours"]
    start: int
    end: int
    rows: int
    """0 for roll-ups."""
    reason: Literal["age", "size", "disk"]
    unsent: Mapping[str, int] = field(default_factory=dict)
    """For each cursor that had not reached them, the number of rows that it will never get."""


@dataclass(frozen=True)
class Upkeep:
    """The outcome of one call of `HistoryWriter.maintain`."""

    more: bool
    """Work is left for the next call."""
    dropped: list[Dropped]
    damage: list[Damage]
    """Newly found, by the writer or through its `history`."""
    limit_trouble: str = ""
    """Why `max_size` or `min_free` is not met, or soon will not be."""
    zone: tzinfo = UTC
    """The site's, in which to tell of the damage."""
