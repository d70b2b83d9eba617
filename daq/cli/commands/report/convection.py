"""Compare a tower receiver's measured and predicted convective loss."""

from argparse import ArgumentParser, Namespace

from daq.cli.reporting import add_report_arguments, run_report_command
from daq.reports.convection import REPORT


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, REPORT)
