"""The present values, as clients may see them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from daq.core.arrays import Bools, Floats, Qualities
from daq.core.block import Block, positions
from daq.core.quality import BAD, HELD, Reason, bad, is_bad, is_good, level_name, reason_name
from daq.core.tags import TagInfo
from daq.core.times import iso
from daq.live import LivePlant
from daq.web.shapes import Shape, Stamp

Level = Literal["good", "uncertain", "bad"]

LEVELS = np.array([level_name(code) for code in range(256)], object)
REASONS = np.array([reason_name(code) if code >> 1 & 31 <= max(Reason) else None for code in range(256)], object)
STALLED = "the daemon's scans have stalled"


class Value(Shape):
    value: float | None
    """The value in the standard unit; null when the quality is bad."""
    quality: Level
    unit: str
    time: Stamp
    """The time of the scan; before the first one, of this answer."""
    reason: str | None
    """Why it is not good, such as `no-reply`, `out-of-range` or `not-applicable`."""
    cause: str | None
    """Why a point has no reading, in its driver's words."""
    words: list[str]
    """What a code or a set of flags means."""
    text: str | None
    """What a text point says."""


@dataclass(frozen=True)
class LatestValues:
    tags: tuple[str, ...]
    time: int
    values: Floats
    quality: Qualities
    stalled: bool

    def number(self, tag: str) -> float | None:
        column = positions(self.tags).get(tag)
        return None if column is None or self.quality[column] >= BAD else float(self.values[column])


def is_flawed(quality: Qualities) -> Bools:
    flawed: Bools = ~is_good(quality) & (quality & ~np.uint8(HELD) != bad(Reason.NOT_APPLICABLE))
    return flawed


def present_row(live: LivePlant) -> LatestValues:
    """Every tag. When scans have stalled all are bad, so that an old value cannot pass for a present one."""
    row, stalled = live.latest, not live.scanning
    if not len(row):
        row = Block.missing(live.engine.tags, np.array([live.now()]), np.zeros(1, np.int64))
    elif stalled:
        row = Block.missing(row.tags, row.times, row.spans, Reason.STALE)
    values, quality = row.values[-1], row.quality[-1]
    quality = np.where(np.isfinite(values) | is_bad(quality), quality, bad(Reason.NOT_APPLICABLE))
    return LatestValues(row.tags, int(row.times[-1]), np.where(is_bad(quality), np.nan, values), quality, stalled)


def present_values(live: LivePlant, tags: Sequence[str]) -> dict[str, Value]:
    return values_in(present_row(live), live.engine.infos, live, tags)


def values_in(
    row: LatestValues, infos: Mapping[str, TagInfo], live: LivePlant, tags: Sequence[str]
) -> dict[str, Value]:
    known, time = positions(row.tags), iso(row.time)
    columns = np.array([known[tag] for tag in tags], np.int64)
    codes = row.quality[columns]
    found: dict[str, Value] = {}
    for tag, value, level, reason in zip(
        tags, row.values[columns].tolist(), LEVELS[codes].tolist(), REASONS[codes].tolist(), strict=True
    ):
        info, usable = infos[tag], level != "bad"
        found[tag] = {
            "value": value if usable else None,
            "quality": level,
            "unit": info.unit,
            "time": time,
            "reason": reason,
            "cause": None if usable else STALLED if row.stalled else None,
            "words": info.words(value) if info.labels else [],
            "text": live.texts.get(tag) if info.text and usable else None,
        }
        if not usable and not row.stalled and info.origin == "point":
            found[tag]["cause"] = live.cause(tag) or None
    return found
