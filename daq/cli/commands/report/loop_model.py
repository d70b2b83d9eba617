"""Fit a transient model to a steam plant's oil loop, and show what has degraded."""

from argparse import ArgumentParser, Namespace

from daq.cli.logs import progress
from daq.cli.reporting import add_report_arguments, run_report_command
from daq.reports.loop_model import REPORT, loop_model_report


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, loop_model_report(progress))
