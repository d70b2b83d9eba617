"""An engineer's own tests of a plant file: made-up readings through the real engine, against what is expected."""

from daq.analysis.rule_tests.running import Outcome, RuleTests

__all__ = ["Outcome", "RuleTests"]
