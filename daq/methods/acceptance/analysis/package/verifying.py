"""Computes a package again from its raw readings, and names whatever differs."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from daq.analysis.period import Period
from daq.config.loader import parse_plant
from daq.config.model_series import ModelSeriesSettings
from daq.core.arrays import Floats
from daq.core.block import Block
from daq.core.catalogue import Catalogue
from daq.core.errors import InputError
from daq.core.times import DAY, iso
from daq.core.units import ANGLE
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.acceptance.analysis import journal, recomputing
from daq.methods.acceptance.analysis.evaluation import Evaluation, evaluate
from daq.methods.acceptance.analysis.models import Series
from daq.methods.acceptance.analysis.package import manifest as layout
from daq.methods.acceptance.analysis.package.archive import MAX_FILE_BYTES, MAX_FILES, Reader, open_checked, reading
from daq.methods.acceptance.analysis.package.comparing import Difference, corrected_figures, differences, unexplained
from daq.methods.acceptance.analysis.package.manifest import Manifest, parse_json, read_manifest
from daq.methods.acceptance.analysis.package.rows import from_csv
from daq.methods.acceptance.analysis.package.sealing import LONGEST_TEST, package_tags, results_json
from daq.methods.acceptance.analysis.setup import Setup, system_under_test
from daq.methods.acceptance.analysis.variants import Evidence, OtherPlant, alternative_of

ROW_TOLERANCE = 1e-9
"""Relative. Machines differ in the last digits of a sine."""
ANGLE_TOLERANCE = 1e-5
"""Degrees, for computed angles. Near zero, the last digit of a cosine is worth a millionth of a degree."""
_MOST_NAMED, _MOST_VARIANTS = 10, 20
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
    sealed_verdict: dict[str, str] | None = None
    corrections: list[str] = field(default_factory=list)
    """Where a method that was corrected since the sealing gives another figure. The package still verifies."""
    warnings: list[str] = field(default_factory=list)
    """Those of the report."""
    rows: int = 0

    def describe(self, seal_checked: bool) -> dict[str, Any]:
        about = {key: getattr(self.manifest, key, None) for key in ("test", "software", "sealed", "by")}
        results = {key: value for key, value in vars(self).items() if key != "manifest"}
        return {"verified": not self.differences, "seal_checked": seal_checked} | about | results


@dataclass
class _Cells:
    """Values in the rows that differ."""

    named: list[str] = field(default_factory=list)
    count: int = 0

    def lines(self) -> list[str]:
        more = self.count - len(self.named)
        return [*self.named, f"and {more:,} more values in the rows differ"] if more else self.named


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
        self._earlier = manifest.version < layout.VERSION
        self._altered, self._corrected = _Cells(), _Cells()
        self._share_of_a_pass = 1 / (1 + len(manifest.review.variants))

    def run(self, catalogue: Catalogue, inspect: Callable[[Evaluation], object]) -> None:
        try:
            engine, state = self._engine(catalogue, layout.PLANT, self._manifest.files), self._state()
            engine.restore(state)
            with recomputing.ScratchHistory() as scratch:
                setup = self._setup(engine, scratch.history)
                others = {
                    key: OtherPlant.of(setup, self._engine(catalogue, one.text, one.files), one.names)
                    for key, one in self._manifest.plants.items()
                }
                scratch.fill(engine, setup.tags, self._steps(setup, engine, others.values()))
                evaluation = self._reviewed(evaluate(setup), state, others)
                self._compare_results(evaluation)
                inspect(evaluation)
        except _MALFORMED as error:
            raise InputError(f"the package is malformed ({type(error).__name__}: {str(error)[:200]})") from None

    def _engine(self, catalogue: Catalogue, text: str, places: Mapping[str, str]) -> Engine:
        archive, files = self._archive, dict[str, bytes]()
        for name, place in places.items():
            files[name] = archive.read(place)
            if sum(map(len, files.values())) > _MOST_IN_MEMORY or len(files) > MAX_FILES:
                raise InputError(f"the plant's files are larger than the limit of {_MOST_IN_MEMORY >> 20} MiB")
        return Engine(parse_plant(catalogue, archive.read(text), Path(text), files))

    def _state(self) -> bytes:
        state = self._archive.read(layout.STATE)
        open_checked(io.BytesIO(state), len(state), layout.STATE, _MOST_IN_MEMORY).close()
        return state

    def _reviewed(self, evaluation: Evaluation, state: bytes, others: Mapping[str, OtherPlant]) -> Evaluation:
        archive, manifest = self._archive, self._manifest
        if len(manifest.review.variants) > _MOST_VARIANTS:
            raise InputError(f"the package has more than {_MOST_VARIANTS} alternatives")

        def raw(tags: tuple[str, ...]) -> Iterator[Block]:
            for name in (name for name in archive.names if name.startswith(layout.RAW)):
                yield from_csv(archive.read(name), name, None, layout.RAW_SUFFIX).select(tags)

        evidence, alternatives = (
            Evidence(*manifest.rows, state, [*manifest.standing, *manifest.actions], raw, others),
            [],
        )
        for variant in manifest.review.variants:
            alternatives.append(alternative_of(variant, evaluation, evidence))
            self._advance(self._share_of_a_pass)
        return replace(evaluation, review=replace(manifest.review, alternatives=alternatives))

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

    def _steps(self, setup: Setup, engine: Engine, others: Iterable[OtherPlant]) -> Iterator[tuple[Block, Block]]:
        archive = self._archive
        # An earlier release chose its own columns.
        raw_tags, kept_tags = (None, None) if self._earlier else package_tags(setup, others)
        names = [name for name in archive.names if name.startswith(layout.RAW)]
        stored = [name for name in archive.names if name.startswith(layout.ROWS)]
        if stored != [name.replace(layout.RAW, layout.ROWS) for name in names]:
            raise InputError(f"the files in {layout.RAW} and {layout.ROWS} are not in pairs")
        waiting = list(self._manifest.actions)
        for raw_name, rows_name in zip(names, stored, strict=True):
            raw = from_csv(archive.read(raw_name), raw_name, raw_tags, layout.RAW_SUFFIX)
            self._check_times(raw, raw_name, engine.last_time)
            theirs, done = from_csv(archive.read(rows_name), rows_name, kept_tags, ""), 0
            shared = tuple(tag for tag in theirs.tags if tag in engine.infos)
            theirs = theirs.select(shared)
            allowed = _rounding(theirs, engine)
            in_step = np.array_equal(raw.times, theirs.times) and np.array_equal(raw.spans, theirs.spans)
            if not in_step:
                self._found.differences.append(f"{raw_name} and {rows_name} do not have the same times and spans")
            due = sum(action.time < raw.times[-1] for action in waiting)
            for piece, results in recomputing.stepped(engine, [raw], waiting[:due]):
                if in_step:
                    sealed = theirs.rows(done, done + len(piece))
                    self._compare_rows(raw_name, results.select(shared), sealed, allowed, setup)
                done += len(piece)
                yield piece, results
            del waiting[:due]
            self._found.rows += len(raw)
            self._advance(self._share_of_a_pass / len(names))
        self._found.differences += self._altered.lines()

    def _check_times(self, raw: Block, name: str, last_time: int | None) -> None:
        start, end = self._manifest.rows
        steps = np.diff(raw.times, prepend=last_time or 0)
        inside = start < raw.times.min() and raw.times.max() <= end and end - start <= LONGEST_TEST
        if not inside or (steps <= 0).any() or (raw.spans < 0).any():
            raise InputError(f"{name} has times that do not rise, or that lie outside the test")

    def _compare_rows(self, name: str, ours: Block, theirs: Block, allowed: Floats, setup: Setup) -> None:
        same = np.isclose(ours.values, theirs.values, ROW_TOLERANCE, allowed, equal_nan=True)
        differs = ~same | (ours.quality != theirs.quality)
        corrected = np.zeros_like(differs)
        if self._earlier:
            # A check may now reject a reading, but no correction turns one reading into another.
            is_point = np.isin(ours.tags, setup.engine.raw_tags)
            corrected = differs & ~(is_point & ~same & ~np.isnan(ours.values + theirs.values))
        for cells, findings in ((differs & ~corrected, self._altered), (corrected, self._corrected)):
            places = np.argwhere(cells)
            for row, column in places[: max(0, _MOST_NAMED - findings.count)]:
                here, there = (
                    f"quality {side.quality[row, column]}" if same[row, column] else f"{side.values[row, column]:.12g}"
                    for side in (ours, theirs)
                )
                place = f"{ours.tags[column]} at {iso(int(ours.times[row]), setup.zone)}"
                findings.named.append(f"{place}: {name} gives {here}, but {there} was sealed")
            findings.count += len(places)

    def _compare_results(self, evaluation: Evaluation) -> None:
        found, ours = self._found, parse_json(results_json(evaluation), layout.RESULTS)
        theirs = parse_json(self._archive.read(layout.RESULTS), layout.RESULTS)
        found.verdict, found.sealed_verdict = ours["verdict"], _verdict_in(theirs)
        if self._earlier:
            found.corrections += [*_first(corrected_figures(ours, theirs)), *self._corrected.lines()]
            found.differences += _first(unexplained(ours, theirs, same_rows=not self._corrected.count))
        else:
            found.differences += _first(differences(ours, theirs))


def _rounding(sealed: Block, engine: Engine) -> Floats:
    """What each tag may differ by. A result that passes through zero keeps the rounding of its larger terms."""
    largest = np.abs(sealed.values).max(axis=0, initial=1.0, where=np.isfinite(sealed.values))
    least = [ANGLE_TOLERANCE if engine.infos[tag].unit == ANGLE else 0.0 for tag in sealed.tags]
    return np.where(np.isin(sealed.tags, engine.raw_tags), ROW_TOLERANCE, np.maximum(ROW_TOLERANCE * largest, least))


def _verdict_in(results: Any) -> dict[str, str] | None:
    verdict = results.get("verdict")
    return {key: str(verdict[key])[:2000] for key in ("outcome", "reason")} if verdict else None


def _first(found: Iterable[Difference]) -> list[str]:
    rest = iter(found)
    named = [str(one) for one in islice(rest, _MOST_NAMED)]
    return [*named, f"and {more:,} more results differ"] if (more := sum(1 for _ in rest)) else named
