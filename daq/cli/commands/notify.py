"""Send a test notice to the recipients of notifications, and say what became of it.

It needs no daemon and stores nothing. The notice is real: a paging service will page. Run it with the daemon's
environment, which holds the secrets. The status is 1 if a recipient did not take it.
"""

import asyncio
import time
from argparse import ArgumentParser, Namespace

from daq.cli.arguments import add_plant
from daq.config.plant import Plant
from daq.core.errors import InputError, suggest
from daq.outputs.base import explain
from daq.outputs.kinds import create_output
from daq.outputs.notifying.notifier import Recipient
from daq.runtime.plants import read_plant


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    parser.add_argument("names", metavar="NAME", nargs="*", help="an entry of 'notifications'; default: all")


def run(args: Namespace) -> int:
    plant = read_plant(args.plant)
    plant.refuse_mistakes([])
    known = list(plant.settings.notifications)
    if not known:
        raise InputError(f"{args.plant} has no 'notifications'")
    for name in args.names:
        if name not in known:
            hint = suggest(name, known) or f"; it has {', '.join(known[:20])}"
            raise InputError(f"{args.plant} has no recipient '{name}'{hint}")
    # All are made first, so that nobody is disturbed by a run that then ends on an unset variable.
    outputs = [create_output(plant, name) for name in dict.fromkeys(args.names or known)]
    taken = [asyncio.run(_try(plant, output)) for output in outputs if isinstance(output, Recipient)]
    return 0 if all(taken) else 1


async def _try(plant: Plant, recipient: Recipient) -> bool:
    try:
        trouble = (await recipient.send_test(plant, time.time_ns())).trouble
    except Exception as error:  # As in the daemon, whatever a library raises is this recipient's trouble.
        trouble = explain(error)
    print(f"FAIL  {recipient.name}: {recipient.safe(trouble)}" if trouble else f"ok    {recipient.name}", flush=True)
    return not trouble
