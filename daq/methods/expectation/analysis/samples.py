"""A history's rows as the model needs them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np

from daq.analysis.integrals import minute_blocks
from daq.analysis.period import Period
from daq.analysis.uncertainty.recomputation import Recomputation
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.phrases import first_few
from daq.core.quality import is_usable
from daq.core.times import DAY, HOUR, MINUTE, SECOND, local_days
from daq.engine import sun
from daq.engine.alarms.delays import is_substitute
from daq.engine.engine import Engine
from daq.engine.graph import Ref
from daq.engine.ops import Series
from daq.engine.systems.heat import TRICKLE
from daq.history.reader import History
from daq.methods.expectation.live.inputs import ModelInputs, can_be_modelled, why_not
from daq.methods.expectation.physics import DRIVING, Readings
from daq.physics.fluids import Fluid
from daq.physics.transient import FOREVER, Stream

MOST_ROWS = 120_000
"""More rows than this are averaged over the shortest of `_STEPS` that leaves no more."""
_STEPS = tuple(seconds * SECOND for seconds in (1, 5, 10, 30, 60, 300, 900, 3600))
_WHOLE = 0.9
"""The share of an averaged row in which a reading must be known."""
_FLAGS = ("limited", "shaded", "stowed", "shedding")


@dataclass(frozen=True, eq=False)
class Samples:
    name: str
    aperture: float
    fluid: Fluid
    zone: tzinfo
    concentrates: bool
    point_focus: bool
    drains: bool
    times: Ints
    """The end of each row."""
    seconds: Floats
    readings: Readings
    limited: Bools
    shaded: Bools
    stowed: Bools
    """Some of the field is in stow by day, other than for want of sun."""
    shedding: Bools
    """Limited, shaded, or in a stow that `focus` does not show."""
    doubtful: Bools
    """A reading is a substitute, or it is not known whether light was shed."""

    def __len__(self) -> int:
        return len(self.times)

    @property
    def measured(self) -> Floats:
        return self.readings.measured

    @cached_property
    def light(self) -> Floats:
        """The irradiance on the aperture that is in tracking."""
        return (self.readings.beam + self.readings.diffuse) * self.readings.focus

    @cached_property
    def days(self) -> Ints:
        """The local day of each row, as `date.toordinal`."""
        return local_days(self.times, self.zone)

    @cached_property
    def stopped(self) -> Bools:
        return self.readings.flow <= TRICKLE

    @cached_property
    def idle(self) -> Bools:
        """A concentrating field has no flow, so it is out of focus."""
        return self.stopped & self.concentrates

    @cached_property
    def known(self) -> Bools:
        """The model has all of its inputs."""
        known: Bools = np.isfinite(np.sum(self.readings[:DRIVING], axis=0))
        return known & is_usable(self.fluid.quality(self.readings.inlet))

    @cached_property
    def stream(self) -> Stream:
        running, readings = self.known & ~(self.stopped & self.drains), self.readings
        ends = (self.times - self.times[:1]) / SECOND
        before = np.append(-FOREVER, np.maximum.accumulate(np.where(running, ends, -FOREVER)))[:-1]
        lapse = np.maximum(ends - self.seconds - before, 0.0)
        columns = self.seconds, lapse, readings.flow, readings.inlet, readings.ambient
        return Stream.of(self.fluid, running[None], *(column[None] for column in columns))

    def kwh(self, power: Floats) -> Floats:
        """Each row's energy, from W/m2."""
        return power * self.seconds * (self.aperture / 1e3 * SECOND / HOUR)

    def rows(self, chosen: Bools | slice) -> Samples:
        """What is left out becomes a gap."""
        columns = {name: getattr(self, name)[chosen] for name in ("times", "seconds", "doubtful", *_FLAGS)}
        return replace(self, readings=Readings(*(column[chosen] for column in self.readings)), **columns)


class _Recorded(Recomputation):
    """It reads each tag that the history holds, and computes the rest, such as a `limited` that was added later."""

    def __init__(self, engine: Engine, name: str, recorded: Iterable[str]) -> None:
        self._recorded = {tag for tag in recorded if tag in engine.infos}
        super().__init__(engine, name)
        sun.declare(self)

    def find(self, name: str) -> Ref | None:
        if name in self._recorded and name not in self.published:
            return self.take(name, self._engine_tags[name].unit)
        return super().find(name)


def load_samples(history: History, engine: Engine, name: str, period: Period, step: int = 0) -> Samples:
    """The rows of a system or a part. They are averaged over `step` nanoseconds, or longer if there are too many."""
    recorded = _recorded_throughout(history, engine)
    if from_minutes := step >= MINUTE and _minutes_serve_better(history, engine, period):
        recorded -= {"sun.elevation", "sun.azimuth"}  # A mean azimuth is wrong where the sun passes north.
    graph = _Recorded(engine, name, recorded)
    part = graph.part
    if reason := why_not(part.root) or (None if can_be_modelled(part) and part.aperture else "it has no aperture"):
        raise InputError(f"'{name}' cannot be modelled: {reason}")
    inputs = ModelInputs(part.root)
    wanted = [*inputs.readings(part), *(getattr(inputs, flag) for flag in _FLAGS)]
    if lacking := sorted(graph.read.keys() - history.tags().keys()):
        raise InputError(f"the history does not hold {first_few(lacking, 4)}; run 'daq recalc' with this plant file")
    sums = _Sums(len(wanted), step)
    tags = list(graph.read)
    blocks = minute_blocks(history, tags, period) if from_minutes else history.blocks(tags, period.start, period.end)
    for block, values in graph.evaluate(blocks, wanted):
        sums.add(block, values)
    times, seconds, means, substituted = sums.means()
    flags = means[-len(_FLAGS) :]
    return Samples(
        name,
        part.aperture or 0.0,
        part.fluid,
        period.zone,
        inputs.concentrates,
        inputs.point_focus,
        inputs.drains,
        times,
        seconds,
        Readings(*means[: -len(_FLAGS)]),
        **dict(zip(_FLAGS, flags > 0, strict=True)),
        doubtful=substituted | np.isnan(flags[-1]),
    )


class RowReader:
    """The model's readings for rows as they come, from the tags of a history that this very plant has recorded."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._graph = _Recorded(engine, name, (tag for tag in engine.infos if not tag.endswith(".limited")))
        inputs = ModelInputs(self._graph.part.root)
        self._wanted = [*inputs.readings(self._graph.part), *(getattr(inputs, flag) for flag in _FLAGS)]
        self.tags = tuple(self._graph.read)
        """All that `load_samples` reads from such a history."""

    def __call__(self, rows: Block) -> Readings:
        parts = [series.values for _, series in self._graph.evaluate([rows], self._wanted)]
        return Readings(*np.hstack([np.empty((len(self._wanted), 0)), *parts])[: -len(_FLAGS)])


def _minutes_serve_better(history: History, engine: Engine, period: Period) -> bool:
    """The rows are many, or some of the period's have been dropped."""
    first_row, extent = history.first_time(), history.extent()
    dropped = extent is not None and (first_row is None or first_row > max(extent[0], period.start) + DAY)
    return dropped or (engine.plant.settings.scan < MINUTE and not engine.plant.averaged and period.length > DAY)


def _recorded_throughout(history: History, engine: Engine) -> set[str]:
    """A system's own tags are read only if every revision has them. `limited` is always the plant file's."""
    systems = tuple(f"{name}." for name in engine.plant.settings.systems)
    always = set(history.tags())
    for revision in history.revisions():
        always &= history.tags(revision.number).keys()
    return {tag for tag in always if not (tag.startswith(systems) and tag.endswith(".limited"))}


class _Sums:
    """Sums over rows, which are merged into longer ones while there are too many."""

    def __init__(self, width: int, step: int) -> None:
        self._width, self._step = width, step
        self._times: list[Ints] = [np.empty(0, np.int64)]
        self._sums: list[Floats] = [np.empty((2 * width + 2, 0))]

    def add(self, block: Block, series: Series) -> None:
        seconds, known = np.maximum(block.spans, 1) / SECOND, is_usable(series.quality)
        amounts = [np.where(known, series.values, 0.0), known, [is_substitute(series.quality).any(axis=0)]]
        times, sums = self._merged(block.times, np.concatenate([*amounts, np.ones((1, len(block)))]) * seconds)
        self._times.append(times)
        self._sums.append(sums)
        while sum(map(len, self._times)) > MOST_ROWS and self._step < _STEPS[-1]:
            self._step = next(step for step in _STEPS if step > self._step)
            self._join()

    def means(self) -> tuple[Ints, Floats, Floats, Bools]:
        self._join()
        (times,), (sums,) = self._times, self._sums
        amounts, covered, seconds = sums[: self._width], sums[self._width : -2], sums[-1]
        means = np.where(covered >= _WHOLE * seconds, amounts / np.maximum(covered, 1e-12), np.nan)
        return times, seconds, means, sums[-2] > 0

    def _join(self) -> None:
        times, sums = self._merged(np.concatenate(self._times), np.concatenate(self._sums, axis=1))
        self._times, self._sums = [times], [sums]

    def _merged(self, times: Ints, sums: Floats) -> tuple[Ints, Floats]:
        if not self._step or not len(times):
            return times, sums
        lasts = np.append(np.flatnonzero(np.diff((times - 1) // self._step)), len(times) - 1)
        return times[lasts], np.add.reduceat(sums, np.append(0, lasts[:-1] + 1), axis=1)
