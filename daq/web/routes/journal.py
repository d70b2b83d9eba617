"""The journal of events and actions, and corrections of the past."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from pydantic import Field

from daq.core.actions import HISTORY_RECALC
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.history import History
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, JournalEntry, Outcome, PeriodQuery, Shape, Time, Words, journal_entry
from daq.web.tag_index import check_patterns

_READ_AT_ONCE, _MOST_READ = 500, 20_000

routes = Routes("journal", "History")


class JournalQuery(PeriodQuery):
    kind: Words = Field(default=[], max_length=50)
    """Only these kinds, such as `alarm`, `link` or `alarm.ack`. `action` stands for every action."""
    subject: str = ""
    """Only about this alarm, tag, source or test; `*` is any text."""
    by: str = ""
    """Only by this person."""
    search: str = Field(default="", max_length=200)
    """Only with this text in the subject, the comment or the details, in any case."""
    limit: int = Field(default=100, ge=1, le=2000)
    cursor: str = Field(default="", pattern=r"^([0-9]{1,18}|[1-8][0-9]{18})-[0-9]{1,6}$")
    """The `next` of the page before."""

    def fits(self, entry: JournalEntry) -> bool:
        if not fnmatchcase(entry["subject"], self.subject or "*") or self.by not in ("", entry["by"]):
            return False
        texts = (entry["subject"], entry["by"], entry["comment"], *entry["details"].values())
        return not self.search or any(self.search.lower() in text.lower() for text in texts if isinstance(text, str))


class JournalPage(Shape):
    entries: list[JournalEntry]
    next: str | None
    """Give it as `cursor` for older entries. Null at the end. A page may be short, or empty, before the end."""


@routes.get("/api/v1/journal", "viewer")
async def journal(call: Call, query: JournalQuery) -> JournalPage:
    """Events and actions, the newest first, a page at a time."""
    check_patterns([query.subject])
    return await call.read(_page, call.live.history, query, *query.period(call.now()))


def _page(history: History, query: JournalQuery, start: int | None, end: int | None) -> JournalPage:
    """A cursor is a time, and how many entries of that very time have been passed: a flood shares one."""
    passed = 0
    if query.cursor:
        end, passed = map(int, query.cursor.split("-"))
    found: list[JournalEntry] = []
    for _ in range(_MOST_READ // _READ_AT_ONCE):
        batch = _newest(history, query.kind, start, end, passed + _READ_AT_ONCE)[passed:]
        for entry in batch:
            if query.fits(shown := journal_entry(entry)):
                if len(found) == query.limit:
                    return JournalPage(entries=found, next=f"{end}-{passed}")
                found.append(shown)
            end, passed = entry.time, passed + 1 if entry.time == end else 1
        if len(batch) < _READ_AT_ONCE:
            return JournalPage(entries=found, next=None)
    return JournalPage(entries=found, next=f"{end}-{passed}")


def _newest(
    history: History, kinds: Sequence[str], start: int | None, end: int | None, count: int
) -> list[Event | Action]:
    actions = history.actions(start, end, None if "action" in kinds else kinds or None, latest=count)
    entries: list[Event | Action] = [*actions, *history.events(start, end, kinds or None, latest=count)]
    return sorted(entries, key=lambda entry: entry.time)[::-1][:count]


class Recalculation(ActionBody):
    start: Time | None = Field(default=None, alias="from")
    """Default: the first row."""
    end: Time | None = Field(default=None, alias="to")
    """Default: now, which also corrects the running totals."""
    allow_blanks: bool = False
    """Go on although known values of a point, a signal or a system's power become bad."""


@routes.post("/api/v1/recalculations", "engineer")
async def recalculate(call: Call, body: Recalculation) -> Outcome:
    """Compute a past period again from its raw readings, under the plant that is running.

    The answer comes once the request is on disk, and the work goes on beside the scan. It ends with the event
    `recalculated` of the kind `history`, or `recalculation-failed` of the kind `daemon`.
    """
    if body.start is not None and body.end is not None and body.start > body.end:
        raise InputError("'from' is after 'to'")
    start = None if body.start is None else body.start - 1
    details = {"start": start, "end": body.end, "allow_blanks": body.allow_blanks}
    return await call.act(HISTORY_RECALC, "history", body, details)
