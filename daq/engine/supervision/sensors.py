"""Bad sensors, sensors that disagree, and process alarms that are blind for another reason."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from daq.config.sources import Point
from daq.core.driver import Recording
from daq.core.quality import GOOD, HELD, Reason, bad, is_bad, is_usable, uncertain
from daq.core.tags import TagInfo
from daq.core.times import MINUTE, SECOND
from daq.engine.alarms import add_alarm
from daq.engine.alarms.machine import ALARM_REGISTER, Alarm
from daq.engine.arithmetic import judge, unknown
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series
from daq.engine.supervision.roster import Member, add_roster, is_fault
from daq.engine.supervision.scope import WHERE, Scope, delay

_LEAST_FOR_SILENCE = 3
_NAMED_BY_HEALTH = {"frozen": Reason.FROZEN, "impossible": Reason.IMPOSSIBLE}
_REPAIR = "Check the sensor and its wiring, or take it out of service."


def declare(scope: Scope) -> None:
    if scope.settings.sensors.enabled:
        _bad_sensors(scope)
    if scope.settings.disagreement.enabled:
        _disagreements(scope)
    if scope.settings.blind.enabled:
        _blind_alarms(scope)


def _used_tags(graph: Graph) -> set[str]:
    register = graph.facts[ALARM_REGISTER]
    lists = (
        *(info.inputs for info in graph.infos.values()),
        *(condition.tags for condition in register.process_conditions.values()),
        *(alarm.tags for alarm in register.alarms.values()),
    )
    return {tag for tags in lists for tag in tags}


def _all_online(inputs: Inputs) -> Series:
    online = (inputs.values == 1).all(axis=0)
    return Series(online.astype(np.float64), np.zeros(online.shape, np.uint8))


def _none_offline(inputs: Inputs) -> Series:
    online = (inputs.values != 0).all(axis=0)
    return Series(online.astype(np.float64), np.zeros(online.shape, np.uint8))


def _linked(scope: Scope, link: str, recorded: bool) -> Ref:
    """1 while no lost link explains a bad reading. A replayed log has no link to report on."""
    if link not in scope.links:
        return scope.graph.constant(1)
    chain = [scope.online(name) for name in (link, scope.links[link].link) if name in scope.links]
    return judge(scope.graph, _none_offline if recorded else _all_online, *chain)


def _any_reading(inputs: Inputs) -> Series:
    silent = is_fault(inputs.quality).all(axis=0)
    return Series(np.zeros(silent.shape), np.where(silent, inputs.quality[0], np.uint8(GOOD)))


def _while_reading(inputs: Inputs) -> Series:
    linked, whole = inputs
    return Series(linked.values * is_usable(whole.quality), linked.quality)


def _bad_sensors(scope: Scope) -> None:
    used = _used_tags(scope.graph)
    for source, plan in scope.graph.plant.sources.items():
        by_link = defaultdict(list)
        for point in plan.points:
            if not point.diagnostic and scope.ignored.isdisjoint((point.tag, point.link, source)):
                by_link[point.link or source].append(point)
        for link, points in by_link.items():
            _bad_sensors_on(scope, link, points, used, isinstance(plan, Recording))


def _bad_sensors_on(scope: Scope, link: str, points: list[Point], used: set[str], recorded: bool) -> None:
    graph, check, alarms = scope.graph, scope.settings.sensors, scope.graph.facts[ALARM_REGISTER].alarms
    linked, wait = _linked(scope, link, recorded), delay(check.on_delay, 30 * SECOND)

    def member(point: Point) -> Member:
        # A link counts as lost only after three missed polls, and must get its chance to explain.
        polls = 0 if recorded else 3 * scope.interval(point)
        excused = sum(
            1 << reason for kind, reason in _NAMED_BY_HEALTH.items() if f"health.{kind}.{point.tag}" in alarms
        )
        return Member(point.tag, graph.published[point.tag], wait + polls, recorded or link not in scope.links, excused)

    feeding = [point for point in points if point.tag in used]
    if _LEAST_FOR_SILENCE <= len(feeding) <= check.separate:
        # A logger that writes empty rows, or a gateway whose controller is down, is one fault although it answers.
        witnesses = [member(point) for point in {p.tag: p for p in (*feeding, *points[: check.separate])}.values()]
        whole = judge(graph, _any_reading, *(witness.value for witness in witnesses))
        text, action = f"No sensor of {link} has a reading", "Check the logger, gateway or controller behind it."
        alarm = Alarm(f"daq.silent.{link}", text, check.priority or "high", "communication", action, (link,))
        add_roster(
            graph,
            alarm,
            [max(witnesses, key=lambda m: m.delay)._replace(name=link, value=whole, excused=0)],
            linked,
            WHERE,
        )
        linked = judge(graph, _while_reading, linked, whole)
    if len(feeding) <= check.separate:
        for point in feeding:
            name, text = f"daq.sensor.{point.tag}", f"The sensor {point.tag} is bad"
            alarm = Alarm(name, text, check.priority or "medium", "sensor", _REPAIR, (point.tag,))
            add_roster(graph, alarm, [member(point)], linked, point.where)
        points, feeding = [point for point in points if point.tag not in used], []
    if points:
        priority = check.priority or ("medium" if feeding else "low")
        alarm = Alarm(f"daq.sensors.{link}", f"Bad sensors on {link}", priority, "sensor", _REPAIR)
        add_roster(graph, alarm, [member(point) for point in points], linked, WHERE)


def _disagrees(inputs: Inputs) -> Series:
    (selection,) = inputs
    code = selection.quality | HELD
    disagrees = (code == uncertain(Reason.DISAGREES) | HELD) | (code == bad(Reason.DISAGREES) | HELD)
    quality = np.where(is_bad(selection.quality) & ~disagrees, bad(Reason.NOT_APPLICABLE), np.uint8(GOOD))
    return Series(disagrees.astype(np.float64), quality)


def _disagreements(scope: Scope) -> None:
    graph, check = scope.graph, scope.settings.disagreement
    for name, signal in graph.plant.settings.signals.items():
        if signal.select and name in graph.published and name not in scope.ignored:
            add_alarm(
                graph,
                f"daq.disagreement.{name}",
                judge(graph, _disagrees, graph.published[name]),
                ("signals", name),
                description=f"The sensors of {name} disagree",
                priority=check.priority or "low",
                kind="disagreement",
                action="Compare them, then clean, align or take out of service the one that is wrong.",
                on_delay=delay(check.on_delay, 2 * MINUTE),
                off_delay=MINUTE,
                tags=[name, *graph.infos[name].inputs],
            )


def _unless_a_sensor_is_bad(inputs: Inputs) -> Series:
    condition, sensor_bad = inputs
    explained = is_bad(condition.quality) & sensor_bad.true
    return Series(condition.values, np.where(explained, bad(Reason.NOT_APPLICABLE), condition.quality))


def sensors_behind(infos: Mapping[str, TagInfo], tags: Iterable[str]) -> list[str]:
    """The points that these tags are, or are computed from."""
    reached, waiting = set(), list(tags)
    while waiting:
        if (tag := waiting.pop()) not in reached and tag in infos:
            reached.add(tag)
            waiting += infos[tag].inputs if infos[tag].origin == "computed" else ()
    return sorted(tag for tag in reached if infos[tag].origin != "computed")


def _blind_alarms(scope: Scope) -> None:
    """A bad sensor or a lost link has its own alarm. This one covers the rest, such as a hand reading that ran out."""
    graph, check = scope.graph, scope.settings.blind
    replayable = any(isinstance(plan, Recording) for plan in graph.plant.sources.values())
    members, sensor_bad = [], dict[tuple[str, ...], Ref]()
    for name, condition in graph.facts[ALARM_REGISTER].process_conditions.items():
        computed = [tag for tag in condition.tags if tag in graph.infos and graph.infos[tag].origin == "computed"]
        if not computed:
            continue
        if condition.tags not in sensor_bad:
            sensors = [graph.published[tag] for tag in sensors_behind(graph.infos, condition.tags)]
            sensor_bad[condition.tags] = judge(graph, unknown, *sensors) if sensors else graph.constant(0)
        value = judge(graph, _unless_a_sensor_is_bad, condition, sensor_bad[condition.tags])
        members.append(Member(name, value, delay(check.on_delay, 2 * MINUTE), only_once_seen=replayable))
    if members:
        action = "Find the tag that is bad in each condition. Until then, watch the process by other means."
        alarm = Alarm("daq.blind", "Alarms cannot be judged", check.priority or "medium", "blind", action)
        add_roster(graph, alarm, members, graph.constant(1), WHERE)
