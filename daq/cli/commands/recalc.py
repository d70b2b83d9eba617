"""Apply a corrected calibration or formula to a past period.

The period is computed again from its raw readings under PLANT. Raw readings, notes and the alarm journal stay as they
were; the change is journalled; and databases get the new results. With no --to, running totals are corrected up to now.
With it, later rows stay as they are, their running totals too.

If the daemon is running, it must have been reloaded with PLANT, and it does the work itself beside the scan.
Where it has users, set DAQ_TOKEN to an engineer's token.
"""

import time
from argparse import ArgumentParser, Namespace

import structlog

from daq.cli.arguments import add_data, add_period, add_plant, inclusive_period
from daq.cli.client import Client
from daq.cli.logs import progress
from daq.core.actions import HISTORY_RECALC
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import MILLISECOND, iso, parse_time
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.history.errors import HistoryInUse
from daq.runtime.plants import read_plant
from daq.runtime.recalculation import Recalculation, count_as_done, waiting_requests
from daq.runtime.resume import is_recorded, record_plant, resume

_SECONDS_BETWEEN_LOOKS = 0.25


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
            request = Action(now, HISTORY_RECALC, "history", args.by, args.comment, {"start": start, "end": end})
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
    try:
        client = Client.of(args)
    except InputError:
        raise InputError(f"{args.data} is in use by another command; try again when that has ended") from None
    period = {"from": None if start is None else iso(start + 1), "to": None if end is None else iso(end)}
    since, zone = history.position(), engine.plant.site.timezone
    by = client.post("recalculations", {"by": args.by, "comment": args.comment, **period})["by"]
    structlog.get_logger().info("the daemon is recalculating; it goes on if you stop waiting")
    asked = HISTORY_RECALC, by, {"start": start, "end": end}
    while any((each.kind, each.by, each.details) == asked for each in waiting_requests(history)):
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        try:
            client.get("session")
        except InputError:
            raise InputError("the daemon has stopped; it takes the recalculation up at its next start") from None
    # Requests are served in turn, so others' outcomes may lie beside this one.
    outcomes = [event for _, event in history.events_after(since, ("history", "daemon"))[0]]
    for event in outcomes:
        if (event.subject, event.details.get("by"), event.details.get("comment")) == ("recalculated", by, args.comment):
            print(f"{event.details['rows']:,} rows recalculated, up to {iso(parse_time(event.details['end']), zone)}")
            return 0
    causes = [event.details["cause"] for event in outcomes if event.subject == "recalculation-failed"]
    raise InputError(f"the recalculation failed: {causes[-1] if causes else 'see the log of the daemon'}")
