"""Evaluates a test in another case than its own, from a history or from a package alike."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from daq.core.block import Block
from daq.core.events import Action
from daq.core.quality import Reason, bad
from daq.engine.engine import Engine
from daq.methods.acceptance.analysis import recomputing
from daq.methods.acceptance.analysis.bearings import Alternative, Variant
from daq.methods.acceptance.analysis.evaluation import Evaluation, evaluate
from daq.methods.acceptance.analysis.setup import Setup, system_under_test


@dataclass(frozen=True)
class OtherPlant:
    """A plant file that measures otherwise than a test's own, and has the test's plan."""

    setup: Setup
    """The test's, under this plant."""
    names: Mapping[str, str]
    """What it calls those of the test's tags that have been renamed."""

    @classmethod
    def of(cls, setup: Setup, engine: Engine, names: Mapping[str, str]) -> "OtherPlant":
        return cls(replace(setup, engine=engine, system=system_under_test(engine, setup.system.name)), names)

    @cached_property
    def sources(self) -> dict[str, str]:
        """The raw tags that it needs: its own name for each, by the test's name."""
        ours = {theirs: tag for tag, theirs in self.names.items()}
        return {ours.get(tag, tag): tag for tag in recomputing.sources_of(self.setup.engine, self.setup.tags)}


@dataclass(frozen=True)
class Evidence:
    """What a test's rows are computed from."""

    start: int
    end: int
    state: bytes
    entries: Sequence[Action]
    raw: Callable[[tuple[str, ...]], Iterable[Block]]
    plants: Mapping[str, OtherPlant]


def alternative_of(variant: Variant, evaluation: Evaluation, evidence: Evidence) -> Alternative:
    setup = evaluation.setup
    with recomputing.ScratchHistory() as scratch:
        if variant.unbroken and setup.test:
            setup = replace(setup, test=replace(setup.test, pauses=[]))
        else:
            used = evidence.plants[variant.key] if variant.other_plant else OtherPlant(setup, {})
            history = scratch.fill(used.setup.engine, used.setup.tags, _steps(variant, used, evidence))
            setup = replace(used.setup, history=history)
        return evaluate(setup, evaluation.tests).as_alternative(variant.key, variant.case, evaluation)


def _steps(variant: Variant, used: OtherPlant, evidence: Evidence) -> Iterator[tuple[Block, Block]]:
    given = evidence.entries if variant.entries is None else variant.entries
    entries = [replace(action, target=used.names.get(action.target, action.target)) for action in given]
    engine = recomputing.engine_at(used.setup.engine.plant, evidence.state, entries, evidence.start)
    ours, theirs = tuple(used.sources), tuple(used.sources.values())
    blocks = (replace(_blanked(variant, rows), tags=theirs) for rows in evidence.raw(ours))
    return recomputing.stepped(engine, blocks, recomputing.engine_actions(entries, evidence.start, evidence.end))


def _blanked(variant: Variant, rows: Block) -> Block:
    if not variant.blank_times:
        return rows
    starts, ends = np.sort(variant.blank_times, axis=0).T
    cells = (starts.searchsorted(rows.times) > ends.searchsorted(rows.times))[:, None]
    if variant.blank_tags:
        cells = cells & np.isin(rows.tags, variant.blank_tags)
    quality = np.where(cells, np.uint8(bad(Reason.NO_DATA)), rows.quality)
    return Block(rows.tags, rows.times, rows.spans, np.where(cells, np.nan, rows.values), quality)
