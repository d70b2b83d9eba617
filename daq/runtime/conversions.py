"""Warns where a plant file would give past readings another scale, unit or site than they were recorded with."""

from collections import defaultdict
from contextlib import suppress

import structlog

from daq.core.errors import NotFound
from daq.core.phrases import first_few
from daq.core.renames import Renames
from daq.core.tags import TagInfo
from daq.engine.engine import Engine
from daq.history import History, stretches

_MOST_POINTS_NAMED = 5


def _conversion(info: TagInfo) -> object:
    return info.linear, info.unit


def _recorded(engine: Engine, history: History, start: int | None, end: int | None) -> dict[str, set[object]]:
    """For each of the engine's points, the conversions that a period's results have."""
    found, renames = defaultdict(set), Renames(history.seen_by(engine.infos).tags().values())
    for revision in stretches.revisions_during(history, start, end):
        with suppress(NotFound):
            for theirs in history.tags(revision).values():
                for ours in filter(None, map(engine.infos.get, renames.names(theirs.name))):
                    if ours.origin == theirs.origin == "point":
                        found[ours.name].add(_conversion(theirs))
    return found


def _warn(points: list[str], message: str, advice: str) -> None:
    if points:
        structlog.get_logger().warning(message, points=first_few(sorted(points), _MOST_POINTS_NAMED), advice=advice)


def check_merge(engine: Engine, other: History, start: int | None, end: int | None) -> None:
    with suppress(NotFound):
        if (theirs := other.revision().site) != (ours := engine.plant.site.name):
            structlog.get_logger().warning(f"{other.folder} is a history of the site '{theirs}', not of '{ours}'")
    recorded = _recorded(engine, other, start, end)
    _warn(
        [tag for tag, found in recorded.items() if found != {_conversion(engine.infos[tag])}],
        f"{other.folder} recorded some readings with another scale or unit than {engine.plant.path} gives them",
        "unless that is meant, replay each period under its own plant file, with --from and --to",
    )


def check_back_fill(engine: Engine, history: History, first_time: int, last_time: int) -> None:
    """A gap at the very change of a transmitter may belong to either side, so one side that agrees is enough."""
    before, after = stretches.rows_before(history, first_time - 1, 1)[0], stretches.rows_after(history, last_time, 1)[0]
    recorded = _recorded(engine, history, int(before.min(initial=first_time)) - 1, int(after.max(initial=last_time)))
    _warn(
        [tag for tag, found in recorded.items() if _conversion(engine.infos[tag]) not in found],
        f"the rows beside these were recorded with another scale or unit than {engine.plant.path} gives them",
        "unless that is meant, apply the plant file of that time with daq recalc, --from and --to",
    )


def check_recalculation(engine: Engine, history: History, start: int | None, end: int | None) -> None:
    _warn(
        [tag for tag, found in _recorded(engine, history, start, end).items() if len(found) > 1],
        f"a scale or unit changed within this period, but all its readings get that of {engine.plant.path}",
        "if an instrument was changed, recalculate each side under its own plant file, with --from and --to",
    )
