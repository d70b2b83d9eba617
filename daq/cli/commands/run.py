"""Run the daemon: poll, compute, alarm, store and serve the dashboard.

It goes on from the history in DIR if there is one. SIGTERM stops it with status 0, and SIGHUP reloads the plant file.
"""

import os
import signal
import threading
from argparse import ArgumentParser, Namespace

from daq.cli.arguments import add_data, add_plant

_SECONDS_TO_STOP = 15
_SECONDS_TO_EXIT = 2


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    add_data(parser)


def run(args: Namespace) -> int:
    # Until the daemon takes these signals over there is nothing to store, and nothing to reload.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from daq.engine.engine import Engine
    from daq.runtime.daemon import run_loop, serve
    from daq.runtime.plants import read_plant

    # The engine gets no name here, so that a reload can free it.
    serving = serve(Engine(read_plant(args.plant)), args.data, asked_to_stop=lambda: _exit_within(_SECONDS_TO_STOP))

    async def live() -> None:
        await serving
        _exit_within(_SECONDS_TO_EXIT)

    run_loop(live())
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    return 0


def _exit_within(seconds: float) -> None:
    """Python would wait for every thread: one that recalculates a day, or one stuck on a disk. A commit is atomic."""
    timer = threading.Timer(seconds, os._exit, [0])
    timer.daemon = True
    timer.start()
