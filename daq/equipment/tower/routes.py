"""Marks for a receiver's three-level loss test."""

from typing import Literal

from daq.core.errors import InputError, NotFound, suggest
from daq.equipment.tower.analysis.marks import MARK
from daq.equipment.tower.live.receiver import RECEIVER_INFOS
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, Outcome

routes = Routes("loss_test", "Logbook")


class LevelMark(ActionBody):
    level: Literal["1", "2", "3", "end", 1, 2, 3]
    """1 and 3 are the two halves of the field, and 2 is all of it."""
    system: str = ""
    """Default: the plant's only tower."""


@routes.post("/api/v1/logbook/level", "operator")
async def level(call: Call, body: LevelMark) -> Outcome:
    """Mark that a level of a three-level loss test begins now. It ends the level before."""
    towers = list(call.live.engine.facts[RECEIVER_INFOS])
    if not body.system and len(towers) != 1:
        raise InputError(f"system: name one of {', '.join(towers)}" if towers else "this plant has no tower system")
    if body.system and body.system not in towers:
        raise NotFound(f"there is no tower system '{body.system[:200]}'{suggest(body.system, towers)}")
    return await call.act(MARK, body.system or towers[0], body, {"level": str(body.level)})
