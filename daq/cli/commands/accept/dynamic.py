"""Fit the field to changing weather, and compare it with the agreed model on that weather, with U95.

It needs no steady state. With a model in the plan it gives a verdict, and ends with status 1 unless that is a pass.
"""

from argparse import ArgumentParser, Namespace

from daq.cli.reporting import add_report_arguments, run_report_command
from daq.methods.acceptance.reports.test import acceptance_report

_REPORT = acceptance_report("dynamic")


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, _REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, _REPORT)
