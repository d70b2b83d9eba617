"""What a recalculation under a named plant would change, found without storing anything."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from daq.core.block import Block
from daq.core.errors import Refused
from daq.core.phrases import first_few
from daq.core.quality import Reason, bad, is_bad, is_usable
from daq.core.times import HOUR
from daq.engine.systems.info import SYSTEMS
from daq.runtime.pieces import Piece

_MOST_TAGS_NAMED = 5


@dataclass
class Energy:
    kwh: float = 0.0
    covered: int = 0
    """Nanoseconds in which the power is known."""

    def add(self, block: Block, tag: str) -> None:
        values, quality = block.column(tag)
        known = is_usable(quality)
        self.kwh += float(values[known] @ (block.spans[known] / HOUR))
        self.covered += int(block.spans[known].sum())


@dataclass
class Effects:
    rows: int = 0
    start: int = 0
    end: int = 0
    energy: dict[str, tuple[Energy, Energy]] = field(default_factory=dict)
    """Before and after, by system."""
    blanked: Counter[str] = field(default_factory=Counter)
    """How many known values of each point, signal and system's power would become bad, and of any
    tag whose point is missing."""
    changed: Counter[str] = field(default_factory=Counter)
    """How many values of each point and signal would be other numbers than now."""

    def add(self, piece: Piece) -> None:
        engine, before, after = piece.engine, piece.before(), piece.results
        self.start = self.start if self.rows else int(after.times[0] - after.spans[0])
        self.rows, self.end = self.rows + len(after), piece.last_time
        present = set(after.tags)
        powers = {
            name: tag for name, each in engine.facts[SYSTEMS].items() if (tag := each.tags.get("power")) in present
        }
        for name, tag in powers.items():
            for energy, block in zip(self.energy.setdefault(name, (Energy(), Energy())), (before, after), strict=True):
                energy.add(block, tag)
        points = (point.tag for point in engine.plant.points if not point.diagnostic)
        tags = tuple(
            tag for tag in dict.fromkeys([*points, *engine.plant.settings.signals, *powers.values()]) if tag in present
        )
        changing, tags = len(tags), tuple(dict.fromkeys([*tags, *filter(present.__contains__, _starved(piece))]))
        before, after = before.select(tags), after.select(tags)
        # A ratio has no value where its divisor is zero, which a corrected zero may well bring about.
        blanked = is_usable(before.quality) & is_bad(after.quality) & (after.quality != bad(Reason.NOT_APPLICABLE))
        changed = is_usable(after.quality) & ~np.isclose(before.values, after.values, rtol=1e-6, atol=0)
        changed[:, changing:] = False
        for counter, cells in ((self.blanked, blanked), (self.changed, changed)):
            counter.update({tag: count for tag, count in zip(tags, cells.sum(axis=0).tolist(), strict=True) if count})

    def coverage(self, energy: Energy) -> float:
        return energy.covered / max(self.end - self.start, 1)

    def refuse_blanks(self, switch: str) -> None:
        if self.blanked:
            raise Refused(
                f"this would blank known values of {spell_counts(self.blanked)}. Nothing was changed. If a point was "
                f"renamed, give it 'was: OLD_NAME'; if a point is new, start later; if it is meant, add {switch}"
            )


def _starved(piece: Piece) -> tuple[str, ...]:
    """The tags that depend on a point of which these rows have no reading at all, as after a rename without `was`."""
    absent = (piece.raw.quality == bad(Reason.NO_DATA)).all(axis=0)
    points = [tag for tag in compress(piece.raw.tags, absent) if piece.engine.infos[tag].origin == "point"]
    return piece.engine.downstream(points).tags if points else ()


def spell_counts(counts: Counter[str]) -> str:
    return first_few([f"{tag} ({count:,})" for tag, count in counts.most_common()], _MOST_TAGS_NAMED)
