"""What supervision looks at."""

from functools import cached_property

import numpy as np

from daq.config.sources import Point
from daq.core.driver import Recording
from daq.core.errors import suggest
from daq.core.quality import GOOD, HELD, Reason, bad, is_usable
from daq.core.tags import matching
from daq.core.times import SECOND
from daq.engine.alarms.delays import sustained
from daq.engine.arithmetic import choose, judge
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series

WHERE = ("supervision",)
_LONGEST_POLL = 10 * SECOND
"""A margin beyond the time after which its readings are stale."""


def _if_reported(inputs: Inputs) -> Series:
    (raw,) = inputs
    reported = is_usable(raw.quality) & np.isfinite(raw.values)
    return Series(raw.values, np.where(reported, raw.quality, bad(Reason.NOT_APPLICABLE)))


def _unreported(inputs: Inputs) -> Series:
    code = inputs.quality[0] | HELD
    unreported = (code == bad(Reason.STALE) | HELD) | (code == bad(Reason.NO_REPLY) | HELD)
    return Series(unreported.astype(np.float64), np.full(code.shape, GOOD, np.uint8))


class Scope:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.settings = graph.plant.settings.supervision
        self._diagnostics = {point.tag: column for column, point in enumerate(graph.plant.points) if point.diagnostic}
        self.links: dict[str, Point] = {
            point.tag.removesuffix(".online"): point
            for plan in graph.plant.sources.values()
            for point in plan.points
            if point.diagnostic and point.tag.endswith(".online")
        }
        """Every source and device that reports its health, with its `online` point."""
        self.outputs = [*graph.plant.settings.outputs, *graph.plant.settings.notifications]
        self.ignored = self._ignored()
        self._online: dict[str, Ref] = {}

    def _ignored(self) -> set[str]:
        graph, ignored = self.graph, set[str]()
        for index, pattern in enumerate(self.settings.ignore):
            found = matching(pattern, self._names) if "*" in pattern else self._names & {pattern}
            if not found and not graph.plant.left_out:
                graph.mistake(
                    (*WHERE, "ignore", index), f"nothing is called '{pattern}'{suggest(pattern, self._names)}"
                )
            ignored.update(found)
        # Ignoring a source ignores its devices.
        return ignored | {link for link, point in self.links.items() if point.link in ignored}

    @cached_property
    def _names(self) -> set[str]:
        return {*self.graph.published, *self.graph.plant.sources, *self.links, *self.outputs}

    def diagnostic(self, tag: str) -> Ref:
        """A health point as it was last reported, however long ago. In a replay of logs it is not applicable."""
        return judge(self.graph, _if_reported, Ref(self._diagnostics[tag], tags=(tag,)))

    def online(self, link: str) -> Ref:
        """A source is also lost while its poll does not end, as when each of many devices takes its time-out."""
        if link not in self._online:
            graph, point = self.graph, self.links[link]
            online, plan = self.diagnostic(point.tag), graph.plant.sources.get(link)
            if plan and not isinstance(plan, Recording):
                patience = _LONGEST_POLL + max(each.settings.stale or 0 for each in plan.points)
                unreported = judge(graph, _unreported, graph.published[point.tag])
                stuck = sustained(graph, unreported, f"link-stuck/{link}", on_delay=patience, off_delay=_LONGEST_POLL)
                online = judge(graph, choose, stuck, 0.0, online)
            self._online[link] = online
        return self._online[link]

    def interval(self, point: Point) -> int:
        return point.interval or self.graph.plant.settings.scan


def delay(given: int | None, default: int) -> int:
    return default if given is None else given
