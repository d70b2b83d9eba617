"""Run recorded readings through the engine at full speed.

Without FILE it reads the plant's logfile sources. A FILE is a log for one of those sources, the output of daq export,
or the folder of another history, whose raw readings and operator actions are then replayed.

Logs may come in any order, also while the daemon runs: older periods and gaps are filled in, and the totals after them
are computed again. Rows that the history in DIR already holds are skipped, and rows that conflict with it are refused.
Without --data nothing is stored. A replay never notifies anyone and publishes nothing.

Examples:
  daq replay plant.yaml --data history
  daq replay plant.yaml june.csv july.csv --data history
  daq replay plant.yaml other --data history   merge another history into this one
  daq replay changed-limit.yaml history        how many alarms would the changed limit have raised?
"""

import json
import os
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path

import structlog

from daq.cli.arguments import add_period, add_plant, inclusive_period
from daq.cli.client import add_author, author
from daq.cli.logs import progress
from daq.cli.waiting import outcome_since, wait_for_daemon
from daq.core.actions import HISTORY_BACKFILL
from daq.core.block import Block
from daq.core.errors import InputError, Mistake
from daq.core.events import Action
from daq.core.times import iso
from daq.engine.engine import Engine
from daq.history import History, HistoryInUse, HistoryWriter
from daq.history.database import FILE_NAME
from daq.runtime import backfill
from daq.runtime.backfill import Asker
from daq.runtime.plants import read_plant
from daq.runtime.replay import Outcome, replay, without_changes_of_history
from daq.runtime.replay_inputs import Steps, choose_input
from daq.runtime.resume import is_recorded
from daq.web import address

_MOST_SKIPS_LISTED = 50
_MOST_ALARMS_LISTED = 30


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    parser.add_argument("files", metavar="FILE", nargs="*", type=Path, help="logs, exports, or one history folder")
    parser.add_argument("--data", metavar="DIR", type=Path, help="the history folder to write; without it, a trial")
    add_period(parser)
    parser.add_argument("--fill-gaps", action="store_true", help="leave out rows that conflict, and take the others")
    add_author(parser, "why older rows are added, for the journal")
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

    asker = Asker(**author(args), fill_gaps=args.fill_gaps)

    def steps() -> Generator[tuple[Block, list[Action]], None, None]:
        with progress("replaying", source.size) as advance:
            yield from source.read(advance, skipped)

    with ExitStack() as stack:
        reading = stack.enter_context(closing(steps()))
        try:
            writer = stack.enter_context(HistoryWriter(args.data)) if args.data else None
        except HistoryInUse:
            if not (args.data / address.FILE_NAME).exists():
                raise
            changed, outcome = False, _beside_the_daemon(args.data, engine, reading, asker)
        else:
            changed = writer is not None and not is_recorded(engine.plant, writer.history)
            if writer and not changed:
                # The retention of another plant file counts only once that has stored the newest rows.
                writer.configure(engine.plant.settings.history)
            outcome = replay(engine, reading, writer, asker, progress)
    if not (outcome.rows or outcome.already_held or outcome.dropped or outcome.conflicting):
        raise InputError("there is no row to replay")
    if changed and outcome.already_held:
        structlog.get_logger().warning(
            "the plant file has changed, but the rows already held keep their old results",
            advice="run daq recalc, or replay into a new folder",
        )

    if outcome.clock_warning:
        print(f"daq: {outcome.clock_warning}", file=sys.stderr)

    whole_history = args.files and args.files[0].is_dir() and not (outcome.already_held or outcome.conflicting)
    recorded = _recorded_alarms(args.files[0], *period) if whole_history else None
    first, last = (None if moment is None else iso(moment, zone) for moment in (outcome.first_time, outcome.last_time))
    if args.json:
        counts = {"rows": outcome.rows, "already_held": outcome.already_held, "left_out": skips, "gaps": outcome.gaps}
        counts |= {"back_filled": outcome.back_filled, "dropped": outcome.dropped, "conflicting": outcome.conflicting}
        print(json.dumps(counts | {"start": first, "end": last, "alarms": outcome.alarms, "recorded_alarms": recorded}))
        return 0
    rows = f"{outcome.rows:,} row{'s' * (outcome.rows != 1)}"
    print(f"{rows} {'stored' if args.data else 'replayed'}" + (f", {first} to {last}" if first else ""))
    if outcome.back_filled:
        print(f"{outcome.back_filled:,} of them went before the history's last row")
    if outcome.dropped:
        print(f"{outcome.dropped:,} rows were not taken: retention has left only roll-ups of their period")
    if outcome.conflicting:
        print(f"{outcome.conflicting:,} rows were not taken: the history has other readings for their time")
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


def _beside_the_daemon(folder: Path, engine: Engine, steps: Steps, asker: Asker) -> Outcome:
    if (folder / FILE_NAME).stat().st_uid != os.geteuid():
        raise InputError(f"the daemon could not take rows from this user; run the command as the owner of {folder}")
    with History(folder) as history:
        if backfill.batches(folder):
            wait_for_daemon(history, lambda: bool(backfill.batches(folder)))
        since = history.position()
        older = backfill.sort_out(history, engine, without_changes_of_history(steps), asker, daemon=True)
        if older.batch:
            wait_for_daemon(history, older.batch.exists)
            outcome_since(history, since, HISTORY_BACKFILL)
        outcome = Outcome.of(older, history)
        outcome.check_clock(engine, history)
        return outcome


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
