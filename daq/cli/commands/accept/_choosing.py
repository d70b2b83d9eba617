"""The arguments by which `seal` and `weather` choose a test, as the reports do."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from daq.analysis.acceptance.setup import Setup
from daq.cli.arguments import add_data, add_plant
from daq.config.loader import read_plant
from daq.engine.engine import Engine
from daq.history import History
from daq.reports.acceptance import REPORT, chosen_setup
from daq.reports.frame import Request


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
        yield chosen_setup(Request(REPORT, engine, history, options, time.time_ns()))
