"""Turns readings into the causes of stow, each with its limits, delays and its rule for a lost reading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.config.base import Where
from daq.config.stow import ConditionCause, HighLimit, InsolationCause, LimitCause, Lost, WindCause
from daq.core import units
from daq.core.quality import GOOD, Reason, combine, uncertain
from daq.core.times import format_duration
from daq.engine import comparisons, rolling
from daq.engine.alarms.declared import condition
from daq.engine.alarms.delays import is_substitute, sustained
from daq.engine.alarms.reach import check_limit
from daq.engine.arithmetic import any_true, choose, compute, judge, known, unknown
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series

_WIND_RELEASE = 0.75
_INSOLATION_RELEASE = 1.25


@dataclass(frozen=True)
class Cause:
    present: Ref
    """Never bad."""
    reading: Ref
    wording: str
    lost: Ref | None = None
    """1 while the loss of its reading demands stow."""
    blind: Ref | None = None
    """1 while its reading is lost and it merely stays as it was."""
    limit: tuple[Ref, float] | None = None
    """A reading, and the level above which it demands stow."""


class _AfterOutage(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._longer_than = batch.column("longer_than", np.int64)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        after = rows.steps - rows.spans > self._longer_than
        return [Series(after.astype(np.float64), np.zeros(after.shape, np.uint8))]


def _as_known_as(inputs: Inputs) -> Series:
    flag, reading = inputs
    return Series(flag.values, combine(reading.quality))


def as_known_as(graph: Graph, flag: Ref, reading: Ref) -> Ref:
    """The flag, with the quality of the reading behind it."""
    return judge(graph, _as_known_as, flag, reading)


def either(graph: Graph, flags: list[Ref]) -> Ref:
    return judge(graph, any_true, *flags) if len(flags) > 1 else flags[0] if flags else graph.constant(0)


def _doubt(inputs: Inputs) -> Series:
    blind = inputs.values[0] != 0
    quality = np.where(blind, uncertain(Reason.INCOMPLETE), np.uint8(GOOD))
    quality[is_substitute(inputs.quality).any(axis=0)] = uncertain(Reason.SUBSTITUTED)
    return Series(blind.astype(np.float64), quality)


def doubt(graph: Graph, causes: Sequence[Cause], inherited: Ref | None = None) -> Ref:
    """1 while a cause is blind. Its quality is uncertain then, and while a reading behind a cause is a substitute."""
    blind = [flag for flag in (inherited, *(cause.blind for cause in causes)) if flag]
    # Another doubt can cover up a substitute's mark in a formula, so look at its tags too.
    tags = [graph.published[tag] for cause in causes for tag in cause.reading.tags if tag in graph.published]
    readings = dict.fromkeys([*filter(None, [inherited]), *(cause.reading for cause in causes), *tags])
    return judge(graph, _doubt, either(graph, blind), *readings)


class Causes:
    """Builds the causes of one entry of the section. A `key` names a cause's timers within that entry."""

    def __init__(self, graph: Graph, name: str, lost_after: int) -> None:
        self._graph, self._name, self._lost_after = graph, name, lost_after
        (self._after_outage,) = graph.apply(_AfterOutage, [graph.constant(0)], longer_than=lost_after)

    def _cause(self, key: str, reading: Ref, past: Ref, back: Ref, delays: tuple[int, int], lost: Lost) -> Cause:
        graph, key = self._graph, f"stow/{self._name}/{key}"
        missing, grace = judge(graph, unknown, reading), self._lost_after
        gone = sustained(graph, missing, f"{key}/lost", on_delay=grace, off_delay=grace)
        still_gone, unread = compute(graph, np.multiply, gone, missing), None
        if lost == "ignore":
            past, back = judge(graph, choose, still_gone, 0.0, past), judge(graph, choose, still_gone, 1.0, back)
        else:
            # Before the first reading, ever or after an outage, nothing recent is known, so there is no grace.
            seen = sustained(graph, judge(graph, known, reading), f"{key}/seen", release=self._after_outage)
            unread = compute(graph, np.greater_equal, still_gone, seen)
            unread = sustained(graph, unread, f"{key}/lost-demand", release=compute(graph, np.equal, gone, 0.0))
        present = sustained(graph, past, key, release=back, on_delay=delays[0], off_delay=delays[1])
        return Cause(present, reading, "", unread) if lost == "stow" else Cause(present, reading, "", blind=unread)

    def above(self, key: str, reading: Ref, limit: HighLimit, lost: Lost, release_share: float = 1.0) -> Cause:
        graph = self._graph
        check_limit(graph, reading, "above", limit.above, ("stow", self._name))
        release = limit.above * release_share if limit.release is None else limit.release
        past, back = (
            compute(graph, comparisons.above, reading, limit.above),
            compute(graph, comparisons.at_most, reading, release),
        )
        cause = self._cause(key, reading, past, back, (limit.on_delay, limit.hold), lost)
        return replace(cause, wording=f"above {limit.above:g} {reading.unit}".strip(), limit=(reading, limit.above))

    def limit(self, key: str, settings: LimitCause, where: Where, *allowed_units: str) -> Cause:
        return self.above(
            key, formula(self._graph, settings.of, (*where, "of"), *allowed_units), settings, settings.lost
        )

    def condition(self, key: str, settings: ConditionCause, where: Where) -> Cause:
        when, delays = condition(self._graph, settings.when, (*where, "when")), (settings.on_delay, settings.hold)
        cause = self._cause(key, when, when, self._graph.constant(1), delays, settings.lost)
        return replace(cause, wording=settings.when)

    def insolation(self, dni: Ref, night: Ref, settings: InsolationCause) -> Cause:
        graph, release = self._graph, settings.release or settings.below * _INSOLATION_RELEASE
        low = either(graph, [compute(graph, comparisons.below, dni, settings.below), night])
        back = compute(graph, comparisons.at_least, dni, release)
        return self._cause("insolation", dni, low, back, (settings.on_delay, settings.hold), settings.lost)

    def wind(self, speed: Ref, settings: WindCause, where: Where) -> Cause:
        graph, gusts, over = self._graph, speed, settings.mean.over
        if settings.gust.of is not None:
            gusts = formula(graph, settings.gust.of, (*where, "gust", "of"), units.SPEED)
        if over > rolling.MAX_WINDOW_SCANS * graph.plant.settings.scan:
            graph.mistake((*where, "mean", "over"), f"a window may be at most {rolling.MAX_WINDOW_SCANS:,} scans")
        # A mean outlives its readings by its window, and must not run down a hold time on old ones.
        average = as_known_as(graph, rolling.mean(graph, speed, over, f"stow/{self._name}/wind"), speed)
        gust = self.above("gust", gusts, settings.gust, settings.lost, _WIND_RELEASE)
        mean = self.above("mean-wind", average.with_unit(units.SPEED), settings.mean, settings.lost, _WIND_RELEASE)
        check_limit(graph, speed, "above", settings.mean.above, (*where, "mean"))
        lost = either(graph, [gust.lost, mean.lost]) if gust.lost and mean.lost else None
        blind = either(graph, [gust.blind, mean.blind]) if gust.blind and mean.blind else None
        reading = compute(graph, np.maximum, gusts, speed, unit=units.SPEED)
        wording = f"a gust {gust.wording} or a {format_duration(over)} mean {mean.wording}"
        return Cause(either(graph, [gust.present, mean.present]), reading, wording, lost, blind, gust.limit)
