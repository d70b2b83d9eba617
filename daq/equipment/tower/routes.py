"""Marks for a receiver's three-level loss test."""

from daq.core.actions import LOG_LEVEL
from daq.core.errors import InputError, NotFound, suggest
from daq.core.times import iso
from daq.equipment.tower.analysis.marks import marked_tests, marks_of
from daq.equipment.tower.live.receiver import RECEIVER_INFOS
from daq.web.context import Call
from daq.web.routes.logbook import DatedBody, Level, dated
from daq.web.routing import Routes
from daq.web.shapes import Outcome, Shape, Stamp

routes = Routes("loss_test", "Logbook")
_MOST_MARKS = 200


class LevelMark(DatedBody):
    level: Level
    """1 and 3 are the two halves of the field, and 2 is all of it."""
    system: str = ""
    """Default: the plant's only tower."""


@routes.post("/api/v1/logbook/level", "operator")
async def level(call: Call, body: LevelMark) -> Outcome:
    """Mark that a level of a three-level loss test begins. It ends the level before."""
    towers = list(call.live.engine.facts[RECEIVER_INFOS])
    if not body.system and len(towers) != 1:
        raise InputError(f"system: name one of {', '.join(towers)}" if towers else "this plant has no tower system")
    if body.system and body.system not in towers:
        raise NotFound(f"there is no tower system '{body.system[:200]}'{suggest(body.system, towers)}")
    return await call.act(LOG_LEVEL, body.system or towers[0], body, {"level": str(body.level), **dated(call, body)})


class MarkedLevel(Shape):
    time: Stamp
    level: str
    by: str
    comment: str


class LossTestMarks(Shape):
    system: str
    marks: list[MarkedLevel]
    """Those that stand, the latest first. The logbook corrects and withdraws them."""
    lacking: list[str]
    """The levels that the last test still lacks."""


@routes.get("/api/v1/loss-tests", "viewer")
async def marks(call: Call) -> list[LossTestMarks]:
    """Each tower's latest marks of loss tests."""
    found = []
    for tower in call.live.engine.facts[RECEIVER_INFOS]:
        standing = [one for one in await call.read(marks_of, call.live.history, tower) if not one.struck][-_MOST_MARKS:]
        levels = [
            MarkedLevel(time=iso(one.time), level=one.level, by=one.by, comment=one.comment)
            for one in reversed(standing)
        ]
        found.append(LossTestMarks(system=tower, marks=levels, lacking=marked_tests(standing)[1]))
    return found
