"""Reads a receiver's quantities from the history, under the names of their roles."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.quality import is_uncertain, is_usable
from daq.equipment.tower.live.receiver import Receiver
from daq.history.reader import History


def tags_of(
    history: History, receiver: Receiver, roles: Iterable[str], panel_roles: Iterable[str] = ()
) -> dict[str, str]:
    """The tags of those roles that it has. A panel's role is written `PANEL.role`."""
    tags = {role: receiver.tags[role] for role in roles if role in receiver.tags}
    for role in panel_roles:
        tags |= {f"{name}.{role}": panel.tags[role] for name, panel in receiver.panels.items() if role in panel.tags}
    require_recorded(history, tags.values())
    return tags


def require_recorded(history: History, tags: Iterable[str]) -> None:
    recorded = history.tags()
    if lacking := [tag for tag in tags if tag not in recorded]:
        raise InputError(
            f"the history has no tag '{lacking[0]}': it was recorded with another plant file; "
            "'daq recalc' works out the past with this one"
        )


def require_roles(receiver: Receiver, *keys: str) -> None:
    for key in keys:
        if key not in receiver.tags or (key != "power" and not receiver.tower.formula(key)):
            raise InputError(f"this report needs '{key}' under systems.{receiver.name} in the plant file")


@dataclass(frozen=True, eq=False)
class Samples:
    times: Ints
    values: dict[str, Floats]
    """The values by role. A bad value is NaN."""
    uncertain: dict[str, Bools]

    @classmethod
    def of(cls, block: Block, tags: Mapping[str, str]) -> "Samples":
        columns = {role: block.column(tag) for role, tag in tags.items()}
        values = {role: np.where(is_usable(quality), value, np.nan) for role, (value, quality) in columns.items()}
        return cls(block.times, values, {role: is_uncertain(quality) for role, (_, quality) in columns.items()})


def sampled(history: History, tags: Mapping[str, str], start: int, end: int, every: int) -> Samples:
    """Single rows, as a logger with this period would have taken them. Rows that are further apart are all kept."""
    names = tuple(dict.fromkeys(tags.values()))
    kept = [Block.empty(names)]
    for block in history.blocks(names, start, end):
        rows = block.times // every != (block.times - np.maximum(block.spans, 1)) // every
        kept.append(Block(names, block.times[rows], block.spans[rows], block.values[rows], block.quality[rows]))
    return Samples.of(Block.join(kept), tags)
