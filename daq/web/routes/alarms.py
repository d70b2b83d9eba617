"""Alarms, and what operators do with them."""

from typing import Annotated, Literal

from aiohttp import web
from pydantic import BeforeValidator, Field

from daq.core.actions import ALARM_ACK, ALARM_REMOVE, ALARM_RESET, ALARM_RESTORE, ALARM_SHELVE, ALARM_UNSHELVE
from daq.core.alarms import AlarmState, Priority
from daq.core.errors import NotFound, suggest
from daq.engine.standing import alarm_statuses
from daq.web.answers import JSON, long_json_answer
from daq.web.context import Call
from daq.web.messages import Alarm, alarm_json
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, LastingBody, Outcome, RequestModel, split_words

routes = Routes("alarms", "Alarms")


class AlarmsQuery(RequestModel):
    state: Annotated[list[AlarmState | Literal["abnormal"]], BeforeValidator(split_words)] = []
    """Only these states; `abnormal` is all but `normal`."""
    priority: Annotated[list[Priority], BeforeValidator(split_words)] = []
    search: str = Field(default="", max_length=1000)
    """Only those with all these words in their name, description or groups, in any case."""
    limit: int | None = Field(default=None, ge=1)
    """Only this many of the most urgent. Default: all."""


@routes.get("/api/v1/alarms", "viewer", gives={JSON: list[Alarm]})
async def alarms(call: Call, query: AlarmsQuery) -> web.Response:
    """Every alarm, the most urgent first."""
    found = alarm_statuses(call.live.engine, only_abnormal=bool(query.state) and "normal" not in query.state)
    if query.state and "abnormal" not in query.state:
        found = [status for status in found if status.state in query.state]
    if query.priority:
        found = [status for status in found if status.priority in query.priority]
    for word in set(query.search.lower().split()):
        found = [each for each in found if word in " ".join((each.name, each.description, *each.groups)).lower()]
    return await long_json_answer(found[: query.limit], lambda some: list(map(alarm_json, some)))


@routes.get("/api/v1/alarms/{name}", "viewer")
async def alarm(call: Call) -> Alarm:
    """One alarm."""
    name, known = call.path["name"], {status.name: status for status in alarm_statuses(call.live.engine)}
    if name not in known:
        raise NotFound(f"there is no alarm '{name[:200]}'{await call.read(suggest, name, known)}")
    return alarm_json(known[name])


@routes.post("/api/v1/alarms/{name}/ack", "operator")
async def acknowledge(call: Call, body: ActionBody) -> Outcome:
    """Acknowledge.

    In each action on alarms, `name` is an alarm, a group, the beginning of names up to a dot, a pattern, or `*` (all).
    It acts on those whose state allows it, and is refused with 409 if none does.
    """
    return await call.act(ALARM_ACK, call.path["name"], body)


@routes.post("/api/v1/alarms/{name}/reset", "operator")
async def reset(call: Call, body: ActionBody) -> Outcome:
    """Reset a latched alarm whose condition has gone."""
    return await call.act(ALARM_RESET, call.path["name"], body)


@routes.post("/api/v1/alarms/{name}/shelve", "operator")
async def shelve(call: Call, body: LastingBody) -> Outcome:
    """Shelve for a time. The comment is the reason, and is required."""
    return await call.act(ALARM_SHELVE, call.path["name"], body, {"until": body.end(call.now())})


@routes.post("/api/v1/alarms/{name}/unshelve", "operator")
async def unshelve(call: Call, body: ActionBody) -> Outcome:
    """End a shelf early."""
    return await call.act(ALARM_UNSHELVE, call.path["name"], body)


@routes.post("/api/v1/alarms/{name}/remove", "engineer")
async def remove(call: Call, body: ActionBody) -> Outcome:
    """Take out of service, until it is restored."""
    return await call.act(ALARM_REMOVE, call.path["name"], body)


@routes.post("/api/v1/alarms/{name}/restore", "operator")
async def restore(call: Call, body: ActionBody) -> Outcome:
    """Return to service."""
    return await call.act(ALARM_RESTORE, call.path["name"], body)
