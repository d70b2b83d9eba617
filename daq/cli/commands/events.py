"""List the events and actions in the history, oldest first.

Events are what happened: alarms, links, sensors. Actions are what people and programs did. Those stamped exactly at
--from or --to are included. It works while the daemon runs.

Examples:
  daq events --data history --last 20
  daq events --data history --kind alarm,action --subject 'overtemp*' --from 2024-06-01 --json
"""

import json
import re
import sys
from argparse import ArgumentParser, Namespace
from datetime import tzinfo
from typing import Any

import structlog

from daq.cli.arguments import add_data, add_period, inclusive_period
from daq.core.errors import InputError, suggest
from daq.core.events import Action, Event
from daq.core.phrases import strip_control_characters
from daq.core.times import iso
from daq.history import History
from daq.history.log import Choice

_PLAIN = re.compile(r"[\w.:/%+-]+")
_TIMES = ("at", "start", "end", "until")
"""The details of actions that are stored as nanoseconds."""


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add_period(parser)
    parser.add_argument(
        "--kind", metavar="A,B", help="only these kinds, such as alarm, link, action (every action) or alarm.ack"
    )
    parser.add_argument("--subject", metavar="NAME", help="only about this alarm, tag, source or test; * is any text")
    parser.add_argument("--last", metavar="N", type=int, help="only the newest N")
    parser.add_argument("--json", action="store_true", help="one JSON object a line, with times in UTC")


def _subject(entry: Event | Action) -> str:
    return entry.target if isinstance(entry, Action) else entry.subject


def _shown(value: Any) -> str:
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    return strip_control_characters(
        f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    )


def _details_of(action: Action, zone: tzinfo) -> dict[str, Any]:
    details = {"by": action.by, "comment": action.comment, **action.details}
    for key in _TIMES:
        if isinstance(time := details.get(key), int):
            # A period that includes its first moment is stored as starting a nanosecond before it.
            details[key] = iso(round(time, -3), zone)
    return details


def _line(entry: Event | Action, zone: tzinfo) -> str:
    details = _details_of(entry, zone) if isinstance(entry, Action) else entry.details
    pairs = " ".join(f"{_shown(key)}={_shown(value)}" for key, value in details.items() if value not in (None, ""))
    return f"{iso(entry.time, zone)}  {_shown(entry.kind):<12} {_shown(_subject(entry)):<20} {pairs}".rstrip()


def run(args: Namespace) -> int:
    if args.last is not None and not 1 <= args.last <= sys.maxsize:
        raise InputError("--last must be a count of 1 or more")
    kinds = set((args.kind or "").replace(",", " ").split())
    with History(args.data) as history:
        zone = history.zone()
        period = inclusive_period(args, zone)
        events, actions = history.kinds(*period)
        seen = events | actions | ({"action"} if actions else set())
        # Each kind has its own index by subject, so kinds are named even when all are wanted.
        wanted = kinds or seen
        choice = Choice(events & wanted, actions if "action" in wanted else actions & wanted, args.subject or None)
        for entry in history.entries(*period, choice, args.last):
            print(json.dumps(entry.as_json()) if args.json else _line(entry, zone))
    for kind in sorted(kinds - seen):
        structlog.get_logger().warning(f"nothing of the kind '{kind}' in this period{suggest(kind, seen)}")
    return 0
