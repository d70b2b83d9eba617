"""Run the daemon on a simulated plant, and print the dashboard's address.

The plant is served over real Modbus and OPC UA on this machine. It has some days of history, and its first minutes
bring a sensor fault and other troubles. Ctrl-C or SIGTERM ends it with status 0.
"""

import shlex
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from daq.cli.logs import progress
from daq.core.errors import InputError
from daq.core.times import HOUR, SECOND, parse_duration
from daq.simulator.plants import plant_names

if TYPE_CHECKING:
    from daq.simulator.demo import Demo
    from daq.simulator.model import Model

MOST_DAYS = 60
LONGEST_SKIP = 6 * HOUR
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", choices=plant_names(), help="the plant; default: trough")
    parser.add_argument("--data", metavar="DIR", type=Path, help="keep the plant file and history here, or resume")
    parser.add_argument("--port", type=int, help="the dashboard's port, or 0 for any; default: 8080 if it is free")
    parser.add_argument("--skip", metavar="TIME", default="0s", help="start this far into the scenario, such as 60s")
    parser.add_argument("--days", metavar="N", type=int, help="days of history before today; 0 gives half an hour")


def run(args: Namespace) -> int:
    skip = parse_duration(args.skip)
    if skip > LONGEST_SKIP:
        raise InputError("--skip takes at most 6h")
    for flag, value, most in (("--port", args.port, 65535), ("--days", args.days, MOST_DAYS)):
        if not 0 <= (value or 0) <= most:
            raise InputError(f"{flag} takes a number from 0 to {most}")

    # Until the daemon takes these signals over, they unwind the start.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from daq.simulator.demo import Demo, earlier_run

    earlier = earlier_run(args.data) if args.data else None
    name = args.name or (earlier.name if earlier else "trough")
    if earlier and earlier.name != name:
        raise InputError(f"{args.data} holds the {earlier.name} demo; give the {name} demo a new folder")
    if not earlier and args.data and args.data.exists() and (not args.data.is_dir() or any(args.data.iterdir())):
        raise InputError(f"{args.data} is not an empty folder; give the demo a new one, since its data is simulated")
    print(f"{'Resuming the' if earlier else 'Starting a'} simulated {name} plant…", file=sys.stderr, flush=True)
    if earlier and (skip or args.days is not None):
        print("It goes on from its history, so --skip and --days have no effect.", file=sys.stderr)
    skip = time.time_ns() - earlier.start if earlier else skip

    with ExitStack() as stack:
        folder = args.data or Path(stack.enter_context(TemporaryDirectory(prefix="daq-demo-")))
        stack.callback(_ignore_stop_signals)
        demo = Demo(name, folder, args.port, skip, args.days)
        demo.run(progress, lambda url, model: print(_welcome(demo, url, model, kept=bool(args.data)), flush=True))
    return 0


def _ignore_stop_signals() -> None:
    """A second Ctrl-C must not cut the clearing up short."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _welcome(demo: "Demo", url: str, model: "Model", *, kept: bool) -> str:
    paths = {"plant": shlex.quote(str(demo.plant_path)), "data": shlex.quote(str(demo.folder))}
    ahead = [(round(at - demo.skip / SECOND), what) for at, what in model.story if at * SECOND >= demo.skip]
    lines = [f"Dashboard: {url}", "", f"This {demo.name} plant is simulated, and so is all of its data."]
    lines += [f"  in {seconds // 60}:{seconds % 60:02}  {what}" for seconds, what in ahead]
    lines += ["", "Try, in another terminal:"]
    lines += [f"  {command.format(**paths)}" for command in (*model.commands, "daq events --data {data}")]
    return "\n".join([*lines, "", "Ctrl-C ends the demo" + ("." if kept else " and removes its folder."), ""])
