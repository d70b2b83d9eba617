"""Which tag is in which column of the stored rows, and how its result follows from its raw reading."""

from __future__ import annotations

import hashlib
import sqlite3
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats, Qualities
from daq.core.block import Block
from daq.core.quality import BAD, Reason, bad
from daq.core.tags import TagInfo
from daq.history.errors import Corrupt
from daq.history.packing import pack, to_json, unpack, unpack_json

BAND = 512
"""Tags in one journal record."""
GROUP = 32
"""Tags in one chunk."""
MAX_TAGS = 500_000
VALUES_IN_CACHE = 50_000
"""Several passes over this many are much quicker than over more."""
_PLANS_KEPT = 16


class Cells(NamedTuple):
    """Some columns as they are stored; each matrix is tags by rows. A tag without readings has zeros for them."""

    raw: Floats
    raw_quality: Qualities
    values: Floats
    quality: Qualities

    @classmethod
    def missing(cls, tags: int, rows: int, reason: Reason) -> Cells:
        values, quality = np.full((tags, rows), np.nan), np.full((tags, rows), bad(reason))
        return cls(values, quality, values.copy(), quality.copy())

    def tags(self, cut: slice) -> Cells:
        """The cells of some tags, with each tag's rows together in memory."""
        return Cells._make(each[cut] if each.strides[1] == each.itemsize else each[cut].copy() for each in self)

    def rows(self, cut: slice) -> Cells:
        return Cells._make(matrix[:, cut] for matrix in self)


class Pick(NamedTuple):
    """The wanted columns of one band or group, and where they go in the answer."""

    number: int
    columns: list[int]
    targets: list[int]


def predict(raw: Floats, quality: Qualities, gain: Floats | float, offset: Floats | float) -> Floats:
    """The usual result of a reading: `raw * gain + offset`, or NaN when the result is bad."""
    with np.errstate(all="ignore"):
        values = raw * gain + offset
    # Processors differ in the NaN that arithmetic gives, and the journal depends on every bit.
    return np.where((quality >= BAD) | (values != values), np.nan, values)


@dataclass(frozen=True, eq=False)
class Layout:
    tags: tuple[str, ...]
    has_raw: Bools
    gain: Floats
    offset: Floats
    """-0.0 where there is no conversion: adding that changes nothing, not even the sign of a zero."""
    units: tuple[str, ...] | None = None
    """Those of the results. The first release stored none."""

    @classmethod
    def of(cls, infos: Sequence[TagInfo]) -> Layout:
        pairs = np.array([info.linear or (1.0, -0.0) for info in infos], np.float64).reshape(-1, 2)
        pairs[~np.isfinite(pairs).all(axis=1)] = 1.0, -0.0
        has_raw = np.array([info.origin != "computed" for info in infos], bool)
        units = tuple(info.unit for info in infos)
        return cls(tuple(info.name for info in infos), has_raw, pairs[:, 0].copy(), pairs[:, 1].copy(), units)

    @classmethod
    def load(cls, connection: sqlite3.Connection, number: int) -> Layout:
        row = connection.execute("SELECT data FROM layouts WHERE id = ?", (number,)).fetchone()
        """Several are kept at once, so they share their texts."""
        stored = unpack_json(f"layout {number}", row and row[0])
        gain, offset = np.array(stored["gain"], np.float64), np.array(stored["offset"], np.float64)
        units = tuple(map(sys.intern, stored["units"])) if stored.get("units") else None
        return cls(tuple(map(sys.intern, stored["tags"])), np.array(stored["raw"], bool), gain, offset, units)

    def save(self, connection: sqlite3.Connection) -> int:
        """Its number. An equal layout is used again, and mended if it was damaged."""
        fields = {"tags": self.tags, "raw": self.has_raw, "gain": self.gain, "offset": self.offset}
        data = to_json(fields | {"units": self.units})
        digest = hashlib.sha256(data).hexdigest()
        number, record = connection.execute("SELECT id, data FROM layouts WHERE hash = ?", (digest,)).fetchone() or (
            connection.execute("INSERT INTO layouts (hash) VALUES (?)", (digest,)).lastrowid,
            None,
        )
        try:
            unpack(f"layout {number}", record)
        except Corrupt:
            connection.execute("UPDATE layouts SET data = ? WHERE id = ?", (pack(f"layout {number}", data), number))
        return int(number or 0)

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.tags, range(len(self.tags)), strict=True))

    @cached_property
    def raw_tags(self) -> tuple[str, ...]:
        return tuple(tag for tag, has_raw in zip(self.tags, self.has_raw.tolist(), strict=True) if has_raw)

    @cached_property
    def _plans(self) -> dict[Any, list[Pick]]:
        return {}

    def cuts(self, width: int) -> list[slice]:
        """The columns of each band or group."""
        return [slice(first, min(first + width, len(self.tags))) for first in range(0, len(self.tags), width)]

    def cut(self, number: int, width: int) -> slice:
        return slice(number * width, min((number + 1) * width, len(self.tags)))

    def describe(self, cut: slice) -> str:
        first, last = self.tags[cut][0], self.tags[cut][-1]
        return f"tag {first}" if first == last else f"tags {first} to {last}"

    def plan(self, tags: tuple[str, ...], width: int, raw: bool) -> list[Pick]:
        """Where these tags are, in bands or groups. Those that it lacks are left out."""
        if (known := self._plans.get((tags, width, raw))) is not None:
            return known
        picks: dict[int, Pick] = {}
        for target, tag in enumerate(tags):
            column = self.index.get(tag)
            if column is not None and (not raw or self.has_raw[column]):
                pick = picks.setdefault(column // width, Pick(column // width, [], []))
                pick.columns.append(column % width)
                pick.targets.append(target)
        if len(self._plans) >= _PLANS_KEPT:
            self._plans.clear()
        self._plans[tags, width, raw] = plan = list(picks.values())
        return plan

    def corrected(self, newer: Layout, tags: Mapping[str, str]) -> Layout:
        """This layout after some tags were recalculated with the conversions of `newer`. No column moves.

        `tags` maps the names here to those in `newer`.
        """
        assert self.units is not None and newer.units is not None
        added = [tag for tag in tags if tag not in self.index]
        units = dict(zip(self.tags, self.units, strict=True))
        units |= {tag: newer.units[newer.index[name]] for tag, name in tags.items()}
        result = Layout(
            self.tags + tuple(added),
            np.append(self.has_raw, np.zeros(len(added), bool)),
            np.append(self.gain, np.ones(len(added))),
            np.append(self.offset, np.full(len(added), -0.0)),
            tuple(units.values()),
        )
        here, there = [result.index[tag] for tag in tags], [newer.index[name] for name in tags.values()]
        result.gain[here], result.offset[here] = newer.gain[there], newer.offset[there]
        return result


class Intake:
    """Brings the engine's blocks into the columns of one revision's layout."""

    def __init__(self, infos: Sequence[TagInfo]) -> None:
        self.layout = Layout.of(infos)
        if len(self.layout.index) != len(infos) or len(infos) > MAX_TAGS:
            raise ValueError(f"a history takes up to {MAX_TAGS:,} tags, each of them once")
        self._compact = np.array([info.compact for info in infos], bool) & ~self.layout.has_raw
        self._raw_tags: tuple[str, ...] | None = None
        self._raw_columns = np.empty(0, np.intp)

    def columns(self, tags: tuple[str, ...]) -> list[int]:
        try:
            return [self.layout.index[tag] for tag in tags]
        except KeyError as error:
            raise ValueError(f"the tag {error} is not in the current revision") from None

    def rounded(self, results: Block) -> Block:
        """The results as they will be read back: those of compact tags are float32."""
        compact = self._compact if results.tags == self.layout.tags else self._compact[self.columns(results.tags)]
        if not compact.any():
            return results
        values = np.array(results.values.T, np.float64, order="C")
        columns, step = np.flatnonzero(compact), max(1, VALUES_IN_CACHE // max(len(results), 1))
        for some in (columns[first : first + step] for first in range(0, len(columns), step)):
            with np.errstate(all="ignore"):
                narrow = (exact := values[some]).astype(np.float32)
            size = np.abs(narrow)
            beyond = (size < np.finfo(np.float32).tiny) & (exact != 0) | (size == np.inf)
            values[some] = np.where(beyond, exact, narrow) if beyond.any() else narrow
        return Block(results.tags, results.times, results.spans, values.T, results.quality)

    def cells(self, raw: Block, results: Block) -> Cells:
        layout = self.layout
        results = self.rounded(results).select(layout.tags)
        if raw.tags != self._raw_tags:
            columns = np.array(self.columns(raw.tags), np.intp)
            if not layout.has_raw[columns].all():
                raise ValueError("only point and diagnostic tags have raw readings")
            self._raw_tags, self._raw_columns = raw.tags, columns
        shape = (len(layout.tags), len(results))
        readings, quality = np.zeros(shape), np.zeros(shape, np.uint8)
        if len(raw.tags) < len(layout.raw_tags):
            readings[layout.has_raw], quality[layout.has_raw] = np.nan, bad(Reason.NO_DATA)
        readings[self._raw_columns], quality[self._raw_columns] = raw.values.T, raw.quality.T
        return Cells(
            readings, quality, np.asarray(results.values, np.float64).T, np.asarray(results.quality, np.uint8).T
        )
