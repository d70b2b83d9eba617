"""Enter an outage with its cause, or end one. The lost-electricity report counts it under that cause.

To change one, see `daq log correct` and `daq log withdraw`.

Examples:
  daq log outage "pump seal" --from 2024-06-01T10:15 --to 2024-06-01T13:00
  daq log outage "grid fault"
  daq log outage --end
"""

from argparse import ArgumentParser, Namespace
from typing import Any

from daq.cli.acting import logbook_client, print_entered, refuse_unused
from daq.cli.client import Client, add_author, add_connection, author
from daq.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("cause", nargs="?", metavar="CAUSE", help="a few words")
    parser.add_argument("--system", metavar="NAME", help="a system or a part of one; default: the only system")
    parser.add_argument("--from", dest="start", metavar="TIME", help="when it began, in site time; default: now")
    parser.add_argument("--to", metavar="TIME", help="when it ended; default: it goes on")
    parser.add_argument("--end", action="store_true", help="end the outage that goes on, now or at --to")
    add_author(parser, "a remark to go with it")
    add_connection(parser)


def run(args: Namespace) -> int:
    if not args.end and not args.cause:
        raise InputError("give the outage's cause, or --end")
    client = logbook_client(args)
    body = author(args) | {"cause": args.cause, "system": args.system, "start": args.start, "end": args.to}
    if args.end:
        refuse_unused(args, "--end", start="--from")
        outage = _going_on(client, args)
        body |= {"cause": outage["cause"], "system": outage["subject"], "start": outage["time"]}
        body |= {"end": args.to or client.get("status")["time"], "comment": args.comment or outage["comment"]}
    print_entered(f"{'end of ' if args.end else ''}outage ({body['cause']})", client.post("logbook/outage", body))
    return 0


def _going_on(client: Client, args: Namespace) -> Any:
    outages = [
        entry
        for entry in client.get("logbook", {"kind": "outage", "last": "1s"})
        if not entry["end"] and args.system in (None, entry["subject"]) and args.cause in (None, entry["cause"])
    ]
    if not outages:
        raise InputError("no such outage is going on; see: daq log list --kind outage")
    if len({(entry["subject"], entry["cause"]) for entry in outages}) > 1:
        listed = ", ".join(f"{entry['cause']!r} of {entry['subject']}" for entry in outages)
        raise InputError(f"several outages are going on ({listed}); choose one by its cause or with --system")
    return outages[-1]
