"""The arguments by which `seal` and `weather` choose a test, as the reports do."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from daq.cli.arguments import add_data, add_plant
from daq.engine.engine import Engine
from daq.history import History
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.reports.test import REPORT, chosen_setup
from daq.reports.frame import Request
from daq.runtime.plants import read_plant


def add_choice(parser: ArgumentParser) -> None:
    add_plant(parser)
    add_data(parser)
    parser.add_argument("--test", metavar="NAME", help="a marked test; by default the latest")


@contextmanager
def chosen(args: Namespace) -> Iterator[Setup]:
    engine = Engine(read_plant(args.plant))
    given = {"test": args.test, "from": getattr(args, "start", None), "to": getattr(args, "end", None)}
    options = {name: text for name, text in given.items() if text}
    with History(args.data) as history:
        yield chosen_setup(Request(engine.plant.catalogue, REPORT, engine, history, options, time.time_ns()))
