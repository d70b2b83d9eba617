"""What has changed in the loop, against the design and against its first period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from daq.analysis.estimation import Estimate
from daq.equipment.steam.analysis.loop import LoopFit
from daq.equipment.steam.analysis.passages import BOILER, COLLECTORS
from daq.equipment.steam.settings import SteamDesign

Subject: TypeAlias = Literal["collectors", "receiver_loss", "piping_loss", "boiler_transfer"]
DESIGN = "design"
LEAST_CHANGE: dict[Subject, float] = {
    "collectors": 0.03,
    "receiver_loss": 0.25,
    "piping_loss": 0.15,
    "boiler_transfer": 0.1,
}
"""A smaller share is not reported, however sure it is: the season moves the fit by about as much."""


@dataclass(frozen=True)
class Finding:
    period: str
    subject: Subject
    against: str
    """`DESIGN`, or a period's name."""
    value: float
    reference: float
    ratio: float
    ratio_u95: float
    heat_lost_kwh: float
    """Heat lost in the fitted hours; negative for a gain. NaN for the boiler, which only makes the oil run hotter."""


def indicator(loop: LoopFit, subject: Subject) -> Estimate:
    if subject == "piping_loss":
        return loop.piping_loss if loop.piping_loss.sharp else Estimate()
    if subject == "boiler_transfer":
        return loop.estimate(BOILER, "transfer")
    return loop.estimate(COLLECTORS, "factor" if subject == "collectors" else "loss")


def find_changes(loops: Sequence[LoopFit], design: SteamDesign) -> Iterator[Finding]:
    """Those that are both beyond the intervals and large enough to matter."""
    designed = {"collectors": 1.0 if design.optical_efficiency else None, "piping_loss": design.piping_loss}
    references = {subject: {DESIGN: Estimate(value, 0.0)} for subject, value in designed.items() if value}
    for loop in loops:
        for subject, least in LEAST_CHANGE.items():
            now, earlier = indicator(loop, subject), references.setdefault(subject, {})
            if math.isnan(now.value):
                continue
            for against, then in earlier.items():
                change, ratio = now.value - then.value, now.value / then.value
                if abs(change) > max(least * then.value, math.hypot(now.u95, then.u95)):
                    doubt = ratio * math.hypot(now.u95 / now.value, then.u95 / then.value)
                    lost = change * _kwh_per_unit(loop, subject)
                    yield Finding(loop.period.name, subject, against, now.value, then.value, ratio, doubt, lost)
            if earlier.keys() <= {DESIGN}:
                earlier[loop.period.name] = now


def _kwh_per_unit(loop: LoopFit, subject: Subject) -> float:
    if subject == "boiler_transfer":
        return math.nan
    if subject == "piping_loss":
        return sum(pipe.fit["loss"].value * pipe.excess * pipe.hours for pipe in loop.pipes) / (
            1e3 * loop.piping_loss.value
        )
    field = loop.sections[COLLECTORS]
    return (-field.sun if subject == "collectors" else field.excess) * field.hours / 1e3
