"""Which sensors cannot be read, taking them out of service, and giving them substitutes."""

from collections import defaultdict
from statistics import mode
from typing import Literal, cast

import numpy as np

from daq.core.actions import SENSOR_REMOVE, SENSOR_RESTORE, SENSOR_SUBSTITUTE
from daq.core.quality import is_bad
from daq.engine.standing import overrides_in_force
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, Finite, LastingBody, Outcome, Shape, Stamp

_MOST_ASKED = 50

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


class Unread(Shape):
    points: int
    """How many of its own points have no reading, whether or not they have a substitute."""
    cause: str
    """The commonest cause, in the driver's words."""


@routes.get("/api/v1/unread", "viewer")
async def unread(call: Call) -> dict[str, Unread]:
    """The sources and devices that deliver no reading for some of their points, by name."""
    row, points, by_link = call.live.latest_raw, call.context.index.points, defaultdict[str, list[str]](list)
    for column in np.flatnonzero(is_bad(row.quality[-1])).tolist() if len(row) else ():
        if (point := points.get(row.tags[column])) and not point.diagnostic:
            by_link[point.link].append(point.tag)
    return {
        link: Unread(points=len(tags), cause=mode([*filter(None, map(call.live.cause, tags[:_MOST_ASKED]))] or [""]))
        for link, tags in by_link.items()
    }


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
