"""Evaluates a test in another case than its own, from a history or from a package alike."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.config.plant import Plant
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.quality import Reason, bad
from daq.engine.engine import Engine
from daq.methods.acceptance.analysis import recomputing
from daq.methods.acceptance.analysis.bearings import Alternative, Variant
from daq.methods.acceptance.analysis.evaluation import Evaluation, evaluate
from daq.methods.acceptance.analysis.setup import Setup


@dataclass(frozen=True)
class OtherPlant:
    """A plant file that turns the readings into the tags that a test reads."""

    plant: Plant
    names: Mapping[str, str]
    """What it calls those of the test's tags that have been renamed."""
    sources: Mapping[str, str]
    """The raw tags that it needs: its own name for each, by the test's name."""

    @classmethod
    def of(cls, engine: Engine, names: Mapping[str, str], tags: Sequence[str]) -> "OtherPlant":
        wanted, ours = [names.get(tag, tag) for tag in tags], {theirs: tag for tag, theirs in names.items()}
        if lacking := [tag for tag in wanted if tag not in engine.infos]:
            raise InputError(f"another plant file has no tag '{lacking[0]}'")
        return cls(engine.plant, names, {ours.get(tag, tag): tag for tag in recomputing.sources_of(engine, wanted)})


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
    """The plan stays the test's own, whichever plant turns the readings into results."""
    setup = evaluation.setup
    with recomputing.ScratchHistory() as scratch:
        if variant.unbroken and setup.test:
            setup = replace(setup, test=replace(setup.test, pauses=[]))
        else:
            setup = replace(setup, history=scratch.fill(setup.engine, setup.tags, _steps(variant, setup, evidence)))
        return evaluate(setup, evaluation.tests).as_alternative(variant.key, variant.case, evaluation)


def _steps(variant: Variant, setup: Setup, evidence: Evidence) -> Iterator[tuple[Block, Block]]:
    used = evidence.plants[variant.key] if variant.other_plant else OtherPlant.of(setup.engine, {}, setup.tags)
    given = evidence.entries if variant.entries is None else variant.entries
    entries = [replace(action, target=used.names.get(action.target, action.target)) for action in given]
    engine = recomputing.engine_at(used.plant, evidence.state, entries, evidence.start)
    ours, theirs = tuple(used.sources), tuple(used.sources.values())
    wanted = tuple(used.names.get(tag, tag) for tag in setup.tags)
    blocks = (replace(_blanked(variant, rows), tags=theirs) for rows in evidence.raw(ours))
    actions = recomputing.engine_actions(entries, evidence.start, evidence.end)
    for raw, results in recomputing.stepped(engine, blocks, actions):
        yield replace(raw, tags=ours), replace(results.select(wanted), tags=setup.tags)


def _blanked(variant: Variant, rows: Block) -> Block:
    if not variant.blank_times:
        return rows
    starts, ends = np.sort(variant.blank_times, axis=0).T
    cells = (starts.searchsorted(rows.times) > ends.searchsorted(rows.times))[:, None]
    if variant.blank_tags:
        cells = cells & np.isin(rows.tags, variant.blank_tags)
    quality = np.where(cells, np.uint8(bad(Reason.NO_DATA)), rows.quality)
    return Block(rows.tags, rows.times, rows.spans, np.where(cells, np.nan, rows.values), quality)
