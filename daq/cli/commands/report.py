"""Analyse a history, and give the result as a table, JSON, CSV or a page with plots."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from daq.catalogue import CATALOGUE
from daq.cli.finding import Entry
from daq.cli.reporting import add_report_arguments, run_report_command
from daq.reports.frame import Report
from daq.reports.frame.catalogue import report_modules, report_named


@dataclass(frozen=True)
class _ReportCommand:
    report: Report

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_report_arguments(parser, self.report)

    def run(self, args: Namespace) -> int:
        return run_report_command(args, self.report)


def commands() -> dict[str, Entry]:
    listed = [each for each in report_modules(CATALOGUE).values() if not each.own_command]
    return {each.name: _entry(each.name, each.module) for each in listed}


def _entry(name: str, module: str) -> Entry:
    found = find_spec(module)
    assert found and found.origin
    return Entry(Path(found.origin), lambda: _ReportCommand(report_named(CATALOGUE, name)))
