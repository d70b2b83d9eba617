"""Reads the output of `daq export` back as raw readings, in place of live sources."""

import csv
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from daq.core.block import Block
from daq.core.driver import Recording
from daq.core.errors import FileMistakes, InputError, Mistake
from daq.core.quality import is_usable
from daq.core.times import parse_time
from daq.engine.engine import Engine
from daq.history.export import quality_words
from daq.tables import SeriesOptions, SpanRule, stream_series
from daq.tables.planning import inspect
from daq.tables.streams import Origin


class Export:
    """Files with the same columns: `TAG:raw` holds readings as delivered, and `TAG` results in the standard unit."""

    def __init__(self, engine: Engine, names: Sequence[str]) -> None:
        self._engine, self.names = engine, tuple(names)
        present = set(names)
        self.columns = {tag: tag for tag in engine.raw_tags if tag in present}
        self.columns |= {tag: f"{tag}:raw" for tag in engine.raw_tags if f"{tag}:raw" in present}
        self.files: list[Path] = []

    @classmethod
    def of(cls, engine: Engine, file: Path) -> "Export":
        layout, stamps = inspect(Origin(str(file), file), SeriesOptions())
        times = stamps.columns if stamps else (0,)
        return cls(engine, tuple(name for index, name in enumerate(layout.header.names) if name and index not in times))

    @property
    def is_own_export(self) -> bool:
        """Whether a column is one that only `daq export` writes, unlike a log that merely shares the tags' names."""
        infos = self._engine.infos
        plans = self._engine.plant.sources.values()
        logged = {column for plan in plans if isinstance(plan, Recording) for column in plan.columns.values()}
        own = (
            name.endswith((":raw", ":quality"))
            or (name in infos and infos[name].origin != "point" and name not in logged)
            for name in self.names
        )
        return bool(self.columns) and any(own) and all(name.partition(":")[0] in infos for name in self.names)

    def read(self, advance: Callable[[int], object], skipped: Callable[[Mistake], object]) -> Iterator[Block]:
        gain, offset = np.array([self._conversion(tag) for tag in self.columns]).T
        means = self._engine.plant.averaged or any(name.endswith(":coverage") for name in self.names)
        spans = SpanRule("end" if means else "instant", self._engine.plant.settings.scan)
        options = SeriesOptions(spans=spans, markers=())
        qualities = [_Qualities(file, list(self.columns)) for file in self.files if self._has_quality]
        try:
            for block in stream_series(self.files, self.columns, options, advance=advance, skipped=skipped):
                for quality in qualities:
                    quality.apply(block)
                yield Block(block.tags, block.times, block.spans, (block.values - offset) / gain, block.quality)
        finally:
            for quality in qualities:
                quality.close()

    @property
    def _has_quality(self) -> bool:
        return any(name.endswith(":quality") for name in self.names)

    def _conversion(self, tag: str) -> tuple[float, float]:
        """The gain and offset that the engine will apply, and that must first be undone in a result."""
        if self.columns[tag] != tag:
            return 1.0, 0.0
        linear = self._engine.infos[tag].linear
        if not linear or not linear[0]:
            raise InputError(f"{self.files[0]}: the conversion of '{tag}' cannot be undone; export it with --raw")
        return linear


class _Qualities:
    """The `TAG:quality` columns. They hold words, which the reader of time series passes over."""

    def __init__(self, file: Path, tags: Sequence[str]) -> None:
        self._file = file.open(encoding="utf-8-sig", errors="replace", newline="")
        self._rows = csv.reader(self._file)
        self._name = str(file)
        header = {name: index for index, name in enumerate(next(self._rows))}
        self._columns = [column for column, tag in enumerate(tags) if f"{tag}:quality" in header]
        self._cells = [header[f"{tags[column]}:quality"] for column in self._columns]
        self._codes = {words: code for code, words in reversed(list(enumerate(quality_words())))}
        self._waiting: list[str] | None = None

    def apply(self, block: Block) -> None:
        try:
            while cells := self._waiting or next(self._rows, None):
                moment, self._waiting = parse_time(cells[0]), cells
                if moment > block.times[-1]:
                    return
                row, self._waiting = int(block.times.searchsorted(moment)), None
                codes = np.array([self._codes[cells[cell]] for cell in self._cells], np.uint8)
                # An empty cell stays bad whatever stands beside it.
                keep = np.isnan(block.values[row, self._columns]) & is_usable(codes)
                block.quality[row, self._columns] = np.where(keep, block.quality[row, self._columns], codes)
        except (KeyError, IndexError, InputError, csv.Error):
            problem = "a file with quality columns must be as daq export wrote it"
            raise FileMistakes([Mistake(self._name, self._rows.line_num, problem)]) from None

    def close(self) -> None:
        self._file.close()
