"""Show where the output fell short of a model's, by factor and by cause."""

from argparse import ArgumentParser, Namespace

from daq.cli.reporting import add_report_arguments, run_report_command
from daq.reports.losses import REPORT


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, REPORT)
