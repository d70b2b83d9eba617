"""What has changed in a field, each with its size, its interval and its date."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.methods.expectation.analysis import SensorFault
from daq.methods.expectation.reports.crosschecks import day_name, sentences
from daq.methods.performance.analysis import Performance
from daq.methods.performance.analysis.parts import Lagging
from daq.methods.performance.analysis.washing import is_recent
from daq.methods.performance.physics.series import Size
from daq.methods.performance.physics.soiling import Step
from daq.reports.frame import Column, Table
from daq.reports.frame.wording import capital

_LEAST_DEGRADATION = 0.001
_METERS = {
    ("meter", "field meter"): "It is probably its meters: the field's own meter did not see the loss.",
    ("meter", "pressure drop"): "It may well be its flowmeter: its flow fell against its pressure drop at that time.",
    ("meter", "night rise"): "It may well be a thermometer: its temperature rise changed by night too.",
    ("collectors", "field meter"): "The field's own meter saw the loss too, so it is not this part's meters.",
    ("unknown", ""): "It may be its collectors or its meters; no other instrument tells which.",
}


@dataclass(frozen=True)
class Finding:
    kind: str
    subject: str
    text: str
    size: Size | None
    """A share: of the heat or the optical factor, in a day for soiling, and in a year for degradation."""
    since: str
    until: str | None = None
    """None while it lasts."""
    details: dict[str, Any] | None = None

    def as_json(self) -> dict[str, Any]:
        size = {"size": self.size and self.size.value, "interval": self.size and [self.size.low, self.size.high]}
        named = {"kind": self.kind, "subject": self.subject, "text": self.text}
        return named | size | {"since": self.since, "until": self.until} | (self.details or {})


def findings_of(performance: Performance) -> list[Finding]:
    """Those that bear on the period, the lasting ones first."""
    lagging = sorted(performance.lagging, key=lambda each: (not each.lag.lasts, -each.lag.size.value))
    found = [_lagging(performance, each) for each in lagging if each.lag.lasts or each.lag.last >= performance.first]
    found += _of_the_optics(performance)
    sensors, first = list(map(_sensor, performance.sensors)), performance.days[performance.first].name
    # A step that a sensor explains is neither a wash nor dirt.
    edges = [day for each in performance.sensors if each.check != "tracking" for day in (each.fault.since, each.last)]
    explained = {day_name(day + offset) for day in filter(None, edges) for offset in range(-3, 4)}
    found = [each for each in found if each.kind not in ("cleaning", "drop") or each.since not in explained]
    return [*(each for each in sensors if (each.until or first) >= first), *found, *_ceiling(performance)]


def _sensor(found: SensorFault) -> Finding:
    fault, kind = found.fault, "flowmeter" if found.check == "stepped" else "radiometer"
    size = None if found.check == "tracking" else Size.around(fault.size, fault.error, freedom=10)
    days = day_name(fault.since), day_name(found.last) if found.last else None
    return Finding(kind, found.sensor, sentences(found), size, *days, {"check": found.check, "system": found.part})


def findings_table(findings: list[Finding], name: str) -> Table:
    rows = [(capital(each.kind), each.subject, each.since, each.text) for each in findings]
    columns = [Column("Finding"), Column("Of"), Column("Since"), Column("What was found")]
    caption = "Each range is a 95 % interval." if any(each.size for each in findings) else ""
    return Table(name, "", columns, rows, caption=caption, empty="Nothing stands out.", most_shown=60)


def _sized(size: Size, decimals: int = 1, per: str = "") -> str:
    value, low, high = (f"{100 * each:z.{decimals}f}" for each in (size.value, size.low, size.high))
    return f"{value} %{per} ({low} to {high})"


def _lagging(performance: Performance, found: Lagging) -> Finding:
    lag, name = found.lag, found.standing.part.name
    since, last = performance.days[lag.first].name, performance.days[lag.last].name
    start = f"at least {since}" if lag.from_the_start else f"about {since}"
    when, verb = (f"since {start}", "has had") if lag.lasts else (f"from {start} to {last}", "had")
    details: dict[str, Any] = {"suspect": found.suspect, "latest": None}
    if lag.lately and lag.lasts:
        day, size = performance.days[lag.lately[0]].name, lag.lately[1]
        when += f", and {_sized(size)} less since about {day}"
        details["latest"] = {"since": day, "size": size.value, "interval": [size.low, size.high]}
    if found.standing.by_rise:
        text = (
            f"{name} {verb} {_sized(lag.size)} less temperature rise than its neighbours {when}. "
            "It has no flowmeter, so more flow, shade or a thermometer may be the cause as well as its collectors."
        )
    else:
        text = f"{name} {'has given' if lag.lasts else 'gave'} {_sized(lag.size)} less heat per m² than its neighbours "
        text += f"{when}. {_METERS[found.suspect, found.witness]}"
    return Finding("lagging", name, text, lag.size, since, None if lag.lasts else last, details)


def _of_the_optics(performance: Performance) -> Iterator[Finding]:
    name, course = performance.system.name, performance.course
    if course and course.soils and is_recent(course, performance.first):
        since, last = (performance.days[day].name for day in course.series.days[[0, -1]])
        until = None if is_recent(course, len(performance.days)) else last
        between = " between cleanings" if course.cleanings else ", with no cleaning seen"
        verb, when = ("lost", f"from {since} to {until}") if until else ("loses", f"since {since}")
        text = f"{name} {verb} {_sized(course.rate, 3, ' a day')} of its optical factor{between}, {when}."
        yield Finding("soiling", name, text, course.rate, since, until)
    if (yearly := performance.degradation) and yearly.size.low >= _LEAST_DEGRADATION:
        text = f"{name} loses {_sized(yearly.size, 1, ' a year')} of its optical factor against the same days a year "
        text += f"before, since at least {yearly.since}. Dirt that stays, or a drifting sensor, would look the same."
        yield Finding("degradation", name, text, yearly.size, yearly.since)
    yield from (_step(performance, step) for step in (course.steps if course else ()) if step.day >= performance.first)


def _step(performance: Performance, step: Step) -> Finding:
    name, before, day = performance.system.name, performance.days[step.after].name, performance.days[step.day].name
    when = f"on {day}" if step.day == step.after + 1 else f"between {before} and {day}"
    if step.size.value > 0:
        text = f"The optical factor of {name} rose by {_sized(step.size)} {when}, as after a wash or rain."
        return Finding("cleaning", name, text, step.size, day, day)
    size = step.size.times(-1)
    text = f"The optical factor of {name} fell by {_sized(size)} {when}. "
    text += "Sudden dirt, collectors out of use, a meter, or a newly cleaned irradiance sensor can do that."
    return Finding("drop", name, text, size, day)


def _ceiling(performance: Performance) -> Iterator[Finding]:
    name = performance.system.name
    dumped = np.flatnonzero(performance.books[name].ledger.losses["dumping"])
    if (ceiling := performance.ceiling) and (dumped >= performance.first).any():
        text = (
            f"{name} runs against a ceiling: {ceiling.tag} stays at about {ceiling.level:,.0f} kW, "
            "however strong the sun. This report counts the shortfall there as dumping. "
            f"Add 'limited: {ceiling.formula}' to the system, so that the fit and the alarms know it too."
        )
        yield Finding("ceiling", name, text, None, performance.days[dumped[0]].name, None, {"limited": ceiling.formula})
