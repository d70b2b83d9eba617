"""Computes past rows again from their raw readings, with any rows of a back-fill among them.

Each row is computed under the revision of the plant that it has its results from, unless an engineer names another.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from daq.analysis.logbook import READINGS, readings_as_taken
from daq.catalogue import CATALOGUE
from daq.config.plant import Plant
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.core.quality import is_usable
from daq.core.renames import Renames
from daq.core.times import HOUR, iso
from daq.engine import snapshot
from daq.engine.engine import Engine
from daq.engine.ops import Op
from daq.engine.signals.manual import forget_readings
from daq.history import History, checkpoints, stretches
from daq.history.overlap import SCANNED
from daq.history.parts import EARLIEST, LATEST
from daq.history.plants import stored_plant
from daq.runtime.pieces import Piece
from daq.runtime.seams import Seams

_CELLS_AT_ONCE = 2_000_000
_LOSS_IGNORED = HOUR
"""Totals are computed anew across fewer missing rows than this, such as a full disk may cost."""
_ALARM_STATES = ("alarm", "alarm-list", "sustained", "stow-demand")


@dataclass(frozen=True)
class Named:
    """The plant that an engineer has named. Rows of a later revision than this keep their own."""

    plant: Plant
    revision: int = LATEST


@dataclass(frozen=True)
class Arrivals:
    """The raw rows of a back-fill, and the revision to compute them under."""

    rows: History
    revision: int


class Recalculation:
    """Recalculates the rows with `start < time <= end`; with `readings`, only what depends on those manual signals.

    A running total cannot be computed across rows that are gone. From there to the next checkpoint the engine is
    `cold`: only tags that need no long memory get new results, and the totals go on from that checkpoint as they were.
    """

    def __init__(
        self,
        history: History,
        start: int | None,
        end: int | None = None,
        *,
        named: Named | None = None,
        readings: Collection[str] = (),
        arrivals: Arrivals | None = None,
    ) -> None:
        self.start, self.end = EARLIEST if start is None else start, end
        self.named, self._readings, self._arrivals, self._history = named, readings, arrivals, history
        first, last = history.first_time(), history.last_time()
        if named:
            if first is None or last is None or self.start >= last or (end is not None and end < first):
                zone = named.plant.site.timezone
                held = f"its rows run from {iso(first, zone)} to {iso(last, zone)}" if first and last else "it has none"
                raise InputError(f"the history has no rows in this period; {held}")
            names = (
                name
                for point in named.plant.points
                if not point.diagnostic
                for name in (point.tag, *point.settings.was)
            )
            if history.tags().keys().isdisjoint(names):
                raise InputError(f"the history has none of the points of {named.plant.path}")
        since = self.start if arrivals else max(self.start, (first or 0) - 1)
        self.extent = since, max(since, min(end or last or 0, last or 0))
        self.rows = 0
        self.changed_until = since
        """The last row that got new results; with a named plant, under that plant."""
        self.totals_kept_from: int | None = None
        """From this row on, totals lack the change, because rows before it are gone."""
        self.engine: Engine | None = None
        self._plants: dict[int, Plant] = {named.revision: named.plant} if named else {}
        self._revision, self._view, self._tags, self._cold_tags = 0, history, tuple[str, ...](), tuple[str, ...]()
        self._checkpoint = checkpoints.latest_before(history, self.start)
        self._reached = self._checkpoint.time if self._checkpoint else EARLIEST
        self._cold = self._alarms_replayed = False
        self._looked_ahead_to: int | None = None
        self._taken: list[Action] = []
        self._entered: set[int] = set()
        self._dropped_whole = stretches.dropped_whole(history)

    def pieces(self) -> Iterator[Piece]:
        """Store each before the next is taken. Called again, it goes on with the rows committed in the meantime."""
        actions = self._history.actions(None, None, READINGS)
        self._taken = readings_as_taken(actions)
        self._entered = {action.details.get("at", action.time) for action in actions}
        if self._arrivals:
            yield from self._with_arrivals(self._arrivals)
        yield from self._stored(min(self.end or LATEST, self._history.last_time() or 0))

    # Rows

    def _with_arrivals(self, arrivals: Arrivals) -> Iterator[Piece]:
        plant = self._plant(arrivals.revision)
        tags, seams = tuple(point.tag for point in plant.points), Seams.of(plant)
        most = max(1, _CELLS_AT_ONCE // len(self._history.tags(arrivals.revision)))
        view = self._history.seen_by(self._history.tags(arrivals.revision))
        for block in arrivals.rows.blocks(tags, self._reached, raw=True, max_values=most * max(len(tags), 2)):
            # After a kill, some are stored already.
            staying = stretches.staying_among(view, block)
            block = block.where(~np.isin(block.times, staying))
            cuts = np.flatnonzero(np.diff(staying.searchsorted(block.times), prepend=-1)).tolist()
            for first, stop in pairwise([*cuts, len(block)]):
                raw = block.rows(first, stop)
                earlier = staying[staying < raw.times[0]]
                yield from self._stored(int(earlier.max(initial=raw.times[0] - max(raw.spans[0], 1))))
                if self._reached != EARLIEST:
                    raw = seams.following(raw, *stretches.rows_before(self._history, self._reached, 2))
                self._enter(arrivals.revision, int(raw.times[0]), back_filled=True)
                piece = self._step(raw, replayed=True, new=True)
                yield replace(piece, following_span=self._following_span(raw, seams))

    def _following_span(self, raw: Block, seams: Seams) -> int | None:
        times, spans = stretches.rows_after(self._history, self._reached, 2)
        if not len(times):
            return None
        span = seams.span(int(times[0]) - self._reached, raw.spans, spans)
        scanned = is_usable(self._history.read((SCANNED,), self._reached, int(times[0]), raw=True).quality).any()
        # A daemon's first scan says nothing of the time before it started.
        return min(span, int(spans[0])) if scanned else span

    def _stored(self, until: int) -> Iterator[Piece]:
        while True:
            ahead = checkpoints.first_after(self._history, self._reached)
            end = min(until, ahead or LATEST, self.start if self._reached < self.start else LATEST)
            most = max(1, _CELLS_AT_ONCE // max(len(self.engine.tags if self.engine else self._history.tags()), 1))
            stretch = stretches.next_stretch(self._history, self._reached, end, most)
            if stretch is None and end < until:
                # No row ends this step: the period starts between two, or the checkpoint's own row is gone.
                stretch = stretches.next_stretch(self._history, self._reached, until, 1)
            if stretch is None:
                return
            inside, revision = stretch.first_time > self.start, stretch.revision
            if inside and self.named and revision <= self.named.revision:
                revision = self.named.revision
            engine = self._enter(revision, stretch.first_time, stretch.back_filled)
            if ahead and ahead != self._looked_ahead_to:
                self._cold |= self._rows_are_missing(engine, ahead)
            raw = self._view.read(engine.raw_tags, self._reached, stretch.last_time, raw=True)
            piece = self._step(raw, replayed=not stretch.recalculated, new=False, back_filled=stretch.back_filled)
            if inside:
                yield piece
            if self._cold and ahead == self._reached and (found := checkpoints.latest_before(self._history, ahead)):
                self.engine, self._checkpoint, self._cold = None, found, False
                self._enter(revision, ahead, stretch.back_filled)

    def _has_dropped(self, until: int) -> bool:
        gone = any(self._reached < last and first <= until for first, last in self._dropped_whole)
        return gone or stretches.has_dropped(self._history, self._reached, until)

    def _rows_are_missing(self, engine: Engine, ahead: int) -> bool:
        """Whether the next checkpoint has seen rows that left no trace, as in a history begun after damage."""
        self._looked_ahead_to = ahead
        checkpoint = checkpoints.latest_before(self._history, ahead)
        if not checkpoint or self._has_dropped(ahead):
            return False
        sources = [self._history, *([self._arrivals.rows] if self._arrivals else [])]
        to_come = sum(stretches.covered(source, self._reached, ahead) for source in sources)
        return engine.observed + to_come < snapshot.observed(checkpoint.state) - _LOSS_IGNORED

    def _step(self, raw: Block, *, replayed: bool, new: bool, back_filled: bool = True) -> Piece:
        engine, after, last = self.engine, self._reached, int(raw.times[-1])
        assert engine
        since = EARLIEST if engine.last_time is None else engine.last_time
        actions = [action for action in self._history.actions(since - 1, last - 1) if action.kind not in READINGS]
        results, events = engine.step(raw, actions + [each for each in self._taken if since <= each.time < last])
        self._reached = last
        if last > self.start:
            self.rows += len(raw)
            if not self.named or self._revision == self.named.revision:
                self.changed_until = last
            if self._cold and self.totals_kept_from is None:
                self.totals_kept_from = int(raw.times[0])
        # What a daemon has raised is what operators saw, and stays. What a replay has raised follows its rows.
        scanned = is_usable(raw.select((SCANNED,)).quality[:, 0]) & (not back_filled)
        redone = ~scanned & (replayed and self._arrivals is not None and (new or not self._cold))
        self._alarms_replayed = bool(redone[-1])
        return Piece(
            engine=engine,
            view=self._view,
            revision=self._revision,
            after=after,
            raw=raw,
            results=results.select(self._cold_tags if self._cold else self._tags),
            new=new,
            forced=self.named is not None,
            events=events,
            events_redone=redone,
            cold=self._cold,
        )

    # Engines

    def _plant(self, revision: int) -> Plant:
        if revision not in self._plants:
            try:
                self._plants[revision] = stored_plant(CATALOGUE, self._history, revision)
            except InputError as error:
                if not self.named:
                    raise InputError(f"revision {revision} of the plant file cannot be loaded: {error}") from None
                return self.named.plant  # It only leads up to the period.
        return self._plants[revision]

    def _enter(self, revision: int, first_time: int, back_filled: bool) -> Engine:
        """The engine for rows from this time on. It goes on from the one before, as at a reload."""
        if first_time > self._reached and self._has_dropped(first_time):
            self.engine, self._checkpoint, self._cold = None, None, True
        if self.engine and revision == self._revision:
            return self.engine
        state = self.engine.save() if self.engine else self._checkpoint.state if self._checkpoint else None
        engine = self.engine = Engine(self._plant(revision))
        self._revision, self._view = revision, self._history.seen_by(engine.infos)
        engine.renames = Renames(self._view.tags().values())
        if state:
            # A plant file for old logs may lack totals of the running plant, which must come through its rows.
            engine.restore(state, carry=back_filled)
            forget_readings(engine.ops(Op), self._entered)
            self._take(engine, [each for each in self._taken if each.time < (engine.last_time or 0)])
        self._tags = engine.downstream(self._readings).tags if self._readings else engine.tags
        remembering = set(engine.remembering())
        self._cold_tags = tuple(tag for tag in self._tags if tag not in remembering)
        return engine

    @staticmethod
    def _take(engine: Engine, actions: Sequence[Action]) -> None:
        engine.step(Block.empty(engine.raw_tags), actions)

    # Outcome

    def event(self, time: int, action: Action) -> Event:
        details = {
            "start": iso(self.extent[0]),
            "end": iso(self.changed_until),
            "rows": self.rows,
            "by": action.by,
            "comment": action.comment,
            "cause": action.kind,
            "revision": self.named.revision if self.named else None,
            "totals_kept_from": None if self.totals_kept_from is None else iso(self.totals_kept_from),
        }
        return Event(time, "history", "recalculated", details)

    def hand_over(self, engine: Engine) -> bool:
        """Gives the corrected totals and windows to an engine that stands at the same row. False if it is further."""
        if self.engine is None or (self.end is not None and self.end < (engine.last_time or 0)):
            return True
        if engine.last_time != self.engine.last_time:
            return False
        kept = ("test", *(() if self._alarms_replayed else _ALARM_STATES))
        if not self._cold:
            only = engine.downstream(self._readings).nodes if self._readings else None
            engine.renames, own = self.engine.renames, engine.renames
            engine.restore(self.engine.save(), keep=kept, only=only)
            engine.renames = own
        later = self._history.actions((engine.last_time or 0) - 1)
        self._take(engine, [each for each in later if each.kind.partition(".")[0] not in (*kept, "reading")])
        forget_readings(engine.ops(Op), self._entered)
        self._take(engine, readings_as_taken(self._history.actions(None, None, READINGS)))
        return True
