"""A checked `logfile` source."""

import glob
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.config.sources import Point
from daq.core.block import Block
from daq.core.driver import Source
from daq.core.errors import InputError
from daq.tables import SeriesOptions, stream_series
from daq.tables.problems import Skipped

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
    opener: Callable[["LogfilePlan"], Source]

    @property
    def address(self) -> str:
        return ", ".join(self.patterns)

    @property
    def averaged(self) -> bool:
        return self.options.spans.averaged

    @property
    def max_gap(self) -> int | None:
        return self.options.spans.max_gap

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

    def read(self, files: Sequence[Path], advance: Callable[[int], object], skipped: Skipped) -> Iterator[Block]:
        """The blocks have the points of the plant file; a recording has no health tags."""
        if not files:
            raise InputError(f"source '{self.name}': no file matches {self.address} in {self.folder}")
        return stream_series(files, self.columns, self.options, advance=advance, skipped=skipped)

    def open(self) -> Source:
        return self.opener(self)
