"""The tests and their verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from datetime import tzinfo
from functools import cached_property
from typing import Any

from daq.core.events import Action
from daq.core.times import iso
from daq.methods.acceptance.analysis.bearings import Alternative, Review
from daq.methods.acceptance.analysis.dynamic import DynamicTest, dynamic_test
from daq.methods.acceptance.analysis.energy import EnergyTest, energy_test
from daq.methods.acceptance.analysis.parasitics import Parasitics, parasitics
from daq.methods.acceptance.analysis.power import PowerTest, power_test
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import Verdict, overall
from daq.methods.acceptance.settings import TESTS


@dataclass(frozen=True)
class Evaluation:
    setup: Setup
    power: PowerTest | None
    energy: EnergyTest | None
    dynamic: DynamicTest | None = None
    review: Review = field(default_factory=Review, kw_only=True)

    @property
    def tests(self) -> list[str]:
        """Those that were evaluated. Each is a field of that name."""
        return [one.name for one in fields(self) if one.name in TESTS and getattr(self, one.name)]

    @property
    def verdicts(self) -> dict[str, Verdict]:
        return {name: verdict for name in self.tests if (verdict := getattr(self, name).verdict)}

    @property
    def ratios(self) -> dict[str, float | None]:
        return {name: verdict.describe()["ratio"] for name, verdict in self.verdicts.items()}

    def as_alternative(self, key: str, case: str, own: "Evaluation") -> Alternative:
        ratios = {name: self.ratios.get(name) for name in own.ratios}
        pairs = ((name, ratios[name], ratio) for name, ratio in own.ratios.items())
        points = {name: None if new is None or old is None else 100 * (new - old) for name, new, old in pairs}
        return Alternative(key, case, self.verdict.outcome if self.verdict else "no verdict", ratios, points)

    @property
    def verdict(self) -> Verdict | None:
        verdicts = self.verdicts
        if self.power and self.power.capacity:
            verdicts["capacity"] = self.power.capacity
        return overall(verdicts) if len(verdicts) > 1 else next(iter(verdicts.values()), None)

    @cached_property
    def parasitics(self) -> Parasitics | None:
        return parasitics(self.setup)

    @property
    def warnings(self) -> list[str]:
        """Where the measurements disagree with one another."""
        texts = [
            *(self.energy.warnings if self.energy else ()),
            *(found.warnings if (found := self.setup.sampling) else ()),
        ]
        if self.power and (check := self.power.cross_check) and check.agrees is False:
            texts.append(f"The cross-check fails: {check.in_words()}.")
        elif self.power and self.power.runs and self.setup.subfields and not check:
            texts.append("The cross-check could not be made: in no run was every subfield's power known.")
        return texts

    def basis(self) -> dict[str, Any]:
        setup, zone = self.setup, self.setup.zone
        return {
            "system": setup.system.name,
            "period": setup.period.as_json(),
            "test": setup.test.describe(zone) if setup.test else None,
            "agreed_model": setup.model.description if setup.model else None,
            "rule": setup.plan.rule,
            "tolerance": setup.plan.tolerance,
            "parasitics": self.parasitics.describe() if self.parasitics else None,
            "reflectivity_sampling": setup.sampling.describe() if setup.sampling else None,
            "zero_checks": [
                {**check.details, "by": check.by} | {key: iso(check.details[key], zone) for key in ("start", "end")}
                for check in setup.zero_checks
            ],
            "changes": [vars(change) for change in setup.changes],
            "interventions": [_action(action, zone) for action in setup.interventions],
            "findings": [
                {key: getattr(finding, key) for key in ("instrument", "text", "suspects", "cases")}
                for finding in self.review.findings
            ],
            "alternatives": [vars(alternative) for alternative in self.review.alternatives],
        }

    def describe(self) -> dict[str, Any]:
        """It holds nothing that depends on where or when it was computed, so a package can keep it."""
        verdict = self.verdict
        return self.basis() | {
            "verdict": {"outcome": verdict.outcome, "reason": verdict.reason} if verdict else None,
            "power": self.power.describe(self.setup) if self.power else None,
            "energy": self.energy.describe() if self.energy else None,
            **({"dynamic": self.dynamic.describe()} if self.dynamic else {}),
        }


def _action(action: Action, zone: tzinfo) -> dict[str, Any]:
    times = {"time": iso(action.time, zone), "entered": iso(action.details.get("entered", action.time), zone)}
    what = {"action": action.kind, "tag": action.target, "value": action.details.get("value")}
    return times | what | {"by": action.by, "comment": action.comment}


def evaluate(setup: Setup, tests: Sequence[str] = (), advance: Callable[[int], object] = lambda _: None) -> Evaluation:
    """Evaluates tests, by default the setup's. `advance` is told of the nanoseconds done, once for each test."""
    tests = tests or setup.tests
    power = power_test(setup, advance) if "power" in tests else None
    energy, dynamic = energy_test(setup, advance) if "energy" in tests else None, None
    if "dynamic" in tests:
        dynamic = dynamic_test(setup)
        advance(setup.period.length)
    return Evaluation(setup, power, energy, dynamic)
