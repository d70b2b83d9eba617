"""A checked `logfile` source."""

import glob
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.config.sources import PlanContext, Point, health_points
from daq.core.block import Block
from daq.core.driver import Source
from daq.core.errors import InputError, Mistake
from daq.tables import SeriesOptions, SpanRule, TimeOptions, stream_series
from daq.tables.options import MARKERS
from daq_logfile.settings import LogfileSettings

_SEPARATORS = {"tab": "\t", "space": " "}
_LOCK_FILES = ("~$", ".~lock")


@dataclass(frozen=True)
class LogfilePlan:
    name: str
    points: Sequence[Point]
    """The points of the plant file, then the source's health tags."""
    columns: dict[str, str]
    folder: Path
    patterns: tuple[str, ...]
    options: SeriesOptions
    poll_interval: int

    @property
    def address(self) -> str:
        return ", ".join(self.patterns)

    @property
    def averaged(self) -> bool:
        return self.options.spans.averaged

    def files(self) -> list[Path]:
        found: dict[Path, Path] = {}
        for pattern in self.patterns:
            exact = self.folder / pattern
            # Brackets are ordinary in file names, so they are no wildcard.
            names = glob.glob(pattern.replace("[", "[[]"), root_dir=self.folder, recursive=True)
            for path in [exact] if exact.is_file() else sorted(self.folder / name for name in names):
                if path.is_file() and not path.name.startswith(_LOCK_FILES):
                    found.setdefault(path.resolve(), path)
        return list(found.values())

    def read(
        self, files: Sequence[Path], advance: Callable[[int], object], skipped: Callable[[Mistake], object]
    ) -> Iterator[Block]:
        """The blocks have the points of the plant file; a recording has no health tags."""
        if not files:
            raise InputError(f"source '{self.name}': no file matches {self.address} in {self.folder}")
        return stream_series(files, self.columns, self.options, advance=advance, skipped=skipped)

    def open(self) -> Source:
        from daq_logfile.source import LogfileSource

        return LogfileSource(self)


class LogfileDriver:
    settings = LogfileSettings

    def plan(self, name: str, settings: LogfileSettings, context: PlanContext) -> LogfilePlan:
        where = ("sources", name)
        if not settings.points:
            context.mistake(where, "a logfile source needs points, as in points: {dni: {column: DNI, unit: W/m2}}")
        columns = {tag: point.column or tag for tag, point in settings.points.items()}
        points = [
            # Only the file can tell how often its rows come.
            Point(tag, point, (*where, "points", tag), None, f"column {columns[tag]}", name)
            for tag, point in settings.points.items()
        ]
        interval = settings.interval or context.scan
        points += health_points(name, where, interval)
        patterns = tuple(path.replace("\\", "/") for path in settings.path)
        return LogfilePlan(name, points, columns, context.folder, patterns, _options(settings, context), interval)


def _options(settings: LogfileSettings, context: PlanContext) -> SeriesOptions:
    time = settings.time
    return SeriesOptions(
        time=TimeOptions(tuple(time.columns), time.format, time.timezone, context.timezone, time.year),
        spans=SpanRule(time.stamp, context.scan, settings.max_gap),
        decimal=settings.decimal,
        separator=_SEPARATORS.get(settings.separator or "", settings.separator),
        encoding=settings.encoding,
        sheet=settings.sheet,
        markers=MARKERS if settings.missing is None else tuple(settings.missing),
        long=(settings.long.tag, settings.long.value) if settings.long else None,
    )
