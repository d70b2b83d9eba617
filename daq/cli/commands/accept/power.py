"""Find the steady runs in a history, and give their power and efficiency with U95.

It needs no plan and no marked test: the defaults are those of NREL/SR-5500-48895. With a model in the plan it also
gives a verdict, and ends with status 1 unless that is a pass.
"""

from argparse import ArgumentParser, Namespace

from daq.cli.reporting import add_report_arguments, run_report_command
from daq.methods.acceptance.reports.test import acceptance_report

_REPORT = acceptance_report("power")


def add_arguments(parser: ArgumentParser) -> None:
    add_report_arguments(parser, _REPORT)


def run(args: Namespace) -> int:
    return run_report_command(args, _REPORT)
