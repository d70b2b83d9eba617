"""Show a history in the dashboard, without polling and without changing it.

The pages stand at the last row, so "the last day" is the last that was recorded. It serves this machine only, and
ends with Ctrl-C. To keep the logbook meanwhile, use daq log with --data.
"""

import asyncio
import signal
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from daq.cli.arguments import add_data
from daq.core.errors import InputError
from daq.runtime.interpreter import tune
from daq.runtime.recorded import view


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument("--port", metavar="N", type=int, help="default: 8080, or a free one if that is taken")


def run(args: Namespace) -> int:
    if args.port is not None and not 0 <= args.port <= 65535:
        raise InputError("--port must lie between 0 and 65535")

    async def serve() -> None:
        viewing = asyncio.create_task(
            view(args.data, args.port, lambda url: print(f"Dashboard: {url} (Ctrl-C ends it)", flush=True))
        )
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, viewing.cancel)
        with suppress(asyncio.CancelledError):
            await viewing

    tune()
    asyncio.run(serve())
    return 0
