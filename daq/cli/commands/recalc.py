"""Apply a corrected calibration or formula to a past period.

The period is computed again from its raw readings under PLANT. Raw readings, notes and the alarm journal stay as they
were; the change is journalled; and databases get the new results. With no --to, running totals are corrected up to now.
With it, later rows stay as they are, their running totals too.

If the daemon is running, it must have been reloaded with PLANT, and it does the work itself beside the scan.
"""

import time
from argparse import ArgumentParser, Namespace

from daq.cli.arguments import add_data, add_period, add_plant, inclusive_period
from daq.cli.logs import progress
from daq.config.loader import read_plant
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import MILLISECOND, iso
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.history.errors import HistoryInUse
from daq.runtime.recalculation import ACTION, Recalculation, count_as_done
from daq.runtime.resume import is_recorded, record_plant, resume


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    add_data(parser)
    add_period(parser)
    parser.add_argument("--by", metavar="NAME", required=True, help="who answers for the correction")
    parser.add_argument("--comment", metavar="TEXT", default="", help="what was wrong")


def run(args: Namespace) -> int:
    engine = Engine(read_plant(args.plant))
    zone = engine.plant.site.timezone
    start, end = inclusive_period(args, zone)
    with History(args.data) as history:
        work = Recalculation(engine.plant, history, start, end)
        try:
            writer = HistoryWriter(args.data, engine.plant.settings.history)
        except HistoryInUse:
            return _ask_the_daemon(args, engine, history, start, end)
        with writer, progress("recalculating", work.extent[1] - work.extent[0]) as advance:
            resume(engine, history)
            record_plant(writer, engine)
            now = time.time_ns() // MILLISECOND * MILLISECOND
            request = Action(now, ACTION, "history", args.by, args.comment, {"start": start, "end": end})
            writer.append(actions=[request], state=engine.save())
            reached = work.extent[0]
            for results in work.pieces():
                work.store(writer, results)
                advance(int(results.times[-1]) - reached)
                reached = int(results.times[-1])
            work.hand_over(engine)
            writer.append(events=[work.event(now, request)], state=engine.save())
            count_as_done(writer.store, request)
            writer.finish()
    print(f"{work.rows:,} rows recalculated, up to {iso(reached, zone)}")
    return 0


def _ask_the_daemon(args: Namespace, engine: Engine, history: History, start: int | None, end: int | None) -> int:
    if not is_recorded(engine.plant, history):
        raise InputError(f"the daemon on {args.data} runs another plant than {args.plant}; reload it with SIGHUP first")
    raise InputError(f"{args.data} is in use; stop the daemon first")
