"""Builds an engine from a few lines of YAML, and feeds it made-up rows."""

import textwrap
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.errors import FileMistakes
from daq.core.quality import GOOD, Reason, bad, level_name, reason_name
from daq.core.times import SECOND, parse_time
from daq.engine.engine import Engine
from daq.runtime.plants import parse_plant

NOON = parse_time("2024-06-21T12:00:00Z")
SITE = "site: {name: Test, latitude: 37.09, longitude: -2.36, elevation: 500, timezone: Europe/Madrid}"


def plant_text(sections="", **points):
    """A plant with one log source. Each point is given by its unit, or by its keys: t="degC", v="scale: 2"."""
    lines = ["version: 1", SITE, "sources:", "  log:", "    driver: logfile", "    path: log.csv", "    points:"]
    for name, keys in points.items():
        extra = f", {keys}" if ": " in keys else f', unit: "{keys}"' if keys else ""
        lines.append(f"      {name}: {{column: {name}{extra}}}")
    return "\n".join(lines) + "\n" + textwrap.dedent(sections)


def engine_for(text):
    return Engine(parse_plant(text.encode(), Path("plant.yaml")))


def mistakes_in(text):
    """Every mistake in a plant file, as `line: message`."""
    with pytest.raises(FileMistakes) as caught:
        engine_for(text)
    return [f"{mistake.line}: {mistake.message}" for mistake in caught.value.mistakes]


def readings(*, start=NOON, every=SECOND, times=None, spans=None, quality=None, **columns):
    """Raw rows. A column is a list or one constant; None or NaN in it is no reply. `quality` overrides, by tag."""
    count = len(times) if times is not None else max(np.size(column) for column in columns.values())
    if times is None:
        times, spans = start + every * np.arange(count), np.full(count, every) if spans is None else spans
    elif spans is None:
        spans = np.diff(times, prepend=times[0] - every)
    values = np.column_stack([np.broadcast_to(np.array(column, float), count) for column in columns.values()])
    codes = np.where(np.isnan(values), bad(Reason.NO_REPLY), np.uint8(GOOD))
    for tag, column in (quality or {}).items():
        codes[:, list(columns).index(tag)] = column
    return Block(tuple(columns), np.asarray(times, np.int64), np.asarray(spans, np.int64), values, codes)


@dataclass
class Run:
    engine: Engine
    block: Block
    events: list

    def __getitem__(self, tag):
        return self.block.column(tag)[0]

    def levels(self, tag):
        return [level_name(code) for code in self.block.column(tag)[1]]

    def reasons(self, tag):
        return [reason_name(code) for code in self.block.column(tag)[1]]


def run(text, block, actions=()):
    engine = engine_for(text)
    return Run(engine, *engine.step(block, actions))


def run_in_pieces(text, block, cuts, actions=(), restarts=()):
    """The same rows, cut before each of `cuts`. At a cut in `restarts` a new engine goes on from the saved state."""
    engine, blocks, events, waiting = engine_for(text), [], [], list(actions)
    for start, stop in pairwise(sorted({0, *cuts, *restarts, len(block)})):
        if start in restarts:
            state, engine = engine.save(), engine_for(text)
            engine.restore(state)
        due = [action for action in waiting if stop == len(block) or action.time < block.times[stop]]
        waiting = [action for action in waiting if action not in due]
        results, new_events = engine.step(block.rows(start, stop), due)
        blocks.append(results)
        events += new_events
    return Run(engine, Block.join(blocks), events)


def assert_same_results(found, expected):
    for tag in expected.block.tags:
        for ours, theirs in zip(found.block.column(tag), expected.block.column(tag), strict=True):
            np.testing.assert_array_equal(ours, theirs, err_msg=tag)
    assert found.events == expected.events


def run_any_way(text, block, actions=(), seed=0):
    """Runs the rows at once, and asserts the same bits from random cuts, single rows and restarts."""
    whole, random, count = run(text, block, actions), np.random.default_rng(seed), len(block)
    singles = int(random.integers(max(1, count - 60)))
    cuts = [*random.integers(count, size=8).tolist(), *range(singles, min(count, singles + 60))]
    assert_same_results(run_in_pieces(text, block, cuts, actions, random.integers(count, size=3).tolist()), whole)
    return whole
