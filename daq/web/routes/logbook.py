"""What people enter: remarks, status codes, outages and hand-taken readings."""

from dataclasses import replace
from typing import Any, Literal, cast

from pydantic import Field

from daq.analysis import logbook
from daq.analysis.period import Period
from daq.core.actions import (
    LOG_LEVEL,
    LOG_OUTAGE,
    LOG_REMARK,
    LOG_STATUS,
    LOG_WITHDRAW,
    READING_ENTER,
    READING_WITHDRAW,
)
from daq.core.errors import InputError, NotFound, Refused, suggest
from daq.core.events import Action
from daq.core.times import DAY, MINUTE, SECOND, iso
from daq.engine.systems import collectors_in, system_named
from daq.engine.systems.info import SYSTEMS
from daq.history import stretches
from daq.web.context import Call
from daq.web.description import description_of
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, Finite, Label, Outcome, PeriodQuery, Shape, Stamp, Time, stamp

Kind = Literal["remark", "status", "outage", "reading", "level"]
Level = Literal["1", "2", "3", "end", 1, 2, 3]

_ACTIONS = {name: action for action, name in logbook.NAMES.items()}
_CLOCKS_MAY_DIFFER = MINUTE
_LONGEST_BEFORE_HISTORY = 3653 * DAY
_FORESEEN = 31 * DAY
"""How far ahead an outage may be expected to end."""

routes = Routes("logbook", "Logbook")


class LogbookQuery(PeriodQuery):
    kind: Kind | None = None
    limit: int = Field(default=200, ge=1, le=10_000)
    struck: bool = False
    """Also give the entries that were corrected or withdrawn."""
    levels: bool = False
    """Also give the marks of a loss test's levels."""


class Strike(Shape):
    time: Stamp
    by: str
    comment: str
    withdrawn: bool
    """False if it was corrected."""


class LogbookEntry(Shape):
    id: str
    kind: Kind
    time: Stamp
    """The time that it concerns; an outage's start."""
    entered: Stamp
    by: str
    subject: str
    """A status code, the system of an outage or a level, or a reading's tag."""
    comment: str
    cause: str
    """The cause of an outage."""
    end: Stamp | None
    """The end of an outage; null while it lasts."""
    value: float | None
    """The value of a reading."""
    level: str
    """The level that a mark begins."""
    struck: Strike | None
    """Who corrected or withdrew it; null while it stands."""


@routes.get("/api/v1/logbook", "viewer")
async def entries(call: Call, query: LogbookQuery) -> list[LogbookEntry]:
    """The entries that concern a period, the latest first."""
    start, end = query.period(call.now())
    period = Period(start or 0, 2**63 - 1 if end is None else end, call.live.engine.plant.site.timezone)
    kind = query.kind and _ACTIONS[query.kind]
    found = await call.read(logbook.read_logbook, call.live.history, period, kind, query.struck, query.levels)
    return [
        LogbookEntry(
            id=entry.id,
            kind=cast(Kind, logbook.NAMES[entry.kind]),
            time=iso(entry.time),
            entered=iso(entry.entered),
            by=entry.by,
            subject=entry.target,
            comment=entry.comment,
            cause=entry.cause,
            end=stamp(entry.end),
            value=entry.value,
            level=entry.level,
            struck=cast(Strike, vars(entry.struck) | {"time": iso(entry.struck.time)}) if entry.struck else None,
        )
        for entry in found[::-1][: query.limit]
    ]


class DatedBody(ActionBody):
    at: Time | None = None
    """An earlier time that it concerns. Default: now."""


def _local(call: Call, time: int) -> str:
    return iso(time, call.live.engine.plant.site.timezone)


def dated(call: Call, body: DatedBody) -> dict[str, int]:
    if body.at is not None and body.at > call.now() + _CLOCKS_MAY_DIFFER:
        raise InputError(f"at: {_local(call, body.at)} lies in the future")
    if (
        body.at is not None
        and body.at < min([call.now(), *(call.live.history.extent() or ())]) - _LONGEST_BEFORE_HISTORY
    ):
        raise InputError(f"at: {_local(call, body.at)} is over ten years before the history begins; check the date")
    return {"at": body.at} if body.at is not None and body.at < call.now() - SECOND else {}


@routes.post("/api/v1/logbook/remark", "operator")
async def remark(call: Call, body: DatedBody) -> Outcome:
    """Enter a remark, given as the comment."""
    if not body.comment.strip():
        raise InputError("comment: a remark cannot be empty")
    return await call.act(LOG_REMARK, "", body, dated(call, body))


class StatusCode(DatedBody):
    code: Label
    """The site's own, such as `operating` or `washing`."""


@routes.post("/api/v1/logbook/status", "operator")
async def status(call: Call, body: StatusCode) -> Outcome:
    """Enter a status code, for the daily and monthly reports."""
    return await call.act(LOG_STATUS, body.code, body, dated(call, body))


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

    To end one, enter it again with the same `system` and `start`, and an `end`. With the same `end` too, another cause
    corrects it. Otherwise one with another cause is a second outage, and the answer warns that they overlap.
    """
    system, details = _outage(call, body)
    standing = await call.read(logbook.read_logbook, call.live.history, None, LOG_OUTAGE)
    own = [one for one in standing if one.target == system]
    old = _entered_again([one for one in own if one.time == details["start"]], body)
    outcome = await call.act(LOG_OUTAGE, system, body, details | {"replaces": old.id if old else None})
    period = Period(details["start"], body.end or 2**63 - 1, call.live.engine.plant.site.timezone)
    if old and old.cause != body.cause:
        outcome["warning"] = f"this takes the place of the outage '{old.cause}', which stays in the logbook, struck out"
    elif other := next((one for one in own if one is not old and one.concerns(period)), None):
        outcome["warning"] = f"it overlaps the outage '{other.cause}' from {_local(call, other.time)}; both stand"
    return outcome


def _entered_again(twins: list[logbook.Entry], body: Outage) -> logbook.Entry | None:
    """Which of the outages with its system and start it ends or corrects."""
    same = [one for one in twins if one.cause == body.cause]
    if body.end is not None:
        same += [one for one in twins if one.end == body.end or (one.end is None and len(twins) == 1)]
    return next(iter(same), None)


def _outage(call: Call, body: Outage) -> tuple[str, dict[str, Any]]:
    """Its system, and the details of its action."""
    facts, start = call.live.engine.facts, call.now() // SECOND * SECOND if body.start is None else body.start
    systems = list(collectors_in(facts) or facts[SYSTEMS])
    if not body.system and len(systems) != 1:
        raise InputError(f"system: name one of {', '.join(systems)}" if systems else "this plant has no systems")
    if start > call.now() + _CLOCKS_MAY_DIFFER:
        raise InputError(f"start: {_local(call, start)} lies in the future")
    if body.end is not None and body.end < start:
        raise InputError(f"the outage would end ({_local(call, body.end)}) before it starts ({_local(call, start)})")
    if body.end is not None and body.end > call.now() + _FORESEEN:
        raise InputError(f"end: {_local(call, body.end)} lies over {_FORESEEN // DAY} days in the future")
    return system_named(facts, body.system or systems[0]).name, {"cause": body.cause, "start": start, "end": body.end}


class Reading(DatedBody):
    value: Finite
    """The reading, in the standard unit."""


@routes.post("/api/v1/readings/{tag}", "operator")
async def reading(call: Call, body: Reading) -> Outcome:
    """Enter a reading for a `manual` signal. An earlier time has the history recalculated from there.

    If that time is a whole minute, the reading corrects the last one that was taken within that minute.
    """
    tag, known = call.path["tag"], [each["tag"] for each in description_of(call.context.index)["manual_signals"]]
    if tag not in known:
        hint = suggest(tag, known) or "; only a signal with 'manual' in the plant file takes one"
        raise NotFound(f"'{tag[:200]}' takes no hand-taken reading{hint}")
    details: dict[str, Any] = {"value": body.value, **dated(call, body)}
    if body.at is not None and not body.at % MINUTE:
        standing = await call.read(logbook.read_logbook, call.live.history, None, READING_ENTER)
        if same := [one for one in standing if one.target == tag and 0 <= one.time - body.at < MINUTE]:
            # In the place of the old one, or another of that minute would still come after it.
            details |= _striking(same[-1]) | {"at": same[-1].time}
    outcome = await call.act(READING_ENTER, tag, body, details)
    if "at" in details and await call.read(stretches.has_dropped, call.live.history, details["at"], call.now()):
        outcome["warning"] = (
            "retention has dropped rows since that time: their results and their share of the totals stay as they were"
        )
    return outcome


def _striking(entry: logbook.Entry) -> dict[str, Any]:
    return {"replaces": entry.id} | ({"struck_at": entry.time} if entry.kind == READING_ENTER else {})


async def _standing(call: Call) -> logbook.Entry:
    wanted, every = call.path["id"], await call.read(logbook.read_logbook, call.live.history, struck=True, levels=True)
    entry = next((one for one in every if one.id == wanted), None)
    if entry is None:
        raise NotFound(f"the logbook has no entry '{wanted[:40]}'")
    if strike := entry.struck:
        what = "withdrawn" if strike.withdrawn else "corrected"
        raise Refused(f"this entry was already {what} by {strike.by} at {_local(call, strike.time // SECOND * SECOND)}")
    return entry


class Correction(DatedBody):
    """What is left out stays as it was, the comment too."""

    at: Time | None = None
    """The time that it concerns; an outage's start."""
    value: Finite | None = None
    code: Label | None = None
    level: Level | None = None
    cause: Label | None = None
    system: str | None = None
    end: Time | None = None
    """The end of an outage. Null makes it go on."""


_CORRECTABLE = {
    READING_ENTER: {"value"},
    LOG_STATUS: {"code"},
    LOG_OUTAGE: {"cause", "system", "end"},
    LOG_LEVEL: {"level"},
    LOG_REMARK: set(),
}


@routes.post("/api/v1/logbook/entries/{id}/correct", "operator")
async def correct(call: Call, body: Correction) -> Outcome:
    """Put a new entry in the place of one, which stays visible, struck out. A reading's effect is recalculated."""
    old = await _standing(call)
    for key in sorted(set().union(*_CORRECTABLE.values()) - _CORRECTABLE[old.kind]):
        if getattr(body, key) is not None:
            raise InputError(f"{key}: this {logbook.NAMES[old.kind]} has none")
    time, target = old.time if body.at is None else body.at, body.code or old.target
    if old.kind == LOG_OUTAGE:
        end = body.end if "end" in body.model_fields_set else old.end
        given = Outage.model_construct(cause=body.cause or old.cause, system=body.system or target, start=time, end=end)
        target, details = _outage(call, given)
    else:
        details = dated(call, body) if body.at is not None else {"at": time}
        details |= {"value": old.value if body.value is None else body.value} if old.kind == READING_ENTER else {}
        details |= {"level": str(body.level or old.level)} if old.kind == LOG_LEVEL else {}
    body = body.model_copy(update={"comment": body.comment.strip() or old.comment})
    new = logbook.entry_of(Action(call.now(), old.kind, target, old.by, body.comment, details))
    if replace(new, entered=old.entered, id=old.id) == old:
        raise InputError("this changes nothing in the entry")
    return await call.act(old.kind, target, body, details | _striking(old))


@routes.post("/api/v1/logbook/entries/{id}/withdraw", "operator")
async def withdraw(call: Call, body: ActionBody) -> Outcome:
    """Strike an entry out. The comment is the reason, and is required. A reading's effect is recalculated."""
    old = await _standing(call)
    if not body.comment.strip():
        raise InputError("comment: give the reason for the withdrawal")
    kind = READING_WITHDRAW if old.kind == READING_ENTER else LOG_WITHDRAW
    return await call.act(kind, old.target, body, _striking(old))
