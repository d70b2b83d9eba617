"""Run recorded readings through the engine at full speed.

Without FILE it reads the plant's logfile sources. A FILE is a log for one of those sources, the output of daq export,
or the folder of another history, whose raw readings and operator actions are then replayed.

Rows that the history in DIR already holds are skipped, and rows that conflict with it are refused. Without --data
nothing is stored. A replay never notifies anyone and publishes nothing.

Examples:
  daq replay plant.yaml --data history
  daq replay plant.yaml june.csv july.csv --data history
  daq replay changed-limit.yaml history        how many alarms would the changed limit have raised?
"""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import structlog

from daq.analysis.clock import clock_warning
from daq.analysis.period import Period
from daq.cli.arguments import add_period, add_plant, inclusive_period
from daq.cli.logs import progress
from daq.core.errors import InputError, Mistake
from daq.core.times import iso
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.runtime.plants import read_plant
from daq.runtime.replay import replay
from daq.runtime.replay_inputs import choose_input
from daq.runtime.resume import is_recorded

_MOST_SKIPS_LISTED = 50
_MOST_ALARMS_LISTED = 30


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    parser.add_argument("files", metavar="FILE", nargs="*", type=Path, help="logs, exports, or one history folder")
    parser.add_argument("--data", metavar="DIR", type=Path, help="the history folder to write; without it, a trial")
    add_period(parser)
    parser.add_argument("--json", action="store_true", help="print the outcome as JSON")


def run(args: Namespace) -> int:
    engine = Engine(read_plant(args.plant))
    zone, skips = engine.plant.site.timezone, 0
    period = inclusive_period(args, zone)
    source = choose_input(engine, args.files, *period)

    def skipped(mistake: Mistake) -> None:
        nonlocal skips
        if mistake.remark:
            print(f"daq: {mistake}", file=sys.stderr)
            return
        skips += 1
        if skips <= _MOST_SKIPS_LISTED:
            structlog.get_logger().warning("left out", record=str(mistake))

    with ExitStack() as stack:
        writer = stack.enter_context(HistoryWriter(args.data, engine.plant.settings.history)) if args.data else None
        changed = writer is not None and not is_recorded(engine.plant, writer.history)
        advance = stack.enter_context(progress("replaying", source.size))
        outcome = replay(engine, source.read(advance, skipped), writer)
    if not outcome.rows and not outcome.already_held:
        raise InputError("there is no row to replay")
    if changed and outcome.already_held:
        structlog.get_logger().warning(
            "the plant file has changed, but the rows already held keep their old results",
            advice="run daq recalc, or replay into a new folder",
        )

    if args.data and outcome.first_time and outcome.last_time:
        with History(args.data) as history:
            if warning := clock_warning(engine, history, Period(outcome.first_time - 1, outcome.last_time, zone)):
                print(f"daq: {warning}", file=sys.stderr)

    recorded = _recorded_alarms(args.files[0], *period) if args.files and args.files[0].is_dir() else None
    first, last = (None if moment is None else iso(moment, zone) for moment in (outcome.first_time, outcome.last_time))
    if args.json:
        counts = {"rows": outcome.rows, "already_held": outcome.already_held, "left_out": skips, "gaps": outcome.gaps}
        print(json.dumps(counts | {"start": first, "end": last, "alarms": outcome.alarms, "recorded_alarms": recorded}))
        return 0
    print(f"{outcome.rows:,} rows {'stored' if args.data else 'replayed'}" + (f", {first} to {last}" if first else ""))
    if outcome.already_held:
        print(f"{outcome.already_held:,} rows were in the history already")
    if skips:
        print(f"{skips:,} left out as broken, repeated or out of order; the log names up to {_MOST_SKIPS_LISTED}")
    if outcome.gaps:
        gaps = f"{outcome.gaps:,} gap{'s' * (outcome.gaps != 1)}"
        print(f"{gaps} between rows, left out of totals; a logfile source's max_gap sets what counts as one")
    _print_alarms(outcome.alarms, recorded)
    if not args.data:
        print("Nothing was stored: add --data DIR to keep the results")
    return 0


def _recorded_alarms(folder: Path, start: int | None, end: int | None) -> Counter[str]:
    with History(folder) as history:
        return Counter(event.subject for event in history.events(start, end, "alarm") if event.details["annunciation"])


def _print_alarms(raised: Counter[str], recorded: Counter[str] | None) -> None:
    before = Counter[str]() if recorded is None else recorded
    count = f"{raised.total():,} alarm{'s' * (raised.total() != 1)}"
    print(f"{count} raised" + ("" if recorded is None else f", against {before.total():,} recorded"))
    names = sorted(raised.keys() | before.keys(), key=lambda name: (-abs(raised[name] - before[name]), name))
    for name in names[:_MOST_ALARMS_LISTED]:
        print(f"  {raised[name]:6,}  {name}" + ("" if recorded is None else f" (recorded: {before[name]:,})"))
    if len(names) > _MOST_ALARMS_LISTED:
        print(f"  and {len(names) - _MOST_ALARMS_LISTED:,} other alarms; --json lists all")
