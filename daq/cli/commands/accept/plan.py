"""Give the uncertainty budget before a test, and say which better instrument would help most.

The operating point is what you give. What you leave out comes from the best recent run in --data, or for a trough from
the example of NREL/SR-5500-48895.
"""

from argparse import ArgumentParser, Namespace

from daq.cli.reporting import add_report_arguments, run_report_command
from daq.methods.acceptance.reports.plan import REPORT


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, REPORT)
