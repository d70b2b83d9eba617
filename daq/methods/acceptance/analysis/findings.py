"""What was wrong with a test's instruments: health findings, alarms, bad readings, stand-ins, and sensors that pull."""

from collections.abc import Iterator, Sequence, Set

import numpy as np

from daq.analysis.averages import averages
from daq.analysis.logbook import spell_reading
from daq.analysis.summary.instruments import diagnose
from daq.core import units
from daq.core.actions import SENSOR_REMOVE, SENSOR_SUBSTITUTE
from daq.core.arrays import Floats
from daq.core.times import MINUTE, SECOND, iso
from daq.engine.signals.groups import GROUPS, Group
from daq.methods.acceptance.analysis.bearings import Finding
from daq.methods.acceptance.analysis.recomputing import sources_of, upstream_of
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.stuck import stuck_sensors

LEAST_PULL = 0.0025
"""A redundant sensor that moves its signal by less than this share cannot move a result by half a point."""
_BINS, _SHORTEST_BIN = 3000, 5 * MINUTE
_ALARMS_BEFORE = 5000
"""How many of the last alarm events before the test are searched for alarms that still stood."""
_WEIGHING = ("power", "ani", "area", "reflectivity")


def findings_of(setup: Setup, runs: Sequence[tuple[int, int]]) -> list[Finding]:
    """`setup` reads the real history. The most serious come first."""
    upstream = upstream_of(setup.engine, setup.tags)
    weighing = upstream_of(setup.engine, [setup.recorded[role] for role in _WEIGHING if role in setup.recorded])
    groups = [group for name, group in setup.engine.facts[GROUPS].items() if name in weighing]
    diagnosed = list(_diagnosed(setup, upstream, groups))
    told = {finding.text for finding in diagnosed}
    alarms = _alarms(setup, upstream, groups, told)
    found = [*_overrides(setup, upstream), *diagnosed, *alarms, *_pulling(setup, groups, runs), *stuck_sensors(setup)]
    return sorted(found, key=lambda finding: (not finding.serious, not finding.cases))


def _suspects(subject: str, groups: Sequence[Group]) -> tuple[str, ...]:
    """Two sensors that drift apart cannot tell which of them is wrong."""
    for group in groups:
        if subject in group.members and len(group.members) > 1:
            return (subject,)
        if subject == group.name and len(group.members) == 2:
            return group.members
    return ()


def _overrides(setup: Setup, upstream: Set[str]) -> Iterator[Finding]:
    for action in setup.log:
        if action.kind in (SENSOR_REMOVE, SENSOR_SUBSTITUTE) and action.target in upstream:
            what = "taken out of service"
            if action.kind == SENSOR_SUBSTITUTE:
                what = f"replaced by {spell_reading(action.details['value'], setup.engine.infos[action.target].unit)}"
            when = iso(action.time // SECOND * SECOND, setup.zone)
            yield Finding(action.target, f"{action.target} was {what} by {action.by} at {when}", True, overridden=True)


def _diagnosed(setup: Setup, upstream: Set[str], groups: Sequence[Group]) -> Iterator[Finding]:
    for sensor in diagnose(setup.engine, setup.history, setup.period).noteworthy:
        if sensor.tag not in upstream:
            continue
        suspects = _suspects(sensor.tag, groups)
        yield from (Finding(sensor.tag, text, True, suspects) for text in sensor.findings)
        shares = {reason.replace("-", " "): share for reason, share in sensor.reasons.items()}
        shares.pop("not applicable", None)
        if sensor.outvoted:
            shares["outvoted"] = sensor.outvoted
        if shares:
            listed = ", ".join(f"{reason} {share * 100:.2g} %" for reason, share in shares.items() if share < 0.995)
            listed = listed or f"{next(iter(shares))} 100 %"
            yield Finding(sensor.tag, f"{sensor.tag} was not good for a share of the time: {listed}")


def _alarms(setup: Setup, upstream: Set[str], groups: Sequence[Group], told: Set[str]) -> Iterator[Finding]:
    """From the journal, which no recalculation changes."""
    history, period = setup.history, setup.period
    standing = {}
    for event in history.events(None, period.start, "alarm", latest=_ALARMS_BEFORE):
        if "tags" in event.details:
            standing[event.subject] = event
        elif not event.details.get("active"):
            standing.pop(event.subject, None)
    raised = [*standing.values(), *history.events(period.start, period.end, "alarm")]
    measured = upstream - {tag for tag in upstream if tag.startswith("sun.")}
    seen = set()
    for event in raised:
        tags = [tag for tag in event.details.get("tags", ()) if tag in measured]
        kind, text = event.details.get("alarm_kind"), event.details.get("description", "")
        if not tags or event.subject in seen or text in told or kind in ("stow", "calibration"):
            continue
        seen.add(event.subject)
        if kind != "health":
            text = f"the alarm {event.subject} stood from {iso(event.time // SECOND * SECOND, setup.zone)}: {text}"
        yield Finding(tags[0], text.removesuffix(": "), kind == "health", _suspects(tags[0], groups))


def _pulling(setup: Setup, groups: Sequence[Group], runs: Sequence[tuple[int, int]]) -> Iterator[Finding]:
    """A sensor can move a result by more than half a point long before a health check finds it."""
    compared = [
        group for group in groups if len(group.members) > 1 and not group.weights and group.rule != "along-flow"
    ]
    if not compared:
        return
    period, power, rise = setup.period, setup.recorded["power"], setup.recorded.get("rise")
    step = max(_SHORTEST_BIN, -(-period.length // (_BINS * MINUTE)) * MINUTE)
    tags = [power, *([rise] if rise else []), *(tag for group in compared for tag in (group.name, *group.members))]
    found = averages(setup.history, tags, period.grid(step))
    heat, in_runs = np.nan_to_num(np.maximum(found[power].mean, 0)), np.zeros(len(found), bool)
    for start, end in runs:
        in_runs |= (found.starts < end) & (start < found.ends)
    pulls = []
    for group in compared:
        signal, members = found[group.name].mean, np.array([found[tag].mean for tag in group.members])
        scale = found[rise].mean if rise and group.unit == units.TEMPERATURE else signal
        others = [_mean_without(members, at) for at in range(len(members))]
        # The sensor whose absence would change the signal most, over the whole test or over its runs.
        moves = [max(_share(signal - rest, scale, w) for w in (heat, heat * in_runs)) for rest in others]
        if moves[worst := int(np.argmax(moves))] > LEAST_PULL:
            difference = _mean(members[worst] - others[worst], heat)
            pulls.append((moves[worst], _pull(setup, group, worst, difference, _mean(others[worst], heat))))
    yield from (finding for _, finding in sorted(pulls, key=lambda pair: -pair[0]))


def _mean_without(members: Floats, at: int) -> Floats:
    return np.asarray(np.ma.masked_invalid(np.delete(members, at, axis=0)).mean(axis=0).filled(np.nan))


def _mean(values: Floats, weights: Floats) -> float:
    """Over all the weight, so that a fault counts for as long as it lasted."""
    return float(np.nan_to_num(values) @ weights / (weights.sum() or 1))


def _share(part: Floats, whole: Floats, weights: Floats) -> float:
    return abs(_mean(part, weights) / (_mean(whole, weights) or np.inf))


def _pull(setup: Setup, group: Group, at: int, difference: float, level: float) -> Finding:
    tag, others = group.members[at], [*group.members[:at], *group.members[at + 1 :]]
    size = (
        f"{abs(difference):.2f} K"
        if group.unit == units.TEMPERATURE
        else f"{abs(difference / (level or np.inf)) * 100:.1f} %"
    )
    partners = " and ".join(others) if len(others) < 3 else f"its partners in {group.name}"
    text = f"{tag} reads {size} {'above' if difference > 0 else 'below'} {partners}"
    return Finding(tag, text, suspects=group.members if len(others) == 1 else (tag,))


def own_sources(setup: Setup, member: str) -> set[str]:
    """The raw readings that this sensor of a group has, and that its partners have not."""
    groups = setup.engine.facts[GROUPS].values()
    partners = [tag for group in groups if member in group.members for tag in group.members if tag != member]
    return set(sources_of(setup.engine, [member])) - set(sources_of(setup.engine, partners))
