"""Decides what one recipient is told, and when. It reads no clock and does no I/O."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from daq.config.notifications import RecipientRules
from daq.core.alarms import PRIORITIES, Priority
from daq.core.events import Event
from daq.core.times import MINUTE

FLOOD_WINDOW = 10 * MINUTE
_NOTICES_BEFORE_MERGING = 1000

Reason: TypeAlias = Literal["alarm", "escalation", "reminder", "cleared", "test"]


@dataclass(frozen=True)
class Notice:
    reason: Reason
    alarm: str
    state: str
    priority: Priority
    time: int
    raised: int
    description: str = ""
    action: str = ""
    value: float | None = None
    unit: str = ""
    count: int = 1
    """How many like notices this one stands for."""

    @property
    def urgency(self) -> int:
        return -1 if self.reason == "cleared" else PRIORITIES.index(self.priority)


@dataclass
class _Watch:
    notice: Notice
    due: int | None = None
    """When the next escalation or reminder is."""
    told: bool = False
    standing: bool = True
    """Whether the alarm is active and unacknowledged."""


def merged(notices: list[Notice]) -> list[Notice]:
    """The last notice of each alarm and reason, which counts the others. They stay in order."""
    last: dict[tuple[str, Reason], Notice] = {}
    for notice in notices:
        earlier = last.pop((notice.alarm, notice.reason), None)
        last[notice.alarm, notice.reason] = replace(notice, count=notice.count + earlier.count) if earlier else notice
    return list(last.values())


class Planner:
    def __init__(self, rules: RecipientRules, saved: Mapping[str, Any] | None = None) -> None:
        saved = saved or {}
        self._rules = rules
        self.waiting = [Notice(**fields) for fields in saved.get("waiting", ())]
        self._watched = {
            name: _Watch(**fields | {"notice": Notice(**fields["notice"])})
            for name, fields in saved.get("watched", {}).items()
        }
        self._sent: list[tuple[int, int]] = [(time, urgency) for time, urgency in saved.get("sent", ())]
        """The time and urgency of the latest notices."""
        self._merge_at = _NOTICES_BEFORE_MERGING

    def save(self) -> dict[str, Any]:
        watched = {name: vars(watch) | {"notice": vars(watch.notice)} for name, watch in self._watched.items()}
        return {"waiting": [vars(notice) for notice in self.waiting], "watched": watched, "sent": list(self._sent)}

    def take(self, event: Event) -> None:
        """Takes an event of an alarm that this recipient's patterns select."""
        details, rules, watch = event.details, self._rules, self._watched.get(event.subject)
        state = details["state"]
        if details.get("annunciation") and PRIORITIES.index(details["priority"]) >= PRIORITIES.index(rules.priority):
            about = {key: details[key] for key in ("description", "action", "value", "unit") if key in details}
            notice = Notice("alarm", event.subject, state, details["priority"], event.time, event.time, **about)
            if not rules.after:
                self._watched[event.subject] = _Watch(notice, self._next_reminder(event.time), told=True)
                self._add(notice)
            elif watch and watch.due is not None and not watch.told:
                watch.standing = True  # An alarm that comes and goes must not put off its escalation for ever.
            else:
                self._watched[event.subject] = _Watch(notice, event.time + rules.after, told=bool(watch and watch.told))
        elif watch and state != "unacknowledged":
            watch.standing = False
            if state != "returned" or watch.told:
                watch.due = None
            if watch.told and state in ("returned", "normal"):
                watch.told = False
                if rules.cleared:
                    self._add(replace(watch.notice, reason="cleared", state=state, time=event.time))
            if watch.due is None and not watch.told:
                del self._watched[event.subject]

    def keep_only(self, alarms: Container[str]) -> None:
        """Forgets the alarms that a reload removed. What is already waiting is still sent."""
        self._watched = {name: watch for name, watch in self._watched.items() if name in alarms}

    def tick(self, now: int, unacknowledged: Callable[[], Container[str]]) -> bool:
        """Adds the escalations and reminders that are due, and says whether anything changed."""
        before = len(self.waiting)
        self.waiting = [notice for notice in self.waiting if notice.reason != "reminder" or self._stands(notice.alarm)]
        due = [watch for watch in self._watched.values() if watch.standing and watch.due and watch.due <= now]
        if not due:
            return len(self.waiting) != before
        # The engine has the last word, in case an event was lost.
        standing, unsent = unacknowledged(), {notice.alarm for notice in self.waiting if notice.reason != "cleared"}
        for watch in due:
            watch.standing = watch.notice.alarm in standing
            if watch.standing:
                if watch.notice.alarm not in unsent or not watch.told:
                    self._add(replace(watch.notice, reason="reminder" if watch.told else "escalation", time=now))
                watch.told, watch.due = True, self._next_reminder(now)
        return True

    def message(self, now: int) -> list[Notice]:
        """What to send now: nothing, one notice, or in a flood all that wait. Call `sent` once it is delivered."""
        if not self.waiting or self._next_message(now) > now:
            return []
        return list(self.waiting) if self._flooded(now) else self.waiting[:1]

    def sent(self, notices: list[Notice], now: int) -> None:
        del self.waiting[: len(notices)]
        most_urgent_last = sorted((now, notice.urgency) for notice in notices)
        self._sent = (self._recent(now) + most_urgent_last)[-self._rules.flood :]

    def next_time(self, now: int) -> int | None:
        """When there is next something to do, if no event comes first."""
        times = [watch.due for watch in self._watched.values() if watch.standing and watch.due]
        return min([*times, self._next_message(now)] if self.waiting else times, default=None)

    def _stands(self, alarm: str) -> bool:
        return alarm in self._watched and self._watched[alarm].standing

    def _next_reminder(self, time: int) -> int | None:
        return time + self._rules.remind if self._rules.remind else None

    def _add(self, notice: Notice) -> None:
        self.waiting.append(notice)
        if len(self.waiting) > self._merge_at:
            self.waiting = merged(self.waiting)
            self._merge_at = len(self.waiting) + _NOTICES_BEFORE_MERGING

    def _recent(self, now: int) -> list[tuple[int, int]]:
        return [(time, urgency) for time, urgency in self._sent if now - FLOOD_WINDOW < time <= now]

    def _flooded(self, now: int) -> bool:
        return len(self._recent(now)) + len(self.waiting) > self._rules.flood

    def _next_message(self, now: int) -> int:
        recent = self._recent(now)
        if not recent or not self._flooded(now):
            return now
        if max(notice.urgency for notice in self.waiting) > max(urgency for _, urgency in recent):
            return now
        return recent[-1][0] + min(self._rules.digest, FLOOD_WINDOW)
