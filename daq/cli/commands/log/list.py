"""Show the logbook, oldest first. An entry that was corrected or withdrawn says so."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from daq.cli.acting import logbook_client
from daq.cli.arguments import add_period
from daq.cli.client import Client, add_connection
from daq.cli.commands.log._readings import reading_text
from daq.cli.terminal import print_table


def add_arguments(parser: ArgumentParser) -> None:
    add_period(parser)
    parser.add_argument("--kind", choices=("remark", "status", "outage", "reading", "level"), help="only this kind")
    parser.add_argument("--last", metavar="N", type=int, default=200, help="only the latest N; default: 200")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--ids", action="store_true", help="show the IDs by which entries are corrected and withdrawn")
    parser.add_argument("--struck", action="store_true", help="with --json: also struck-out entries, and levels")
    add_connection(parser)


def run(args: Namespace) -> int:
    client = logbook_client(args)
    query = {"from": args.start, "to": args.end, "kind": args.kind, "limit": args.last}
    whole = {"struck": "true", "levels": "true"} if args.struck or not args.json else {}
    entries = client.get("logbook", query | whole)[::-1]
    if args.json:
        print(json.dumps(entries))
    elif entries:
        rows = [[e["id"] if args.ids else "", *_cells(client, e)] for e in entries]
        print_table(("ID", "TIME", "KIND", "WHAT", "BY", "COMMENT", "STRUCK OUT"), rows)
    else:
        print("no entries")
    return 0


def _cells(client: Client, entry: Any) -> list[str]:
    what = [client.local(entry["time"]), entry["kind"], _what(client, entry)]
    return [*what, entry["by"], entry["comment"], _strike(client, entry)]


def _strike(client: Client, entry: Any) -> str:
    if not (strike := entry["struck"]):
        return ""
    who = f"by {strike['by']} at {client.local(strike['time'])}"
    return f"withdrawn {who}: {strike['comment']}" if strike["withdrawn"] else f"corrected {who}"


def _what(client: Client, entry: Any) -> str:
    if entry["kind"] == "outage":
        end = f"until {client.local(entry['end'])}" if entry["end"] else "not ended"
        return f"{entry['subject']}: {entry['cause']}, {end}"
    if entry["kind"] == "reading":
        return reading_text(client, entry["subject"], entry["value"])
    return f"{entry['subject']}: {entry['level']}" if entry["kind"] == "level" else str(entry["subject"])
