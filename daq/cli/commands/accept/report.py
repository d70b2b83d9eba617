"""Write the whole report of an acceptance test: both tests, the verdict, the plan, instruments and notes.

For the printable page with its plots, add --output report.html. It ends with status 1 for a verdict other than a pass.
"""

from argparse import ArgumentParser, Namespace

from daq.cli.reporting import add_report_arguments, run_report_command
from daq.methods.acceptance.reports.test import acceptance_report

_REPORT = acceptance_report(None)


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, _REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, _REPORT)
