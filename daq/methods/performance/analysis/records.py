"""What the history says beside the model's inputs: outages and the causes of stow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.integrals import integrals
from daq.analysis.logbook import read_logbook
from daq.analysis.period import Period
from daq.core.actions import LOG_OUTAGE
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import MINUTE, SECOND
from daq.engine.engine import Engine
from daq.engine.stow.description import STOWS
from daq.engine.systems import SystemInfo
from daq.engine.systems.info import SYSTEMS
from daq.history.reader import History
from daq.methods.expectation.analysis import Samples


@dataclass(frozen=True, eq=False)
class Reasons:
    """What the records say of each row."""

    outage: Bools
    stow: Mapping[str, Floats]
    """By cause: the share of the field."""
    has_tracking: bool


def row_starts(samples: Samples) -> Ints:
    return samples.times - np.maximum(np.round(samples.seconds * SECOND).astype(np.int64), 1)


def row_means(history: History, tags: Sequence[str], samples: Samples) -> Floats:
    """Tags by rows, to the nearest minute, so that the roll-ups serve."""
    starts, ends = ((times + MINUTE // 2) // MINUTE * MINUTE for times in (row_starts(samples), samples.times))
    edges = np.union1d(np.minimum(starts, ends - MINUTE), ends)
    return integrals(history, tags, edges).mean[np.searchsorted(edges, ends) - 1].T


def reasons_of(history: History, engine: Engine, part: SystemInfo, samples: Samples, period: Period) -> Reasons:
    system = engine.facts[SYSTEMS][part.name.partition(".")[0]]
    names = {each.name for whole in engine.facts[SYSTEMS].values() for each in whole.walk()}
    middles, outage = (row_starts(samples) + samples.times) // 2, np.zeros(len(samples), bool)
    for entry in read_logbook(history, period, LOG_OUTAGE):
        if entry.target not in names or f"{part.name}.".startswith(f"{entry.target}."):
            outage |= (middles >= entry.time) & (middles < (entry.end or period.end))
    held, stow = history.tags(), dict[str, Floats]()
    causes = {
        totals.share: cause
        for each in engine.facts[STOWS].values()
        if each.system in (None, system.name)
        for cause, totals in each.totals.items()
        if totals.share in held
    }
    for cause, share in zip(causes.values(), row_means(history, list(causes), samples) if causes else (), strict=True):
        stow[cause] = stow.get(cause, 0.0) + np.nan_to_num(share)
    return Reasons(outage, stow, any(each.has_tracking for each in system.walk()))
