"""Decides which small step of sealing, rolling up or dropping comes next."""

import math
from collections.abc import Container, Mapping

from daq.config.history import HistorySettings
from daq.core.arrays import Floats
from daq.history import log, retention, sealing
from daq.history.ageing import Ageing
from daq.history.database import Database, free_bytes
from daq.history.errors import HistoryUnreadable
from daq.history.parts import Level, Part
from daq.history.records import Damage, Dropped
from daq.history.snapshot import Findings

_PAGES_RETURNED_PER_STEP = 512
_DROPS_TO_EMPTY = 10
"""With `max_size`, a period that is dropped as one takes at most this fraction of it."""
_EVENTS_WARNING, _EVENTS_STOP_DROPPING = 0.25, 0.5
"""Shares of a limit. Without the second, one chattering alarm would in time push out every measurement."""
_KEYS = {"size": "max_size", "disk": "min_free"}
_ALL_IS_SPARED = "the history is over its size limit, and all that is left is protected or too new"


class UpkeepThread:
    def __init__(
        self, database: Database, transaction: sealing.Transaction, findings: Findings, settings: HistorySettings
    ) -> None:
        self._database, self._transaction, self._findings = database, transaction, findings
        self.settings = settings
        self.dropped: list[Dropped] = []
        self.limit_trouble = ""
        self._limits_given_up = False
        """Dropping cannot help until something changes."""
        self._log_size, self._ageing = log.Size(0, 0), Ageing()
        self.hours_ahead: dict[int, Floats] = {}
        """What `sealing.write_parts` returned for parts that are committed and not yet rolled up."""
        self._job: sealing.Job | None = None
        self._undeletable: set[int] = set()
        self._swept = 0
        """Journal records below this position are left alone."""
        self._settled = False
        """Nothing but the journal has changed since there was last nothing to do."""

    def wake(self) -> None:
        """The parts, the settings or the protected periods have changed."""
        self._settled = self._limits_given_up = False

    def clear_up(self) -> None:
        """Gives up the job under way, and frees the room of all that is hidden."""
        self._job = None
        while self._sweep():
            pass

    def step(self) -> bool:
        """False when there was nothing to do."""
        if self._job:
            job, self._job = self._job, None
            self.wake()
            for _ in job:
                self._job = job
                break
            return True
        if (not self._settled and self._sweep()) or self._make_room() or self._start_sealing(everything=False):
            return True
        if not self._settled and (self._start_hours() or self._drop_old()):
            return True
        self._settled = True
        return False

    def seal_journal(self, everything: bool) -> None:
        """Seals what is due, or the whole journal, and leaves no job under way."""
        while self._job or self._start_sealing(everything):
            while self._job:
                self.step()
            self.clear_up()

    def _start_sealing(self, everything: bool) -> bool:
        with self._transaction() as snapshot:
            if run := sealing.due_for_sealing(snapshot, everything):
                self._job = sealing.seal(self._transaction, run)
        return self._job is not None

    def _start_hours(self, hurry: bool = False) -> bool:
        with self._transaction() as snapshot:
            if parts := sealing.due_for_hours(snapshot, (self.settings.max_size or math.inf) / _DROPS_TO_EMPTY, hurry):
                ahead, last = self.hours_ahead, max(part.id for part in parts)
                self.hours_ahead = {number: totals for number, totals in ahead.items() if number > last}
                known = {part.id: ahead[part.id] for part in parts if part.id in ahead}
                self._job = sealing.roll_up(self._transaction, parts, Level.HOURS, known)
        return self._job is not None

    def _sweep(self) -> bool:
        with self._transaction() as snapshot:
            unsealed = sealing.first_unsealed(snapshot)
            hidden = {number for (number,) in snapshot.connection.execute("SELECT id FROM parts WHERE ready = 0")}
        part = min(hidden - self._undeletable, default=None)
        try:
            with self._transaction() as snapshot:
                if part is not None:
                    sealing.sweep_part(snapshot, part)
                    return True
                return self._swept < unsealed and sealing.sweep_journal(snapshot, self._swept, unsealed)
        except HistoryUnreadable:
            # Rubbish on a damaged page stays where it is, and must not stop the rest from going.
            self._findings.add(Damage("a page of the file that holds data no longer needed"))
            if part is None:
                self._swept = unsealed
            else:
                self._undeletable.add(part)
            return True

    def _make_room(self) -> bool:
        max_size, min_free = self.settings.max_size, self.settings.min_free
        if max_size is None and min_free is None:
            self.limit_trouble = ""
            return False
        used, spare = self._database.sizes()
        limits: dict[retention.Cause, float] = {"size": max_size or math.inf, "disk": math.inf}
        if min_free is not None:
            limits["disk"] = used + spare + free_bytes(self._database.path.parent) - min_free
        # Under `max_size` alone, room that the next rows will take again need not go back to the disk first.
        if spare and used + spare > min(limits.values()) and (used <= limits["size"] or self._limits_given_up):
            self._database.shrink(_PAGES_RETURNED_PER_STEP)
            return True
        if self._limits_given_up and used > min(limits.values()):
            return False
        exceeded = {cause: limit for cause, limit in limits.items() if used > limit}
        reachable, trouble = self._judge_limits(limits, exceeded)
        self.limit_trouble = trouble
        if reachable and self._drop_for_room(reachable[0]):
            return True
        self._limits_given_up = bool(exceeded)
        self.limit_trouble = trouble or (_ALL_IS_SPARED if exceeded else "")
        return self._limits_given_up and spare > 0

    def _judge_limits(
        self, limits: Mapping[retention.Cause, float], exceeded: Container[retention.Cause]
    ) -> tuple[list[retention.Cause], str]:
        """The exceeded limits that are worth dropping measurements for, and what an operator must know."""
        with self._transaction() as snapshot:
            self._log_size = log.size(snapshot, self._log_size)
            events, rest = self._log_size.bytes, retention.undroppable_bytes(snapshot) if exceeded else 0
        reachable, trouble = [], ""
        for cause, limit in limits.items():
            key = _KEYS[cause]
            if cause in exceeded and events + rest > limit:
                trouble = f"{key} cannot be met by dropping measurements, so none are dropped for it"
            elif cause in exceeded and events > limit * _EVENTS_STOP_DROPPING:
                trouble = f"events take over half of the room that {key} leaves, so no measurements are dropped for it"
            else:
                reachable += [cause] if cause in exceeded else []
                if events > limit * _EVENTS_WARNING and not trouble:
                    trouble = f"events, which are never dropped, take over a quarter of the room that {key} leaves"
        return reachable, trouble

    def _drop_for_room(self, cause: retention.Cause) -> bool:
        with self._transaction() as snapshot:
            levels = retention.levels_by_size(snapshot)
        for level in levels:
            with self._transaction() as snapshot:
                hours = next(retention.droppable(snapshot, level), None)
                # Minutes that outlive their rows must have no holes, such as a part with a long stop in it.
                keeps_minutes = hours and cause == "size" and retention.has_minutes(snapshot, hours)
            if hours:
                return bool(keeps_minutes and self._start_minutes(hours)) or self._drop(hours, cause)
            # Rows can go only once their hours are stored.
            if level == Level.ROWS and self._start_hours(hurry=True):
                return True
        return False

    def _drop_old(self) -> bool:
        with self._transaction() as snapshot:
            found = self._ageing.too_old(snapshot, self.settings)
        if found is None:
            return False
        hours, needs_minutes = found
        return (needs_minutes and self._start_minutes(hours)) or self._drop(hours, "age")

    def _start_minutes(self, hours: Part) -> bool:
        with self._transaction() as snapshot:
            if hours.finest == Level.ROWS and (part := retention.lacking_minutes(snapshot, hours)):
                self._job = sealing.roll_up(self._transaction, [part], Level.MINUTES, {})
        return self._job is not None

    def _drop(self, hours: Part, cause: retention.Cause) -> bool:
        with self._transaction() as snapshot:
            dropped = retention.drop(snapshot, hours, cause)
        self.dropped.append(dropped)
        self.wake()
        return True
