"""One step of a recalculation, and how it is stored."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import orjson

from daq.core.arrays import Bools
from daq.core.block import Block
from daq.core.events import Event
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter, checkpoints
from daq.live import BACK_FILLED_EVENTS

_ENGINE_EVENTS = ("alarm", "health", "selection", "sensor")
_RANGES_KEPT = 1000


@dataclass(frozen=True, eq=False)
class Piece:
    engine: Engine
    """It stands at the last of these rows."""
    view: History
    """The history under that engine's names and units."""
    revision: int
    after: int
    """The time of the row before these."""
    raw: Block
    results: Block
    new: bool
    """The history lacks these rows."""
    forced: bool
    """The results are stored even if they are the same as before."""
    events: Sequence[Event]
    events_redone: Bools
    """The rows whose stored events give way to these."""
    cold: bool
    following_span: int | None = None

    @property
    def last_time(self) -> int:
        return int(self.raw.times[-1])

    def before(self) -> Block:
        """The results that are stored now."""
        return self.view.read(self.results.tags, int(self.raw.times[0]) - 1, self.last_time)

    def store(self, writer: HistoryWriter) -> None:
        if self.new:
            writer.insert(self.raw, self.results, self.engine.infos, self.following_span)
        elif self.results.tags and (self.forced or self._differs()):
            writer.replace_results(self.results, tags=self.engine.infos)
        with writer.together():
            if self.events_redone.any():
                self._store_events(writer)
            if not self.cold:
                checkpoints.forget(writer.store, self.after + 1, self.last_time)
                checkpoints.keep(writer.store, writer.history, self.last_time, self.engine.save(), self.revision)

    def _differs(self) -> bool:
        before, values = self.before(), self.results.values
        with np.errstate(over="ignore"):
            same = (before.values == values) | (before.values == values.astype(np.float32)) | np.isnan(values)
        return not (same.all() and np.array_equal(before.quality, self.results.quality))

    def _store_events(self, writer: HistoryWriter) -> None:
        def concerned(events: Sequence[Event]) -> list[Event]:
            inside = (event for event in events if self.after < event.time <= self.last_time)
            redone = (event for event in inside if self.events_redone[self.raw.times.searchsorted(event.time)])
            return [event for event in redone if event.kind in _ENGINE_EVENTS]

        stored, computed = (
            concerned(self.view.events(self.after, self.last_time, _ENGINE_EVENTS)),
            concerned(self.events),
        )
        if stale := [event for event in _without(stored, computed) if "by" not in event.details]:
            # A daemon's events stay, also where its rows were empty or lost and a log has taken their place.
            turns = [each for each in self.view.events(kind="daemon") if each.subject in ("started", "stopped")]
            times, running = [each.time for each in turns], [False, *(each.subject == "started" for each in turns)]
            writer.remove_events([event for event in stale if not running[bisect_left(times, event.time)]])
        if fresh := _without(computed, stored):
            ranges = writer.store.get(BACK_FILLED_EVENTS, [])[-_RANGES_KEPT:]
            writer.store.set(BACK_FILLED_EVENTS, [*ranges, (writer.position + 1, writer.position + len(fresh))])
            writer.append(events=fresh)


def _without(events: Sequence[Event], others: Sequence[Event]) -> list[Event]:
    def spelt(event: Event) -> bytes:
        return orjson.dumps(event.as_json(), option=orjson.OPT_SORT_KEYS | orjson.OPT_SERIALIZE_NUMPY)

    counts, left = Counter(map(spelt, others)), []
    for event in events:
        counts[key := spelt(event)] -= 1
        if counts[key] < 0:
            left.append(event)
    return left
