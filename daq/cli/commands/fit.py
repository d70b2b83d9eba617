"""Fit a field's dynamic model to its history, and write it as a model file.

Name that file as the system's `expected`, and the daemon gives the expected power and outlet, and an alarm when the
field stays below them.
"""

import sys
import time
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from daq.catalogue import CATALOGUE
from daq.cli.arguments import add_data, add_period, add_plant
from daq.cli.logs import progress
from daq.config.plant import Plant
from daq.core.errors import InputError
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.expectation.reports.fit import CLEAN, REPORT
from daq.methods.expectation.reports.parameters import model_file
from daq.reports.frame import SYSTEM, render
from daq.reports.frame.catalogue import build_document
from daq.reports.frame.files import write_whole
from daq.runtime.plants import read_plant


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    add_data(parser)
    parser.add_argument("--system", metavar="NAME", help=SYSTEM.help)
    add_period(parser)
    parser.add_argument("--output", metavar="FILE", type=Path, required=True, help="the model file to write, as YAML")
    parser.add_argument("--page", metavar="FILE", type=Path, help="also write a page with plots, as HTML")
    parser.add_argument("--clean", action="store_const", const="true", help=CLEAN.help)
    parser.add_argument("--json", action="store_true", help="give the result as JSON")


def run(args: Namespace) -> int:
    paths = [path.resolve() for path in (args.plant, args.output, args.page) if path]
    if len(set(paths)) < len(paths):
        raise InputError("the plant file, --output and --page must be different files")
    engine = Engine(_awaiting(read_plant(args.plant), args.output))
    given = {"system": args.system, "from": args.start, "to": args.end, "clean": args.clean}
    options = {name: text for name, text in given.items() if text is not None}
    with History(args.data) as history:
        document = build_document(CATALOGUE, REPORT, engine, history, options, time.time_ns(), progress)
    data = document.data
    write_whole(args.output, model_file(data["system"], data["model"], {"": data, **data["parts"]}).encode())
    if args.page:
        write_whole(args.page, render(document, "html").encode())
    sys.stdout.write(render(document, "json" if args.json else "text"))
    plots = "" if args.page else " --page FILE draws the plots."
    print(f"Wrote {args.output}. Name it as 'expected' under the system in the plant file.{plots}", file=sys.stderr)
    return 0


def _awaiting(plant: Plant, output: Path) -> Plant:
    """The plant file may already name the model file that is about to be written."""
    if output.exists():
        return plant
    kept = [each for each in plant.mistakes if ".expected: cannot read" not in each.message]
    return replace(plant, mistakes=kept)
