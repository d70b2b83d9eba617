"""Where rows from different files meet, the later one gets the span that it would have had in one file."""

from dataclasses import dataclass, replace

from daq.config.plant import Plant
from daq.core.arrays import Ints
from daq.core.block import Block
from daq.core.driver import Recording
from daq.tables.spans import GAP_FACTOR


@dataclass(frozen=True)
class Seams:
    scan: int
    max_gap: int | None

    @classmethod
    def of(cls, plant: Plant) -> "Seams":
        limits = (plan.max_gap for plan in plant.sources.values() if isinstance(plan, Recording))
        return cls(plant.settings.scan, max(filter(None, limits), default=None))

    def span(self, step: int, before: Ints, after: Ints) -> int:
        """`before` and `after` are the spans on either side. On its own, a file gives its first sample none."""
        if after[0]:
            return min(int(after[0]), step)
        usual = max(int(before[-2:].max(initial=0)), int(after[:2].max()), self.scan)
        return step if step <= (self.max_gap or GAP_FACTOR * usual) else 0

    def following(self, block: Block, times: Ints, spans: Ints) -> Block:
        """A block as it follows rows with these times and spans."""
        if not len(times) or not len(block):
            return block
        joined = block.spans.copy()
        joined[0] = self.span(int(block.times[0] - times[-1]), spans, block.spans)
        return replace(block, spans=joined)
