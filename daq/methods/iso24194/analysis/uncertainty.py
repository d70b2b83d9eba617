"""The uncertainty of measured over estimated power, by the same method as that of a system's power."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from daq.analysis.uncertainty.measured import SCATTER
from daq.analysis.uncertainty.recomputation import Recomputation
from daq.core.arrays import Floats, Ints
from daq.core.block import Block
from daq.engine.engine import Engine
from daq.engine.systems.uncertainty.statements import Source
from daq.history.reader import History
from daq.methods.iso24194.analysis.collector import Collector
from daq.methods.iso24194.live import CheckInputs
from daq.physics.uncertainty import Contribution, Estimate

_ROWS_AT_ONCE = 5000


def _rows_of(history: History, tags: tuple[str, ...], ends: Ints, length: int) -> Iterator[Block]:
    """The rows of the intervals. Neighbours are read together, and short blocks are joined."""
    waiting: list[Block] = []
    for run in np.split(ends, np.flatnonzero(np.diff(ends) > length) + 1):
        for block in history.blocks(tags, int(run[0]) - length, int(run[-1])):
            if sum(map(len, waiting)) >= _ROWS_AT_ONCE:
                yield Block.join(waiting)
                waiting = []
            waiting.append(block)
    if waiting:
        yield Block.join(waiting)


def power_ratio(
    history: History,
    engine: Engine,
    inputs: CheckInputs,
    collector: Collector,
    ends: Ints,
    means: Mapping[str, Floats],
) -> Estimate:
    """A sensor's error moves measurement and estimate together. The data sheet and the area count as exact."""
    measured, estimated = means["measured"], means["estimated"]
    level = float(estimated.mean())
    ratio = float(measured.mean()) / level
    excess = means["fluid"] - means["ambient"]
    per_kelvin = float((collector.loss(excess + 0.5) - collector.loss(excess - 0.5)).mean())
    # How far measured - ratio x estimated moves, in W/m2, for one unit of each input.
    weights = {role: -ratio * float(gain.mean()) for role, gain in collector.gains(means).items()}
    if inputs.models_beam:
        weights["global"] += weights.pop("beam") * float(means["beam"].mean() / means["global"].mean())
    weights |= {"power": 1e3 / inputs.area, "ambient": -ratio * per_kelvin}
    weights |= dict.fromkeys(("inlet", "outlet"), ratio * per_kelvin / 2)

    graph = Recomputation(engine, inputs.system.name)
    effects = {role: graph.tracer.of_tag(inputs.tags[role]) for role in weights}
    terms = [(role, source, ref) for role, each in effects.items() for source, ref in each.by_source.items()]
    unstated = {name for each in effects.values() for name in each.unstated}
    sums, seconds = np.zeros(len(terms)), np.zeros(len(terms))
    if terms:
        blocks = _rows_of(history, tuple(graph.read), ends, inputs.settings.interval)
        for block, (values, _) in graph.evaluate(blocks, [ref for _, _, ref in terms]):
            sums += np.nan_to_num(values) @ block.spans
            seconds += np.isfinite(values) @ block.spans
    amounts: dict[Source, float] = defaultdict(float)
    for (role, source, _), total, time in zip(terms, sums.tolist(), seconds.tolist(), strict=True):
        if time:
            amounts[source] += weights[role] * total / time / level
        else:
            unstated.add(source.name)
    budget = [Contribution(source.name, abs(amount)) for source, amount in amounts.items() if amount]
    if len(ends) > 1:
        scatter = float((measured - ratio * estimated).std(ddof=1) / np.sqrt(len(ends))) / abs(level)
        budget.append(Contribution(SCATTER, scatter, random=True))
    else:
        unstated.add(SCATTER)
    return Estimate.of(ratio, budget, sorted(unstated))
