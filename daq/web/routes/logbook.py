"""What people enter: remarks, status codes, outages and hand-taken readings."""

from typing import Literal

from pydantic import Field

from daq.analysis import logbook
from daq.analysis.period import Period
from daq.core.actions import LOG_OUTAGE, LOG_REMARK, LOG_STATUS, READING_ENTER
from daq.core.errors import InputError, NotFound, suggest
from daq.core.times import MINUTE, SECOND, iso
from daq.engine.systems import collectors_in, system_named
from daq.engine.systems.info import SYSTEMS
from daq.web.context import Call
from daq.web.description import description_of
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, Finite, Label, Outcome, PeriodQuery, Shape, Stamp, Time, stamp

Kind = Literal["remark", "status", "outage", "reading"]

_ACTIONS: dict[Kind, str] = {
    "remark": LOG_REMARK,
    "status": LOG_STATUS,
    "outage": LOG_OUTAGE,
    "reading": READING_ENTER,
}
_KINDS = {action: kind for kind, action in _ACTIONS.items()}
_CLOCKS_MAY_DIFFER = MINUTE

routes = Routes("logbook", "Logbook")


class LogbookQuery(PeriodQuery):
    kind: Kind | None = None
    limit: int = Field(default=200, ge=1, le=10_000)


class LogbookEntry(Shape):
    kind: Kind
    time: Stamp
    """The time that it concerns; an outage's start."""
    entered: Stamp
    by: str
    subject: str
    """A status code, an outage's system or a reading's tag."""
    comment: str
    cause: str
    """The cause of an outage."""
    end: Stamp | None
    """The end of an outage; null while it lasts."""
    value: float | None
    """The value of a reading."""


@routes.get("/api/v1/logbook", "viewer")
async def entries(call: Call, query: LogbookQuery) -> list[LogbookEntry]:
    """The entries that concern a period, the latest first."""
    start, end = query.period(call.now())
    period = Period(start or 0, 2**63 - 1 if end is None else end, call.live.engine.plant.site.timezone)
    found = await call.read(logbook.read_logbook, call.live.history, period, query.kind and _ACTIONS[query.kind])
    return [
        LogbookEntry(
            kind=_KINDS[entry.kind],
            time=iso(entry.time),
            entered=iso(entry.entered),
            by=entry.by,
            subject=entry.target,
            comment=entry.comment,
            cause=entry.cause,
            end=stamp(entry.end),
            value=entry.value,
        )
        for entry in found[::-1][: query.limit]
    ]


class DatedBody(ActionBody):
    at: Time | None = None
    """An earlier time that it concerns. Default: now."""


def _dated(call: Call, body: DatedBody) -> dict[str, int]:
    if body.at is not None and body.at > call.now() + _CLOCKS_MAY_DIFFER:
        raise InputError(f"at: {iso(body.at, call.live.engine.plant.site.timezone)} lies in the future")
    return {"at": body.at} if body.at is not None and body.at < call.now() - SECOND else {}


@routes.post("/api/v1/logbook/remark", "operator")
async def remark(call: Call, body: DatedBody) -> Outcome:
    """Enter a remark, given as the comment."""
    if not body.comment.strip():
        raise InputError("comment: a remark cannot be empty")
    return await call.act(LOG_REMARK, "", body, _dated(call, body))


class StatusCode(DatedBody):
    code: Label
    """The site's own, such as `operating` or `washing`."""


@routes.post("/api/v1/logbook/status", "operator")
async def status(call: Call, body: StatusCode) -> Outcome:
    """Enter a status code, for the daily and monthly reports."""
    return await call.act(LOG_STATUS, body.code, body, _dated(call, body))


class Outage(ActionBody):
    cause: Label
    system: str = ""
    """A system or a part of one. Default: the plant's only system."""
    start: Time | None = None
    """Default: now."""
    end: Time | None = None
    """Leave it out while the outage lasts."""


@routes.post("/api/v1/logbook/outage", "operator")
async def outage(call: Call, body: Outage) -> Outcome:
    """Enter an outage with its cause.

    To end or correct one, enter it again with the same `system` and `start`.
    """
    facts, start = call.live.engine.facts, call.now() // SECOND * SECOND if body.start is None else body.start
    systems = list(collectors_in(facts) or facts[SYSTEMS])
    if not body.system and len(systems) != 1:
        raise InputError(f"system: name one of {', '.join(systems)}" if systems else "this plant has no systems")
    if body.end is not None and body.end < start:
        raise InputError(f"the outage would end ({iso(body.end)}) before it starts ({iso(start)})")
    name = system_named(facts, body.system or systems[0]).name
    return await call.act(LOG_OUTAGE, name, body, {"cause": body.cause, "start": start, "end": body.end})


class Reading(DatedBody):
    value: Finite
    """The reading, in the standard unit."""


@routes.post("/api/v1/readings/{tag}", "operator")
async def reading(call: Call, body: Reading) -> Outcome:
    """Enter a reading for a `manual` signal. An earlier time has the history recalculated from there."""
    tag, known = call.path["tag"], [each["tag"] for each in description_of(call.context.index)["manual_signals"]]
    if tag not in known:
        hint = suggest(tag, known) or "; only a signal with 'manual' in the plant file takes one"
        raise NotFound(f"'{tag[:200]}' takes no hand-taken reading{hint}")
    return await call.act(READING_ENTER, tag, body, {"value": body.value, **_dated(call, body)})
