"""A stretch of history as the guideline's 10-second means."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.analysis.averages import averages, rows_covering
from daq.analysis.contradictions import balance_tags
from daq.core.arrays import Bools, Floats
from daq.core.block import Block
from daq.core.quality import is_uncertain
from daq.core.times import MINUTE, SECOND
from daq.engine.alarms.delays import is_substitute
from daq.engine.systems.steady import ROLES
from daq.methods.acceptance.analysis.setup import Setup
from daq.physics.heat_balance import excess_power
from daq.physics.uncertainty import AVERAGING

MISSING, SUBSTITUTE, UNCERTAIN, NO_HEAT = "missing data", "substitute", "uncertain data", "no heat"
CONTRADICTION = "more heat than light"
LOW_ANI, HIGH_WIND = "ani", "wind"
_ESSENTIAL = ("mass_flow", "inlet", "outlet", "ani", "area", "power", "incident")
"""Inputs come before results, so that the first with a substitute is the nearest to its cause."""
_SUBSTITUTED, _DOUBT = " substituted", " doubt"
_USUAL_ROWS, _LOOK_BACK = 10, 30 * MINUTE
_LATE_FACTOR, _LATE_BY = 1.75, 15 * SECOND


@dataclass(frozen=True, eq=False)
class Samples:
    """Sample i covers the 10 seconds after `start + 10 i` seconds."""

    start: int
    tags: tuple[str, ...]
    values: dict[str, Floats]
    """Each steady-state parameter's mean; the extremes "wind", "least area" and "most area"; an uncertain quality;
    and the place in `tags` of one with a substitute."""
    fresh: dict[str, Bools]
    """Whether a parameter's sample has a new reading."""
    faults: dict[str, Bools]
    """What rules a sample out by itself."""

    def __len__(self) -> int:
        return len(self.faults[MISSING])

    @property
    def end(self) -> int:
        return self.start + len(self) * AVERAGING

    def followed_by(self, later: Samples) -> Samples:
        return Samples(
            self.start,
            self.tags,
            {name: np.append(values, later.values[name]) for name, values in self.values.items()},
            {name: np.append(values, later.fresh[name]) for name, values in self.fresh.items()},
            {name: np.append(values, later.faults[name]) for name, values in self.faults.items()},
        )


def read_samples(setup: Setup, start: int, end: int) -> Samples:
    """Both times are multiples of 10 seconds."""
    tags = {role: tag for role, tag in setup.recorded.items() if role != "area" or setup.measures_area}
    plan = setup.plan.power
    judged = {item.parameter for item in plan.stability.criteria(subfield=False)} | {"ani", "flow", "power"}
    parameters = {name: tags[role] for name, role in ROLES.items() if name in judged and role in tags}
    needed = tuple(dict.fromkeys([*(tags[role] for role in _ESSENTIAL if role in tags), *parameters.values()]))
    read = tuple(dict.fromkeys([*needed, *([tags["wind"]] if "wind" in tags else [])]))

    def with_doubts(block: Block) -> Block:
        judged = block.quality[:, : len(needed)]
        doubt = np.where(is_uncertain(judged), judged, 0).max(axis=1)
        stand_ins = is_substitute(block.quality)
        flags = np.column_stack([np.where(stand_ins.any(axis=1), stand_ins.argmax(axis=1), -1), doubt]).astype(
            np.float64
        )
        values, quality = np.hstack([block.values, flags]), np.hstack([block.quality, np.zeros(flags.shape, np.uint8)])
        return Block((*block.tags, _SUBSTITUTED, _DOUBT), block.times, block.spans, values, quality)

    found = averages(setup.history, read, np.arange(start, end + 1, AVERAGING), derive=with_doubts)
    values = {name: found[tag].mean for name, tag in parameters.items()}
    # The area in tracking is a state that holds until it changes, however seldom it is read.
    fresh = {name: (found[tag].count > 0) | (name == "area") for name, tag in parameters.items()}
    substituted = found[_SUBSTITUTED].maximum >= 0
    values |= {UNCERTAIN: found[_DOUBT].maximum, SUBSTITUTE: found[_SUBSTITUTED].maximum}
    faults = {
        MISSING: np.any([found[tag].coverage < 1 for tag in needed], axis=0) | _skipped(setup, start, end),
        SUBSTITUTE: substituted,
        UNCERTAIN: (values[UNCERTAIN] > 0) & ~substituted,
        NO_HEAT: (values["flow"] <= 0) | (values["power"] <= 0),
    }
    if "ani" in values:
        faults[LOW_ANI] = values["ani"] < plan.min_ani
    if balanced := balance_tags(setup.system):
        # Stored heat excuses nothing here: a field that gives it up is not steady.
        power, incident, inlet, outlet = (found[tag].mean for tag in balanced)
        excess = excess_power(power, incident, outlet - inlet, setup.system.aperture or 0.0)
        faults[CONTRADICTION] = (excess > 0) & ~np.any(list(faults.values()), axis=0)
    if "wind" in tags:
        values["wind"] = found[tags["wind"]].maximum
        faults[HIGH_WIND] = values["wind"] > plan.max_wind
    if "area" in tags:
        values |= {"least area": found[tags["area"]].minimum, "most area": found[tags["area"]].maximum}
    return Samples(start, read, values, fresh, faults)


def _skipped(setup: Setup, start: int, end: int) -> Bools:
    """The samples under a row that came late. A history bridges a few missing rows, but a cloud can hide in them."""
    skipped = np.zeros((end - start) // AVERAGING, bool)
    blocks = list(rows_covering(setup.history, (), max(start - _LOOK_BACK, min(start, setup.first_needed)), end))
    if not blocks:
        return skipped
    rows = Block.join(blocks)
    usual = sliding_window_view(np.append(np.zeros(_USUAL_ROWS), rows.spans[:-1]), _USUAL_ROWS).max(axis=1)
    late = (usual > 0) & (rows.spans > np.maximum(_LATE_FACTOR * usual, usual + _LATE_BY))
    for time, span in zip(rows.times[late] - start, rows.spans[late], strict=True):
        skipped[max(0, (time - span) // AVERAGING) : max(0, -(-time // AVERAGING))] = True
    return skipped
