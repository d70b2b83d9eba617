"""Run the daemon: poll, compute, alarm, store and serve the dashboard.

It goes on from the history in DIR if there is one. SIGTERM stops it with status 0, and SIGHUP reloads the plant file.
"""

import signal
import sys
from argparse import ArgumentParser, Namespace

from daq.cli.arguments import add_data, add_plant


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    add_data(parser)


def run(args: Namespace) -> int:
    # Until the daemon takes these signals over there is nothing to store, and nothing to reload.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from daq.config.loader import read_plant
    from daq.engine.engine import Engine
    from daq.runtime.daemon import run_loop, serve

    run_loop(serve(Engine(read_plant(args.plant)), args.data))
    return 0
