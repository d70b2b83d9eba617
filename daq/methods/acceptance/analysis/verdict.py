"""The comparison of a result with the agreed model, each with its band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from daq.methods.acceptance.settings import AcceptanceSettings
from daq.physics.uncertainty import Contribution, Estimate

RULES = {
    "overlap": "the top of the measured band must reach the bottom of the model's band",
    "value": "the measured value must reach the model's value",
    "beyond-doubt": "the bottom of the measured band must reach the model's value",
}


@dataclass(frozen=True)
class Verdict:
    outcome: Literal["pass", "fail", "not enough data"]
    reason: str
    measured: Estimate | None = None
    model: Estimate | None = None
    margin: float | None = None
    """By what share of the model the rule is met; negative if it is not."""

    def describe(self) -> dict[str, Any]:
        ratio = self.measured.value / self.model.value if self.measured and self.model and self.model.value else None
        return vars(self) | {"measured": describe(self.measured), "model": describe(self.model), "ratio": ratio}


def describe(estimate: Estimate | None, budget: bool = False) -> dict[str, Any] | None:
    if estimate is None:
        return None
    described: dict[str, Any] = {"value": estimate.value, "u95": band_of(estimate), "unstated": list(estimate.unstated)}
    if budget:
        described |= {"systematic": estimate.systematic, "random": estimate.random}
        described["budget"] = [vars(item) | {"share": estimate.share(item)} for item in estimate.budget]
    return described


def band_of(estimate: Estimate | None) -> float | None:
    """Its U95. With no instrument's uncertainty stated there is none: the scatter alone would read like one."""
    if estimate is None or (not estimate.systematic and unstated_instruments(estimate)):
        return None
    return estimate.u95


def unstated_instruments(estimate: Estimate) -> list[str]:
    """What its U95 leaves out, other than an aperture, which is usually agreed rather than measured."""
    return [name for name in estimate.unstated if not name.endswith(".area")]


def added(estimates: Sequence[Estimate], *, scatter_averages: bool = True) -> Estimate:
    """Their sum. A source's systematic errors are the same error each time, so they add up in full."""
    amounts: dict[tuple[str, bool], list[float]] = {}
    for estimate in estimates:
        for item in estimate.budget:
            amounts.setdefault((item.source, item.random), []).append(item.amount)
    budget = (
        Contribution(source, math.hypot(*parts) if random and scatter_averages else sum(parts), random)
        for (source, random), parts in amounts.items()
    )
    unstated = sorted({name for estimate in estimates for name in estimate.unstated})
    return Estimate.of(sum(estimate.value for estimate in estimates), budget, unstated)


def average(estimates: Sequence[Estimate]) -> Estimate | None:
    """Section 4.4.2: the uncertainty of an average of runs is that of one run."""
    return added(estimates, scatter_averages=False).scaled(1 / len(estimates)) if estimates else None


def compare(
    plan: AcceptanceSettings,
    measured: Estimate | None,
    model: Estimate | None,
    lacks: list[str],
    caveats: Sequence[str] = (),
) -> Verdict:
    """`lacks` says in words what the test still needs, and `caveats` what a reader of its outcome must know."""
    if lacks or not measured or not model or model.value <= 0:
        return Verdict("not enough data", "; ".join(lacks) or "the model gives no heat in this period", measured, model)
    ours = measured.value + measured.u95 * {"overlap": 1, "value": 0, "beyond-doubt": -1}[plan.rule]
    theirs = (model.value - model.u95 * (plan.rule == "overlap")) * (1 - plan.tolerance)
    band, model_band = (
        "" if band_of(side) is None else f" ± {100 * side.u95 / model.value:.1f}" for side in (measured, model)
    )
    margin = (ours - theirs) / model.value
    reason = (
        f"measured {100 * measured.value / model.value:.1f}{band} % of the model's 100{model_band} %; "
        f"the rule '{plan.rule}' is {'met' if margin >= 0 else 'missed'} by {abs(margin) * 100:.1f} points"
    )
    if plan.tolerance:
        reason += f", with a tolerance of {plan.tolerance * 100:g} %"
    if margin >= 0 and measured.value < model.value * (1 - plan.tolerance):
        reason += ", and only through the bands"
    if unstated := sorted({*unstated_instruments(measured), *unstated_instruments(model)}):
        reason += f"; the bands leave out {', '.join(unstated[:5])}, for which no uncertainty is stated"
    reason = "; ".join([reason, *caveats])
    if margin >= 0 and plan.rule == "beyond-doubt" and unstated_instruments(measured):
        return Verdict("not enough data", f"{reason}; this rule needs the whole band", measured, model)
    return Verdict("pass" if margin >= 0 else "fail", reason, measured, model, margin)


def overall(verdicts: dict[str, Verdict]) -> Verdict:
    """A failure of one test stands, whatever the other lacks."""
    outcomes = {verdict.outcome for verdict in verdicts.values()}
    reason = " ".join(f"{name.capitalize()} test: {one.outcome} ({one.reason})." for name, one in verdicts.items())
    return Verdict("fail" if "fail" in outcomes else "pass" if outcomes == {"pass"} else "not enough data", reason)
