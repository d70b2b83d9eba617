"""The test of the rated thermal power (NREL/SR-5500-48895, 3.2.1 and 4.2.1)."""

from dataclasses import replace

from daq.methods.acceptance.analysis.runs import Run
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import Verdict, average, compare
from daq.physics.uncertainty import Estimate


def capacity_test(setup: Setup, runs: list[Run]) -> Verdict | None:
    """The best runs against the rated power. A miss is a failure only if the sun would have allowed that power."""
    plan = setup.plan.power.capacity
    if plan is None or not setup.is_planned_system:
        return None
    best = sorted(runs, key=lambda run: -run.power.value)[: plan.runs]
    lacks = [f"runs: {len(runs)}; the rated power needs {plan.runs}"] if len(runs) < plan.runs else []
    rated = Estimate(plan.power, ())
    verdict = compare(setup.plan, average([run.power for run in best]), rated, lacks, against="rated power")

    def allowed(run: Run) -> bool:
        if plan.ani is not None:
            return run.conditions.get("ani", 0.0) >= plan.ani
        return run.model is not None and run.model.value >= plan.power

    if verdict.outcome == "fail" and (count := sum(map(allowed, runs))) < plan.runs:
        reason = (
            f"{verdict.reason}; but the sun allowed that power in only {count} of the {plan.runs} runs needed, so "
            "acceptance can only be provisional until a test in a better season"
        )
        return replace(verdict, outcome="not enough data", reason=reason, margin=None, rules={}, minimum=None)
    return verdict
