"""Lost communication: one alarm for a dead link, and one for a dead device on a live link."""

import numpy as np

from daq.core.link import LONGEST_PAUSE_SECONDS
from daq.core.quality import Reason, bad
from daq.core.times import SECOND
from daq.engine.alarms import add_alarm
from daq.engine.alarms.delays import sustained
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.supervision.scope import Scope, delay

_DELAY = 5 * SECOND
_RECOVERY = int(1.5 * LONGEST_PAUSE_SECONDS * SECOND)
"""When a link returns, its devices may still be in their longest back-off."""


def _unless_explained(inputs: Inputs) -> Series:
    offline, source_was_down = inputs
    explained = offline.true & source_was_down.true
    return Series(offline.values, np.where(explained, bad(Reason.NOT_APPLICABLE), offline.quality))


def _offline(scope: Scope, link: str) -> Ref:
    return compute(scope.graph, np.equal, scope.diagnostic(f"{link}.online"), 0.0)


def declare(scope: Scope) -> None:
    graph, lately_down = scope.graph, dict[str, Ref]()
    for link, point in scope.links.items():
        source = point.link if point.link != link and point.link in scope.links else None
        check = scope.settings.devices if source else scope.settings.links
        if not check.enabled or link in scope.ignored:
            continue
        offline, polls = _offline(scope, link), 2 * scope.interval(point) if source else 0
        if source:
            if source not in lately_down:
                key = f"link-down/{source}"
                lately_down[source] = sustained(graph, _offline(scope, source), key, off_delay=_RECOVERY + polls)
            offline = judge(graph, _unless_explained, offline, lately_down[source])
        add_alarm(
            graph,
            f"daq.link.{link}",
            offline,
            point.where,
            description=f"The device {link} does not answer" if source else f"The source {link} is lost",
            priority=check.priority or ("medium" if source else "high"),
            kind="communication",
            action="Check its power, wiring and address. Alarms on its readings are blind meanwhile.",
            on_delay=delay(check.on_delay, _DELAY) + polls,
            off_delay=_DELAY,
            tags=[point.tag],
        )
