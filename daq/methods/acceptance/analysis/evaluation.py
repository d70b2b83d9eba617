"""Both tests and their verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from daq.core.times import iso
from daq.methods.acceptance.analysis.energy import EnergyTest, energy_test
from daq.methods.acceptance.analysis.parasitics import Parasitics, parasitics
from daq.methods.acceptance.analysis.power import PowerTest, power_test
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import Verdict, overall


@dataclass(frozen=True)
class Evaluation:
    setup: Setup
    power: PowerTest | None
    energy: EnergyTest | None

    @property
    def verdict(self) -> Verdict | None:
        tests = (("power", self.power), ("energy", self.energy))
        verdicts = {name: test.verdict for name, test in tests if test and test.verdict}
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
        }

    def describe(self) -> dict[str, Any]:
        """It holds nothing that depends on where or when it was computed, so a package can keep it."""
        verdict = self.verdict
        return self.basis() | {
            "verdict": {"outcome": verdict.outcome, "reason": verdict.reason} if verdict else None,
            "power": self.power.describe(self.setup) if self.power else None,
            "energy": self.energy.describe() if self.energy else None,
        }


def evaluate(setup: Setup, tests: Sequence[str] = (), advance: Callable[[int], object] = lambda _: None) -> Evaluation:
    """Evaluates tests, by default the plan's tests. `advance` is told of the nanoseconds done, once for each test."""
    tests = tests or setup.plan.tests
    power = power_test(setup, advance) if "power" in tests else None
    return Evaluation(setup, power, energy_test(setup, advance) if "energy" in tests else None)
