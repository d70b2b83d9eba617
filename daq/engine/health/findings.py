"""Gathers what the checks find, and gives each finding its tag, its events and its alarm."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from daq.config.base import Where
from daq.core.events import Event
from daq.core.tags import matching
from daq.engine.alarms import add_alarm
from daq.engine.arithmetic import any_true, choose, judge
from daq.engine.facts import Fact
from daq.engine.graph import Graph, Ref
from daq.engine.health.evidence import Verdict
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import previous

Check: TypeAlias = Literal[
    "drift",
    "apart",
    "soiled",
    "tracking",
    "unshaded",
    "closure",
    "impossible",
    "night_offset",
    "frozen",
    "departs",
    "stepped",
    "calibration_due",
]

# What is wrong, and what to do about it.
_WORDING: dict[Check, tuple[str, str]] = {
    "drift": ("drifts from {}", "Compare with a reference, then recalibrate or take out of service."),
    "apart": ("has sensors that drift apart: {}", "Compare both with a reference to find the one that is wrong."),
    "soiled": ("reads low against {}: soiled or out of calibration", "Take it out of service and clean its window."),
    "tracking": ("has lost the sun, judged by {}", "Check the tracker's aim and power, and look for shade or dew."),
    "unshaded": ("reads nearly all of a clear sky: its tracker has stopped", "Check the tracker and the shade ball."),
    "closure": ("reads high against {}", "Clean and level the global pyranometer, and check the shade ball."),
    "impossible": ("reads an irradiance that is physically impossible", "Check its wiring, its scale and the clock."),
    "night_offset": ("does not read zero at night", "Check its wiring, earthing and the zero of its input."),
    "frozen": ("has stopped changing", "Check the transmitter, and whatever passes its value on."),
    "departs": ("departs from {}", "Check its flow, its focus and its sensor."),
    "stepped": (
        "has stepped, judged by {}",
        "Check its scale, the fluid and the thermometers. If the new reading is the right one, fit the model again.",
    ),
    "calibration_due": ("is due for calibration", "Calibrate it, and add the new certificate to the plant file."),
}


@dataclass(frozen=True)
class Finding:
    """Something that is watched, whether or not it is wrong now."""

    name: str
    """The name of its tag and its alarm."""
    check: Check
    subject: str
    description: str


HEALTH_CHECKS = Fact[list[Finding]](list)


@dataclass(frozen=True)
class _Comparison:
    verdict: Verdict
    against: str
    where: Where
    doubt: str


class _Report(Op):
    state_name = "health-report"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._findings: list[Finding] = [parameters["finding"] for parameters in batch.parameters]
        self.memory = {"found": np.zeros(len(batch), bool)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        flag, deviation = inputs
        found = flag.true
        for node, row in np.argwhere(found != previous(found, self.memory["found"])).tolist():
            finding, amount = self._findings[node], float(deviation.values[node, row])
            details = {
                "check": finding.check,
                "state": "found" if found[node, row] else "cleared",
                "description": finding.description,
                "deviation": None if np.isnan(amount) else amount,
            }
            rows.events.append(Event(int(rows.times[row]), "health", finding.subject, details))
        return [Series(found.astype(np.float64), np.zeros(found.shape, np.uint8))]


class Findings:
    """Several checks may find the same fault in a sensor. It is then reported once."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._witnesses: dict[tuple[Check, str], list[_Comparison]] = defaultdict(list)

    def add(
        self, check: Check, subject: str, verdict: Verdict, where: Where, against: str = "", doubt: str = ""
    ) -> None:
        """`doubt` is a sentence on what else would look the same."""
        if subject and not verdict.found.broken:
            self._witnesses[check, subject].append(_Comparison(verdict, against, where, doubt))

    def publish(self) -> None:
        graph, ignored = self._graph, set()
        subjects = {subject for _, subject in self._witnesses}
        for pattern in graph.plant.settings.health.ignore:
            found = matching(pattern, subjects)
            if not found and not graph.plant.left_out and not graph.mistakes:
                graph.mistake(("health", "ignore"), f"no check watches '{pattern}'")
            ignored.update(found)
        graph.facts[HEALTH_CHECKS] = [
            self._publish(check, subject, witnesses)
            for (check, subject), witnesses in self._witnesses.items()
            if subject not in ignored
        ]

    def _publish(self, check: Check, subject: str, witnesses: list[_Comparison]) -> Finding:
        graph, (fault, action), where = self._graph, _WORDING[check], witnesses[0].where
        against = " or ".join(dict.fromkeys(witness.against for witness in witnesses))
        finding = Finding(f"health.{check}.{subject}", check, subject, f"{subject} {fault.format(against)}")
        found, deviation = self._merged([witness.verdict for witness in witnesses])
        (flag,) = graph.apply(_Report, [found, deviation], key=finding.name, finding=finding)
        tags = (subject,) if subject in graph.published else found.tags[:1]
        graph.publish(
            finding.name, flag, where, description=f"1 while {finding.description}", inputs=tags, compact=True
        )
        add_alarm(
            graph,
            finding.name,
            flag,
            where,
            description=finding.description,
            priority="low" if check == "calibration_due" else graph.plant.settings.health.priority,
            kind="calibration" if check == "calibration_due" else "health",
            action=" ".join(dict.fromkeys(filter(None, [action, *(each.doubt for each in witnesses)]))),
            value=deviation,
            tags=tags,
        )
        return finding

    def _merged(self, verdicts: list[Verdict]) -> tuple[Ref, Ref]:
        graph = self._graph
        deviations = [verdict.deviation or graph.constant(np.nan) for verdict in verdicts]
        found, deviation = verdicts[0].found, deviations[0]
        for verdict, other in zip(verdicts[1:], deviations[1:], strict=True):
            deviation = judge(graph, choose, found, deviation, other, unit=deviation.unit or other.unit)
            found = judge(graph, any_true, found, verdict.found)
        return found, deviation
