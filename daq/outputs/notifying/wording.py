"""A message as text for people and as JSON for programs. The JSON's keys must never change."""

from collections import Counter
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from daq.config.site import SiteSettings
from daq.core.alarms import PRIORITIES, Priority
from daq.core.times import SECOND, iso
from daq.outputs.base import one_line
from daq.outputs.notifying.planner import Notice, merged

MOST_LISTED = 1000
_LONGEST_TEXT = 500
_HEADINGS = {
    "alarm": "{priority} alarm",
    "escalation": "Unacknowledged {priority} alarm",
    "reminder": "Reminder of {priority} alarm",
    "cleared": "Cleared",
    "test": "Test notice",
}


@dataclass(frozen=True)
class Message:
    site: SiteSettings
    notices: list[Notice]
    """The notices of the most urgent alarms come first, and those of one alarm keep their order."""
    id: str
    """An id that stays the same when the same message is sent again."""
    digest: bool
    most: int = MOST_LISTED
    """How many notices it may list. It counts the others."""

    @classmethod
    def of(cls, site: SiteSettings, recipient: str, notices: list[Notice]) -> "Message":
        identity = repr([site.name, recipient, *((notice.alarm, notice.reason, notice.time) for notice in notices)])
        ordered = sorted(merged(notices), key=lambda notice: -PRIORITIES.index(notice.priority))
        return cls(site, ordered, sha256(identity.encode()).hexdigest()[:32], len(notices) > 1)

    @classmethod
    def test(cls, site: SiteSettings, recipient: str, priority: Priority, now: int) -> "Message":
        description = "This is a test from daq notify. No alarm has been raised."
        return cls.of(site, recipient, [Notice("test", recipient, "normal", priority, now, now, description)])

    @property
    def listed(self) -> int:
        return min(len(self.notices), self.most)

    def halved(self) -> "Message":
        return replace(self, most=self.listed // 2)

    @property
    def subject(self) -> str:
        if not self.digest:
            return f"[{self.site.name}] {_heading(self.notices[0])}"
        alarms = Counter({notice.alarm: notice.priority for notice in self.notices if notice.urgency >= 0}.values())
        parts = [f"{alarms[priority]} {priority}" for priority in reversed(PRIORITIES) if alarms[priority]]
        cleared = sum(notice.reason == "cleared" for notice in self.notices)
        return f"[{self.site.name}] Alarm digest: {', '.join(parts + [f'{cleared} cleared'] * bool(cleared))}"

    def text(self, most_lines: int = MOST_LISTED) -> str:
        if not self.digest:
            notice = self.notices[0]
            verb = "Sent" if notice.reason == "test" else "Raised"
            lines = [_short(notice.description), f"{verb}: {self._time(notice.raised)}"]
            if notice.reason == "cleared":
                lines.append(f"Cleared: {self._time(notice.time)}")
            else:
                lines += [] if notice.value is None else [f"Value then: {notice.value:.6g} {notice.unit}".strip()]
                lines += [f"Action: {_short(notice.action)}"] if notice.action else []
            return "\n".join(filter(None, lines))
        lines = [
            f"{self._time(notice.time)} {_heading(notice)}"
            + (f" ({notice.count} times)" if notice.count > 1 else "")
            + (f": {_short(notice.description)}" if notice.description else "")
            for notice in self.notices[: min(most_lines, self.most)]
        ]
        more = len(self.notices) - len(lines)
        return "\n".join([*lines, f"and {more} more; see daq events"] if more else lines)

    def as_json(self, most_lines: int) -> dict[str, Any]:
        listed = self.notices[: self.most]
        return {
            "version": 1,
            "id": self.id,
            "site": self.site.name,
            "digest": self.digest,
            "text": f"{self.subject}\n{self.text(most_lines)}",
            "notices": [vars(notice) | {"time": iso(notice.time), "raised": iso(notice.raised)} for notice in listed],
            "omitted": len(self.notices) - len(listed),
        }

    def _time(self, moment: int) -> str:
        return iso(moment - moment % SECOND, self.site.timezone)


def _heading(notice: Notice) -> str:
    return f"{_HEADINGS[notice.reason].format(priority=notice.priority).capitalize()}: {notice.alarm}"


def _short(text: str) -> str:
    return one_line(text)[:_LONGEST_TEXT]
