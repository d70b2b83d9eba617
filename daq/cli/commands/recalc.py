"""Apply a corrected calibration or formula to a past period.

The period is computed again from its raw readings under PLANT. It first shows each system's energy and coverage before
and after, and stops there with --dry-run, or if known values would become bad and --allow-blanks is not given.

Raw readings, notes and the alarm journal stay as they were; the change is journalled; and databases get the new
results. With no --to, running totals are corrected up to now. With it, later rows stay as they are, their running
totals too, and PLANT may be the file of that time: it does not become the history's current one.

If the daemon is running, it must have been reloaded with PLANT, and it does the work itself beside the scan.
Where it has users, set DAQ_TOKEN to an engineer's token.
"""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, suppress

from daq.analysis.pending import waiting_requests
from daq.cli.arguments import add_data, add_period, add_plant, inclusive_period
from daq.cli.client import Client
from daq.cli.logs import progress
from daq.cli.waiting import outcome_since, wait_for_daemon
from daq.core.actions import HISTORY_RECALC
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.core.phrases import table_lines
from daq.core.times import iso, parse_time
from daq.engine.engine import Engine
from daq.history import History, HistoryInUse, HistoryWriter
from daq.runtime import conversions, requests
from daq.runtime.effects import Effects, spell_counts
from daq.runtime.plants import read_plant
from daq.runtime.recalculation import Named, Recalculation
from daq.runtime.resume import is_recorded


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    add_data(parser)
    add_period(parser)
    parser.add_argument("--by", metavar="NAME", help="who answers for the correction; needed unless --dry-run")
    parser.add_argument("--comment", metavar="TEXT", default="", help="what was wrong")
    parser.add_argument("--dry-run", action="store_true", help="only show what would change")
    parser.add_argument("--allow-blanks", action="store_true", help="go on although known values become bad")


def run(args: Namespace) -> int:
    if not args.by and not args.dry_run:
        raise InputError("give --by NAME: who answers for the correction")
    engine = Engine(read_plant(args.plant))
    zone = engine.plant.site.timezone
    start, end = inclusive_period(args, zone)
    with ExitStack() as stack:
        history, writer = stack.enter_context(History(args.data)), None
        if not args.dry_run:
            with suppress(HistoryInUse):
                writer = stack.enter_context(HistoryWriter(args.data))
            if writer:
                requests.settle(writer, progress)
            else:
                client = _daemon(args, engine, history)
        trial = Recalculation(history, start, end, named=Named(engine.plant))
        effects = requests.effects_of(trial, progress)
        _print_effects(effects, engine, history)
        conversions.check_recalculation(engine, history, start, end)
        if closed := end is not None and effects.end < (history.last_time() or 0):
            print("Later rows stay as they are, so their running totals lack this change; reports have it")
        if args.dry_run:
            requests.warn_of_totals(trial.event(0, Action(0, HISTORY_RECALC, "history", "")))
            print("Nothing was changed: this was a dry run")
            return 0
        if not args.allow_blanks:
            effects.refuse_blanks("--allow-blanks")
        if writer:
            details = {"start": start, "end": end, "allow_blanks": True}
            request = Action(requests.now(), HISTORY_RECALC, "history", args.by, args.comment, details)
            requests.ask_for_recalculation(writer, engine, request, closed)
            outcome = requests.settle(writer, progress)[-1]
        else:
            outcome = _ask_the_daemon(args, client, history, start, end)
    print(f"{outcome.details['rows']:,} rows recalculated, up to {iso(parse_time(outcome.details['end']), zone)}")
    return 0


def _print_effects(effects: Effects, engine: Engine, history: History) -> None:
    zone = engine.plant.site.timezone
    print(f"{effects.rows:,} rows, {iso(effects.start, zone)} to {iso(effects.end, zone)}")
    rows = [["System", "Energy before", "after", "Coverage before", "after"]]
    for name, pair in effects.energy.items():
        energies = [
            f"{each.kwh:,.{0 if abs(each.kwh) >= 1000 else 1}f} kWh" if each.covered else "none" for each in pair
        ]
        rows.append([name, *energies, *(f"{100 * effects.coverage(each):.1f} %" for each in pair)])
    if effects.energy:
        print("\n".join(table_lines(rows, right=range(1, 5))))
    print(
        f"New values for {spell_counts(effects.changed)}" if effects.changed else "No point or signal gets new values"
    )
    if effects.blanked:
        print(f"Known values become bad for {spell_counts(effects.blanked)}")
    for tag, info in history.seen_by(engine.infos).tags().items():
        name, was, _ = tag.rpartition(".was_")
        if was and name in effects.changed:
            then, now = info.unit or "no unit", engine.infos[name].unit
            print(f"{name} was once in {then}; in this period all its readings count as {now}")


def _daemon(args: Namespace, engine: Engine, history: History) -> Client:
    try:
        client = Client.of(args)
    except InputError:
        raise InputError(f"{args.data} is in use by another command; try again when that has ended") from None
    if not is_recorded(engine.plant, history):
        raise InputError(f"the daemon on {args.data} runs another plant than {args.plant}; reload it with SIGHUP first")
    return client


def _ask_the_daemon(args: Namespace, client: Client, history: History, start: int | None, end: int | None) -> Event:
    period = {"from": None if start is None else iso(start + 1), "to": None if end is None else iso(end)}
    since = history.position()
    by = client.post("recalculations", {"by": args.by, "comment": args.comment, "allow_blanks": True, **period})["by"]

    def unfinished() -> bool:
        return any((each.kind, each.by) == (HISTORY_RECALC, by) for each in waiting_requests(history))

    wait_for_daemon(history, unfinished)
    return outcome_since(history, since, HISTORY_RECALC)
