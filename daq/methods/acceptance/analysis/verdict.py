"""The comparison of a result with the agreed model, each with its band."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from daq.methods.acceptance.settings import AcceptanceSettings
from daq.physics.uncertainty import Contribution, Estimate

RULES = {
    "overlap": "the top of the measured band must reach the bottom of the model's band",
    "value": "the measured value must reach the model's value",
    "beyond-doubt": "the bottom of the measured band must reach the model's value",
}
_BAND_SIDE = {"overlap": 1, "value": 0, "beyond-doubt": -1}
_TINY = 1e-6

Outcome = Literal["pass", "fail", "not enough data"]


@dataclass(frozen=True)
class RuleResult:
    outcome: Outcome
    margin: float
    shortfall: float
    """How far short of the model a plant could have measured and still have passed, as a share of the model."""


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    reason: str
    measured: Estimate | None = None
    model: Estimate | None = None
    margin: float | None = None
    """By what share of the model the rule is met; negative if it is not."""
    rules: Mapping[str, RuleResult] = field(default_factory=dict)
    """What each rule would make of it, the agreed one too."""
    minimum: RuleResult | None = None
    """The same for the minimum performance level."""

    def describe(self) -> dict[str, Any]:
        ratio = self.measured.value / self.model.value if self.measured and self.model and self.model.value else None
        return asdict(self) | {"measured": describe(self.measured), "model": describe(self.model), "ratio": ratio}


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


def difference(first: Estimate, second: Estimate) -> Estimate:
    """A systematic error that both share moves them the same way, and cancels as far as it is of one size."""
    theirs = second.scaled(-1)
    against = tuple(replace(item, amount=-item.amount) for item in theirs.budget)
    both = added([first, replace(theirs, budget=against)])
    return Estimate.of(both.value, (replace(item, amount=abs(item.amount)) for item in both.budget), both.unstated)


def shortfall(rule: str, tolerance: float, measured: float, model: float) -> float:
    """The largest share by which a measured value may miss the model and pass. Each band is a share of its value."""
    return 1 - (1 - model * (rule == "overlap")) * (1 - tolerance) / max(1 + measured * _BAND_SIDE[rule], _TINY)


def shortfall_in_words(share: float) -> str:
    if share > _TINY:
        return f"this plan passes a plant up to {100 * share:.1f} % short"
    if share < -_TINY:
        return f"this plan passes only a plant at least {-100 * share:.1f} % above its guarantee"
    return "this plan passes no plant that measures short"


def _judged(rule: str, tolerance: float, measured: Estimate, model: Estimate) -> RuleResult:
    ours = measured.value + measured.u95 * _BAND_SIDE[rule]
    theirs = (model.value - model.u95 * (rule == "overlap")) * (1 - tolerance)
    margin = (ours - theirs) / model.value
    outcome: Outcome = "pass" if margin >= 0 else "fail"
    if margin >= 0 and rule == "beyond-doubt" and unstated_instruments(measured):
        outcome = "not enough data"
    band = measured.u95 / (abs(measured.value) or math.inf)
    return RuleResult(outcome, margin, shortfall(rule, tolerance, band, model.u95 / model.value))


def compare(
    plan: AcceptanceSettings,
    measured: Estimate | None,
    model: Estimate | None,
    lacks: list[str],
    caveats: Sequence[str] = (),
    against: str = "model",
) -> Verdict:
    """`lacks` says in words what the test still needs, and `caveats` what a reader of its outcome must know."""
    if lacks or not measured or not model or model.value <= 0:
        return Verdict("not enough data", "; ".join(lacks) or "the model gives no heat in this period", measured, model)
    rules = {rule: _judged(rule, plan.tolerance, measured, model) for rule in RULES}
    minimum = _judged(plan.rule, 1 - plan.minimum, measured, model) if plan.minimum else None
    agreed = rules[plan.rule]
    band, model_band = (f" ± {100 * side.u95 / model.value:.1f}" if band_of(side) else "" for side in (measured, model))
    reason = (
        f"measured {100 * measured.value / model.value:.1f}{band} % of the {against}'s 100{model_band} %; "
        f"the rule '{plan.rule}' is {_met(agreed)}"
    )
    if plan.tolerance:
        reason += f", with a tolerance of {plan.tolerance * 100:g} %"
    if agreed.margin >= 0 and measured.value < model.value * (1 - plan.tolerance):
        reason += ", and only through the bands"
    if minimum and plan.minimum:
        reason += f"; the minimum level of {100 * plan.minimum:g} % is {_met(minimum)}"
    if agreed.outcome == "pass":
        reason += f"; {shortfall_in_words(agreed.shortfall)}"
    if unstated := sorted({*unstated_instruments(measured), *unstated_instruments(model)}):
        reason += f"; the bands leave out {', '.join(unstated[:5])}, for which no uncertainty is stated"
    reason = "; ".join([reason, *caveats])
    if agreed.outcome == "not enough data":
        return Verdict(agreed.outcome, f"{reason}; this rule needs the whole band", measured, model, None, rules)
    return Verdict(agreed.outcome, reason, measured, model, agreed.margin, rules, minimum)


def _met(result: RuleResult) -> str:
    return f"{'met' if result.margin >= 0 else 'missed'} by {abs(result.margin) * 100:.1f} points"


def overall(verdicts: dict[str, Verdict]) -> Verdict:
    """A failure of one test stands, whatever the other lacks."""
    outcomes = {verdict.outcome for verdict in verdicts.values()}
    reason = " ".join(f"{name.capitalize()} test: {one.outcome} ({one.reason})." for name, one in verdicts.items())
    return Verdict("fail" if "fail" in outcomes else "pass" if outcomes == {"pass"} else "not enough data", reason)
