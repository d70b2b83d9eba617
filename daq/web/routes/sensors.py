"""Taking sensors out of service, and giving them substitutes."""

from typing import Literal, cast

from daq.core.actions import SENSOR_REMOVE, SENSOR_RESTORE, SENSOR_SUBSTITUTE
from daq.engine.standing import overrides_in_force
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, Finite, LastingBody, Outcome, Shape, Stamp

routes = Routes("sensors", "Sensors")


class Override(Shape):
    tag: str
    state: Literal["out-of-service", "substituted"]
    value: float | None
    unit: str
    by: str
    comment: str
    since: Stamp
    until: Stamp


class Substitute(LastingBody):
    value: Finite
    """The substitute value, in the standard unit."""


@routes.get("/api/v1/sensors", "viewer")
async def overrides(call: Call) -> list[Override]:
    """The sensors that are out of service or have a substitute."""
    engine = call.live.engine
    return [
        cast(Override, each.as_json() | {"unit": engine.infos[each.tag].unit}) for each in overrides_in_force(engine)
    ]


@routes.post("/api/v1/sensors/{tag}/remove", "operator")
async def remove(call: Call, body: LastingBody) -> Outcome:
    """Take a sensor out of service for a time. Its value is bad, and raises no alarm."""
    return await call.act(SENSOR_REMOVE, call.path["tag"], body, {"until": body.end(call.now())})


@routes.post("/api/v1/sensors/{tag}/substitute", "engineer")
async def substitute(call: Call, body: Substitute) -> Outcome:
    """Use a fixed value in its place for a time. That value, and all that follows from it, is uncertain."""
    details = {"value": body.value, "until": body.end(call.now())}
    return await call.act(SENSOR_SUBSTITUTE, call.path["tag"], body, details)


@routes.post("/api/v1/sensors/{tag}/restore", "operator")
async def restore(call: Call, body: ActionBody) -> Outcome:
    """Return a sensor to service."""
    return await call.act(SENSOR_RESTORE, call.path["tag"], body)
