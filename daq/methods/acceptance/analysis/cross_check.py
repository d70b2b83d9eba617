"""The subfields' power, less the headers' losses, as a check on the main meter (NREL/SR-5500-48895, 3.2.4)."""

import math
from dataclasses import dataclass
from typing import Any

from daq.methods.acceptance.analysis.runs import Run
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import added, average, band_of, describe, difference, unstated_instruments
from daq.physics.uncertainty import Contribution, Estimate


@dataclass(frozen=True)
class CrossCheck:
    """Means in kW, over the runs in which every subfield's power is known."""

    runs: int
    subfields: dict[str, Estimate]
    header_loss: Estimate
    primary: Estimate
    difference: Estimate
    """The primary measurement less the secondary one."""

    @property
    def agrees(self) -> bool | None:
        """None without a whole band to judge by."""
        if abs(self.difference.value) <= (band_of(self.difference) or -1):
            return True
        return None if unstated_instruments(self.difference) else False

    def in_words(self) -> str:
        share, band = self.difference.value / self.primary.value, band_of(self.difference)
        within = (
            f", {'within' if self.agrees else 'beyond'} the U95 of {100 * band / self.primary.value:.1f} %"
            if band
            else ""
        )
        side = "more" if share > 0 else "less"
        return f"the main meter gives {100 * abs(share):.1f} % {side} than the subfields less the headers' loss{within}"

    def describe(self) -> dict[str, Any]:
        results = {key: describe(getattr(self, key)) for key in ("header_loss", "primary", "difference")}
        subfields = {name: describe(power) for name, power in self.subfields.items()}
        return {"runs": self.runs, "subfields": subfields, **results, "agrees": self.agrees}


def cross_check(setup: Setup, runs: list[Run]) -> CrossCheck | None:
    plan, found, losses, primary = setup.plan.cross_check, [], [], []
    if plan is None or not setup.subfields:
        return None
    for run in runs:
        rows = setup.history.read(setup.tags, run.start, run.end)
        measured = [subfield.over(rows) for subfield in setup.subfields.values()]
        if all(one.power and math.isclose(one.seconds * 1e9, rows.spans.sum()) for one in measured):
            air = run.conditions.get("ambient", math.nan)
            cold, hot = (
                run.conditions[end] - (plan.ambient if math.isnan(air) else air) for end in ("inlet", "outlet")
            )
            found.append([one.power for one in measured if one.power])
            losses.append(plan.cold_header * cold + plan.hot_header * hot)
            primary.append(run.power)
    if not (main := average(primary)):
        return None
    means = [mean for powers in zip(*found, strict=True) if (mean := average(powers))]
    loss = sum(losses) / len(losses)
    headers = Estimate.of(loss, [Contribution("header loss", abs(loss) * plan.loss_uncertainty)])
    secondary = difference(added(means), headers)
    subfields = dict(zip(setup.subfields, means, strict=True))
    return CrossCheck(len(primary), subfields, headers, main, difference(main, secondary))
