"""Check the power against the collector's data sheet, after ISO 24194."""

from argparse import ArgumentParser, Namespace

from daq.cli.reporting import add_report_arguments, run_report_command
from daq.methods.iso24194.reports.power_check import REPORT


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, REPORT)
