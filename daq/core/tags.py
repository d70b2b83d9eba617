"""Tag names, and what is known about a tag besides its values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

NAME = re.compile(r"\w+")
TAG = re.compile(r"\w+(?:\.\w+)*")
MAX_TAG_LENGTH = 200


@dataclass(frozen=True, slots=True)
class TagInfo:
    name: str
    unit: str = ""
    """The standard unit of its kind; empty for a plain number."""
    description: str = ""
    origin: Literal["point", "diagnostic", "computed"] = "computed"
    """Points and diagnostics (link and daemon health) have raw readings; computed tags do not."""
    inputs: tuple[str, ...] = ()
    """The tags that it is computed from directly."""
    labels: tuple[str, ...] = ()
    """For a code: what 0, 1, 2... mean. With `flags`: what bit 0, 1, 2... mean."""
    flags: bool = False
    compact: bool = False
    """Seven digits are enough, so it may be stored as float32. Never set for a total."""
    linear: tuple[float, float] | None = None
    """A hint that the value is usually `raw * gain + offset`, so that the history can store it once."""
    stamp_tag: str | None = None
    """The tag that holds the source's own time of this reading, in seconds since 1970."""
    text: bool = False
    """A text point: the value is only a checksum, and each new text is an event."""
    was: tuple[str, ...] = ()
    """Its earlier names."""

    def words(self, value: float) -> list[str]:
        """What a code or a set of flags means."""
        if not self.labels or value != value or value < 0:
            return []
        if self.flags:
            return [label for bit, label in enumerate(self.labels) if int(value) >> bit & 1]
        return list(self.labels[int(value) : int(value) + 1])


def matching(pattern: str, tags: Iterable[str]) -> list[str]:
    """The tags that fit a pattern, in which `*` stands for any part of one name."""
    expression = re.compile(r"\w*".join(re.escape(part) for part in re.split(r"\*+", pattern)))
    return [tag for tag in tags if expression.fullmatch(tag)]
