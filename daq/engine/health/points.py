"""What a point's own checks find: a frozen value, and a calibration that is due."""

import numpy as np

from daq.core.quality import GOOD, Reason, bad, is_usable
from daq.core.times import MINUTE
from daq.engine.alarms.delays import sustained
from daq.engine.arithmetic import judge
from daq.engine.graph import Graph, Ref
from daq.engine.health.evidence import Verdict, is_set_aside
from daq.engine.health.findings import Findings
from daq.engine.ops import Inputs, Series
from daq.engine.points.calibration import overdue
from daq.engine.signals.selection import certain, has_code

_RECOVERY = 5 * MINUTE


def _rejected_as(inputs: Inputs) -> Series:
    """Unknown while the reading is bad for another reason."""
    quality, code = inputs.quality[0], inputs.values[1].astype(np.uint8)
    rejected = has_code(quality, code)
    known = rejected | is_usable(quality) | is_set_aside(quality)
    return Series(rejected.astype(np.float64), np.where(known, np.uint8(GOOD), bad(Reason.NOT_APPLICABLE)))


def rejected(graph: Graph, key: str, sensor: Ref, reason: Reason, delay: int = 0) -> Verdict:
    """Whether the reading has been bad for this reason, and has not been usable for a while since."""
    now = judge(graph, _rejected_as, sensor, float(bad(reason)))
    return Verdict(sustained(graph, now, f"health/{key}", on_delay=delay, off_delay=_RECOVERY))


def _while_in_service(inputs: Inputs) -> Series:
    due, sensor = inputs
    return certain(due.true & ~is_set_aside(sensor.quality))


def watch(graph: Graph, findings: Findings) -> None:
    for point in graph.plant.points:
        if not (point.settings.frozen or point.settings.calibration):
            continue
        sensor = graph.tag(point.tag, point.where)
        if point.settings.frozen:
            findings.add(
                "frozen", point.tag, rejected(graph, f"frozen/{point.tag}", sensor, Reason.FROZEN), point.where
            )
        if due := overdue(graph, point.tag):
            findings.add(
                "calibration_due", point.tag, Verdict(judge(graph, _while_in_service, due, sensor)), point.where
            )
