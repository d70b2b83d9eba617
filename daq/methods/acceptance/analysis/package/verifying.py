"""Computes a package again from its raw readings, and names whatever differs."""

import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from daq.analysis.period import Period
from daq.config.loader import parse_plant
from daq.config.model_series import ModelSeriesSettings
from daq.core.block import Block
from daq.core.catalogue import Catalogue
from daq.core.errors import InputError
from daq.core.times import DAY, iso
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.acceptance.analysis import journal, recomputing
from daq.methods.acceptance.analysis.evaluation import Evaluation, evaluate
from daq.methods.acceptance.analysis.models import Series
from daq.methods.acceptance.analysis.package import manifest as layout
from daq.methods.acceptance.analysis.package.archive import MAX_FILE_BYTES, MAX_FILES, Reader, open_checked, reading
from daq.methods.acceptance.analysis.package.manifest import Manifest, parse_json, read_manifest
from daq.methods.acceptance.analysis.package.rows import from_csv
from daq.methods.acceptance.analysis.package.sealing import LONGEST_TEST, package_tags, results_json
from daq.methods.acceptance.analysis.setup import Setup, system_under_test

ROW_TOLERANCE, RESULT_TOLERANCE = 1e-9, 1e-5
"""Relative. Machines differ in the last digits of a sine, and the history then rounds to seven."""
_MOST_NAMED = 10
_MOST_IN_MEMORY = 4 * MAX_FILE_BYTES
# What a forged state, action or number can raise deep inside the engine.
_MALFORMED = (ValueError, KeyError, TypeError, IndexError, AttributeError, ArithmeticError, MemoryError)


@dataclass
class Verification:
    seal: str
    manifest: Manifest | None = None
    differences: list[str] = field(default_factory=list)
    verdict: dict[str, str] | None = None
    """The verdict as computed here."""
    rows: int = 0


def verify(
    catalogue: Catalogue,
    path: Path,
    seal: str | None = None,
    inspect: Callable[[Evaluation], object] = lambda _: None,
    advance: Callable[[float], object] = lambda _: None,
) -> Verification:
    """`inspect` is given the evaluation that was computed here, and `advance` each share of the rows that is done."""
    with reading(path) as archive:
        found = Verification(archive.seal(), differences=archive.altered())
        if seal is not None and seal.strip().lower() != found.seal:
            found.differences.insert(0, f"the package's seal is {found.seal}, not the one given")
        try:
            found.manifest = read_manifest(archive.read(layout.MANIFEST))
            _Recomputation(archive, found, found.manifest, advance).run(catalogue, inspect)
        except InputError as error:
            # In a package that is known to be altered, this is one more finding.
            if not found.differences:
                raise
            found.differences.append(f"it could not be computed again: {error}")
        return found


class _Recomputation:
    def __init__(
        self, archive: Reader, found: Verification, manifest: Manifest, advance: Callable[[float], object]
    ) -> None:
        self._archive, self._found, self._manifest, self._advance = archive, found, manifest, advance
        self._cells = 0

    def run(self, catalogue: Catalogue, inspect: Callable[[Evaluation], object]) -> None:
        try:
            engine = self._engine(catalogue)
            with recomputing.ScratchHistory() as scratch:
                setup = self._setup(engine, scratch.history)
                scratch.fill(engine, setup.tags, self._steps(setup, engine))
                evaluation = evaluate(setup)
                self._compare_results(evaluation)
                inspect(evaluation)
        except _MALFORMED as error:
            raise InputError(f"the package is malformed ({type(error).__name__}: {str(error)[:200]})") from None

    def _engine(self, catalogue: Catalogue) -> Engine:
        archive, files = self._archive, dict[str, bytes]()
        for name, place in self._manifest.files.items():
            files[name] = archive.read(place)
            if sum(map(len, files.values())) > _MOST_IN_MEMORY or len(files) > MAX_FILES:
                raise InputError(f"the plant's files are larger than the limit of {_MOST_IN_MEMORY >> 20} MiB")
        engine, state = (
            Engine(parse_plant(catalogue, archive.read(layout.PLANT), Path(layout.PLANT), files)),
            archive.read(layout.STATE),
        )
        open_checked(io.BytesIO(state), len(state), layout.STATE, _MOST_IN_MEMORY).close()
        engine.restore(state)
        return engine

    def _setup(self, engine: Engine, history: History) -> Setup:
        manifest = self._manifest
        test = journal.named(journal.tests_from(manifest.marks), manifest.test)
        if test.end is None or not 0 < test.end - test.start <= LONGEST_TEST:
            raise InputError(f"the test in the package has not stopped, or lasts over {LONGEST_TEST // DAY} days")
        series = None
        if manifest.series and manifest.series_file:
            series = Series(
                ModelSeriesSettings.model_validate(manifest.series), self._archive.read(manifest.series_file)
            )
        period = Period(test.start, test.end, engine.plant.site.timezone)
        system = system_under_test(engine, manifest.system)
        return Setup(engine, system, history, period, test, series, manifest.changes, manifest.log)

    def _steps(self, setup: Setup, engine: Engine) -> Iterator[tuple[Block, Block]]:
        (raw_tags, kept_tags), archive = package_tags(setup), self._archive
        names = [name for name in archive.names if name.startswith(layout.RAW)]
        stored = [name for name in archive.names if name.startswith(layout.ROWS)]
        if stored != [name.replace(layout.RAW, layout.ROWS) for name in names]:
            raise InputError(f"the files in {layout.RAW} and {layout.ROWS} are not in pairs")
        waiting = list(self._manifest.actions)
        for raw_name, rows_name in zip(names, stored, strict=True):
            raw = from_csv(archive.read(raw_name), raw_name, raw_tags, layout.RAW_SUFFIX)
            self._check_times(raw, raw_name, engine.last_time)
            theirs, done = from_csv(archive.read(rows_name), rows_name, kept_tags, ""), 0
            in_step = np.array_equal(raw.times, theirs.times) and np.array_equal(raw.spans, theirs.spans)
            if not in_step:
                self._found.differences.append(f"{raw_name} and {rows_name} do not have the same times and spans")
            due = sum(action.time < raw.times[-1] for action in waiting)
            for piece, results in recomputing.stepped(engine, [raw], waiting[:due]):
                if in_step:
                    self._compare_rows(raw_name, results.select(kept_tags), theirs.rows(done, done + len(piece)), setup)
                done += len(piece)
                yield piece, results
            del waiting[:due]
            self._found.rows += len(raw)
            self._advance(1 / len(names))
        if self._cells > _MOST_NAMED:
            self._found.differences.append(f"and {self._cells - _MOST_NAMED:,} more values in the rows differ")

    def _check_times(self, raw: Block, name: str, last_time: int | None) -> None:
        start, end = self._manifest.rows
        steps = np.diff(raw.times, prepend=last_time or 0)
        inside = start < raw.times.min() and raw.times.max() <= end and end - start <= LONGEST_TEST
        if not inside or (steps <= 0).any() or (raw.spans < 0).any():
            raise InputError(f"{name} has times that do not rise, or that lie outside the test")

    def _compare_rows(self, name: str, ours: Block, theirs: Block, setup: Setup) -> None:
        same = np.isclose(ours.values, theirs.values, ROW_TOLERANCE, ROW_TOLERANCE, equal_nan=True)
        cells = np.argwhere(~same | (ours.quality != theirs.quality))
        for row, column in cells[: max(0, _MOST_NAMED - self._cells)]:
            here, there = (
                f"{side.values[row, column]:.12g}" if not same[row, column] else f"quality {side.quality[row, column]}"
                for side in (ours, theirs)
            )
            place = f"{ours.tags[column]} at {iso(int(ours.times[row]), setup.zone)}"
            self._found.differences.append(f"{place}: {name} gives {here}, but {there} was sealed")
        self._cells += len(cells)

    def _compare_results(self, evaluation: Evaluation) -> None:
        ours = parse_json(results_json(evaluation), layout.RESULTS)
        theirs = parse_json(self._archive.read(layout.RESULTS), layout.RESULTS)
        self._found.verdict = ours["verdict"]
        differences = _differences(ours, theirs, layout.RESULTS + ":")
        self._found.differences += islice(differences, _MOST_NAMED)
        if more := sum(1 for _ in differences):
            self._found.differences.append(f"and {more:,} more results differ")


def _differences(ours: Any, theirs: Any, place: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in dict.fromkeys([*ours, *theirs]):
            yield from _differences(ours.get(key), theirs.get(key), f"{place} {key[:60]}")
    elif isinstance(ours, list) and isinstance(theirs, list):
        if len(ours) != len(theirs):
            yield f"{place}: {len(ours)} are found here, but {len(theirs)} were sealed"
            return
        for number, pair in enumerate(zip(ours, theirs, strict=True), 1):
            yield from _differences(*pair, f"{place} {number}")
    elif ours != theirs and not _close(ours, theirs):
        yield f"{place}: {str(ours)[:200]} is found here, but {str(theirs)[:200]} was sealed"


def _close(ours: Any, theirs: Any) -> bool:
    numbers = isinstance(ours, float) and isinstance(theirs, int | float)
    return numbers and math.isclose(ours, theirs, rel_tol=RESULT_TOLERANCE, abs_tol=RESULT_TOLERANCE / 10)
