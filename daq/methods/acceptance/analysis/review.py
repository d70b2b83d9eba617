"""What each change and each finding is worth: the test is evaluated again without it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from daq.analysis.logbook import READINGS, readings_as_taken
from daq.config.plant import Plant
from daq.core.actions import SENSOR_RESTORE
from daq.core.arrays import Bools
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.quality import Reason, bad
from daq.history.plants import stored_plant
from daq.methods.acceptance.analysis import freezing, recomputing
from daq.methods.acceptance.analysis.bearings import Finding, Review
from daq.methods.acceptance.analysis.changes import backfills
from daq.methods.acceptance.analysis.choosing import rows_needed
from daq.methods.acceptance.analysis.evaluation import Evaluation, evaluate
from daq.methods.acceptance.analysis.findings import findings_of, own_sources
from daq.methods.acceptance.analysis.setup import Setup

MOST_SUSPECTS = 6
"""Each costs one more pass through the test's rows."""


def reviewed(evaluation: Evaluation, source: Setup) -> Evaluation:
    """`source` is the setup that reads the real history, where the evaluation's may read a scratch copy."""
    runs = [(run.start, run.end) for run in evaluation.power.runs] if evaluation.power else []
    findings, alternatives = findings_of(source, runs), []
    if any(ratio is not None for ratio in evaluation.ratios.values()):
        for key, case, compute in _Cases(evaluation, source).all(findings):
            # Another plant file may not load, or may lack the test's tags. Its changes are listed all the same.
            with suppress(InputError):
                alternatives.append(compute().as_alternative(key, case, evaluation))
    return replace(evaluation, review=Review(findings, alternatives))


@dataclass
class _Cases:
    evaluation: Evaluation
    source: Setup

    def all(self, findings: Sequence[Finding]) -> Iterator[tuple[str, str, Callable[[], Evaluation]]]:
        """Each has the key of the changes or the sensor that it explains."""
        setup, counted = self.source, self.source.entries.counted
        kinds = {change.kind for change in setup.changes}
        measuring = {change.kind for change in setup.changes if change.affects_readings}
        if "later entry" in kinds:
            every = [*counted, *setup.entries.later]
            yield "later entry", "With the entries made after the stop", partial(self._again, entries=every)
        if "backdated" in kinds:
            entered = _as_entered(counted, setup.period.start)
            yield "backdated", "With each reading only from when it was entered", partial(self._again, entries=entered)
        if "earlier plant" in measuring:
            yield "earlier plant", "Under the plant file of the time", self._under_earlier
        if "plant" in measuring:
            yield "plant", "Under the history's latest plant file", self._under_latest
        if "backfill" in kinds:
            yield "backfill", "Without the back-filled periods", partial(self._again, edit=self._without_backfills)
        if setup.test and setup.test.pauses:
            unbroken = replace(self.evaluation.setup, test=replace(setup.test, pauses=[]))
            yield "stops", "With the agreed stops counted", partial(evaluate, unbroken, self.evaluation.tests)
        if overridden := {finding.instrument for finding in findings if finding.overridden}:
            restored = [Action(self._rows[0], SENSOR_RESTORE, tag, "review") for tag in overridden]
            entries = [*(action for action in counted if action.target not in overridden), *restored]
            yield "overrides", "With each sensor as it read", partial(self._again, entries=entries)
        suspects = dict.fromkeys(tag for finding in findings for tag in finding.suspects)
        for tag in list(suspects)[:MOST_SUSPECTS]:
            if sources := own_sources(setup, tag):
                yield f"sensor {tag}", f"Without {tag}", partial(self._again, edit=partial(_without, sources))
        for finding in [finding for finding in findings if finding.stuck][:MOST_SUSPECTS]:
            case = f"Without {finding.instrument} where it stood still"
            yield finding.cases[0], case, partial(self._again, edit=partial(_without_stuck, finding))

    @cached_property
    def _rows(self) -> tuple[int, int]:
        return rows_needed(self.source)

    @cached_property
    def _state(self) -> bytes:
        return recomputing.state_at(self.source.history, self.source.engine.plant, self._rows[0])

    def _under_earlier(self) -> Evaluation:
        setup, plant = self.source, self.source.engine.plant
        number = freezing.frozen_revision(setup.test, setup.history) if setup.test else setup.history.revision().number
        earlier = freezing.earlier_plants(setup.history, plant, setup.period, number)
        return self._again(next((one for one in earlier if not freezing.measures_alike(one, plant)), plant))

    def _under_latest(self) -> Evaluation:
        return self._again(stored_plant(self.source.engine.plant.catalogue, self.source.history))

    def _again(
        self,
        plant: Plant | None = None,
        entries: Sequence[Action] | None = None,
        edit: Callable[[Block], Block] = lambda rows: rows,
    ) -> Evaluation:
        """The plan stays the test's own, whichever plant turns the readings into results."""
        setup, (start, end) = self.source, self._rows
        entries = setup.entries.counted if entries is None else entries
        engine = recomputing.engine_at(plant or setup.engine.plant, self._state, entries, start)
        if lacking := [tag for tag in setup.tags if tag not in engine.infos]:
            raise InputError(f"that plant file has no tag '{lacking[0]}'")
        raw = map(edit, setup.history.blocks(recomputing.sources_of(engine, setup.tags), start, end, raw=True))
        steps = recomputing.stepped(engine, raw, recomputing.engine_actions(entries, start, end))
        with recomputing.ScratchHistory() as scratch:
            history = scratch.fill(setup.engine, setup.tags, steps)
            return evaluate(replace(setup, history=history), self.evaluation.tests)

    @cached_property
    def _backfills(self) -> list[Action]:
        return backfills(self.source.history, self.source.period)

    def _without_backfills(self, rows: Block) -> Block:
        spans = ((action.details.get("start") or 0, action.details.get("end") or 0) for action in self._backfills)
        return _blanked(rows, np.any([(start < rows.times) & (rows.times <= end) for start, end in spans], 0)[:, None])


def _without(tags: Iterable[str], rows: Block) -> Block:
    return _blanked(rows, np.isin(rows.tags, list(tags)))


def _without_stuck(finding: Finding, rows: Block) -> Block:
    inside = np.searchsorted(np.ravel(finding.stuck), rows.times) % 2 == 1
    return _blanked(rows, inside[:, None] & np.isin(rows.tags, finding.instrument))


def _blanked(rows: Block, cells: Bools) -> Block:
    quality = np.where(cells, np.uint8(bad(Reason.NO_DATA)), rows.quality)
    return Block(rows.tags, rows.times, rows.spans, np.where(cells, np.nan, rows.values), quality)


def _as_entered(entries: Sequence[Action], since: int) -> list[Action]:
    """From `since` on, the reading that people knew to be the latest at each moment."""
    found = [action for action in entries if action.kind not in READINGS or action.time <= since]
    for count, action in enumerate(entries, 1):
        if action.kind in READINGS and action.time > since:
            known = readings_as_taken(one for one in entries[:count] if one.target == action.target)
            found += [replace(reading, time=action.time) for reading in known[-1:]]
    return found
