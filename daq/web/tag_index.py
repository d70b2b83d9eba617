"""The tags of one revision of the plant, indexed for requests."""

import asyncio
import secrets
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, Literal

from daq.config.sources import Point
from daq.core.errors import InputError, NotFound, suggest
from daq.core.tags import MAX_TAG_LENGTH, TagInfo, matching
from daq.core.units import FRACTION
from daq.engine.engine import Engine
from daq.web.shapes import Shape

_MOST_PATTERNS, _MOST_STARS = 50, 4


class TagSummary(Shape):
    name: str
    unit: str
    description: str
    origin: Literal["point", "diagnostic", "computed"]
    labels: list[str]
    """For a code: what 0, 1, 2... mean. With `flags`: what bit 0, 1, 2... mean."""
    flags: bool
    text: bool
    """A text point. Its value is only a checksum of its text."""


def summary(info: TagInfo) -> TagSummary:
    return TagSummary(
        name=info.name,
        unit=info.unit,
        description=info.description,
        origin=info.origin,
        labels=list(info.labels),
        flags=info.flags,
        text=info.text,
    )


def check_patterns(patterns: Sequence[str]) -> None:
    """Matching runs beside the scan, so its cost must have a bound."""
    if sum("*" in pattern for pattern in patterns) > _MOST_PATTERNS:
        raise InputError(f"at most {_MOST_PATTERNS} patterns with * can be given at once")
    if any(pattern.count("*") > _MOST_STARS or len(pattern) > 2 * MAX_TAG_LENGTH for pattern in patterns):
        raise InputError(f"a name or pattern has at most {2 * MAX_TAG_LENGTH} characters and {_MOST_STARS} stars")


class TagIndex:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.revision = secrets.token_hex(6)
        self.kept: dict[str, Any] = {}
        """What routes work out once for each revision."""
        self._matching = lru_cache(2 * _MOST_PATTERNS)(partial(matching, tags=engine.tags))

    @cached_property
    def points(self) -> dict[str, Point]:
        return {point.tag: point for point in self.engine.plant.points}

    def info(self, tag: str) -> TagInfo:
        if tag not in self.engine.infos:
            raise self.unknown(tag)
        return self.engine.infos[tag]

    def search_text(self, info: TagInfo) -> str:
        point = self.points.get(info.name)
        shown = "%" if info.unit == FRACTION else ""
        return f"{info.name} {info.description} {info.unit} {shown} {point.instrument if point else ''}".lower()

    def unknown(self, pattern: str) -> NotFound:
        if "*" in pattern:
            return NotFound(f"no tag fits '{pattern}'; a * stands for part of one name, and does not cross a dot")
        near = [tag for tag in self.engine.tags if tag[:1].lower() == pattern[:1].lower()][:2000]
        return NotFound(f"there is no tag '{pattern[:MAX_TAG_LENGTH]}'{suggest(pattern, near)}")

    async def match_ahead(self, patterns: Sequence[str]) -> None:
        """Does the slow part of `select`, and gives the scan a turn after each pattern."""
        check_patterns(patterns)
        for pattern in patterns:
            if "*" in pattern:
                self._matching(pattern)
                await asyncio.sleep(0)

    def select(self, patterns: Sequence[str]) -> tuple[list[str], list[str]]:
        """The tags that names and patterns stand for, in the order asked, and the patterns that fit nothing."""
        check_patterns(patterns)
        chosen, unknown = [], []
        for pattern in patterns:
            found = self._matching(pattern) if "*" in pattern else self.engine.infos.keys() & {pattern}
            chosen += list(found)
            unknown += [] if found else [pattern]
        return list(dict.fromkeys(chosen)), unknown
