"""Lost communication: one alarm for a dead link, and one for a dead device on a live link."""

from collections import defaultdict
from functools import partial
from typing import Any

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

MOST_DEVICE_ALARMS = 10
"""With more of a source's devices lost than this, one alarm speaks for them."""
_DELAY = 5 * SECOND
_RECOVERY = int(1.5 * LONGEST_PAUSE_SECONDS * SECOND)
"""When a link returns, its devices may still be in their longest back-off."""
_CHECK = "Check its power, wiring and address. Alarms on its readings are blind meanwhile."


def _unless_explained(inputs: Inputs) -> Series:
    offline, source_was_down = inputs
    explained = offline.true & source_was_down.true
    return Series(offline.values, np.where(explained, bad(Reason.NOT_APPLICABLE), offline.quality))


def _offline(scope: Scope, link: str) -> Ref:
    return compute(scope.graph, np.equal, scope.online(link), 0.0)


def _count_true(inputs: Inputs) -> Series:
    count = Series(inputs.values, inputs.quality).true.sum(axis=0, dtype=np.float64)
    return Series(count, np.zeros(count.shape, np.uint8))


def _add(scope: Scope, link: str, name: str, when: Ref, **more: Any) -> None:
    about: dict[str, Any] = {"action": _CHECK, "tags": [scope.links[link].tag]} | more
    add_alarm(scope.graph, name, when, scope.links[link].where, kind="communication", off_delay=_DELAY, **about)


def declare(scope: Scope) -> None:
    check, devices = scope.settings.links, defaultdict(list)
    for link, point in scope.links.items():
        if link in scope.ignored:
            continue
        if point.link != link and point.link in scope.links:
            devices[point.link].append(link)
        elif check.enabled:
            _add(
                scope,
                link,
                f"daq.link.{link}",
                _offline(scope, link),
                description=f"The source {link} is lost",
                priority=check.priority or "high",
                on_delay=delay(check.on_delay, _DELAY),
            )
    if scope.settings.devices.enabled:
        for source, own in devices.items():
            _devices(scope, source, own)


def _devices(scope: Scope, source: str, devices: list[str]) -> None:
    graph, check = scope.graph, scope.settings.devices
    polls = {link: 2 * scope.interval(scope.links[link]) for link in devices}
    wait, offline = delay(check.on_delay, _DELAY), {link: _offline(scope, link) for link in devices}
    lately = partial(sustained, graph, off_delay=_RECOVERY + max(polls.values()))
    explained = lately(_offline(scope, source), f"link-down/{source}")
    if len(devices) > MOST_DEVICE_ALARMS:
        # A gateway goes on answering when the cable behind it is cut.
        count = judge(graph, _count_true, *offline.values())
        many = compute(graph, np.greater, count, MOST_DEVICE_ALARMS)
        _add(
            scope,
            source,
            f"daq.devices.{source}",
            judge(graph, _unless_explained, many, explained),
            description=f"More than {MOST_DEVICE_ALARMS} devices of {source} do not answer",
            priority=check.priority or "high",
            action="Check the cable and the supply that they share. Alarms on their readings are blind meanwhile.",
            value=count,
            on_delay=wait + min(polls.values()),
        )
        explained = compute(graph, np.maximum, explained, lately(many, f"devices-down/{source}"))
    for link in devices:
        _add(
            scope,
            link,
            f"daq.link.{link}",
            judge(graph, _unless_explained, offline[link], explained),
            description=f"The device {link} does not answer",
            priority=check.priority or "medium",
            on_delay=wait + polls[link],
        )
