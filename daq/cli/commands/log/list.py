"""Show the logbook, oldest first."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from daq.cli.arguments import add_period
from daq.cli.client import Client, add_connection
from daq.cli.terminal import amount, print_table


def add_arguments(parser: ArgumentParser) -> None:
    add_period(parser)
    parser.add_argument("--kind", choices=("remark", "status", "outage", "reading"), help="only this kind")
    parser.add_argument("--last", metavar="N", type=int, default=200, help="only the latest N; default: 200")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_connection(parser)


def run(args: Namespace) -> int:
    client = Client.of(args)
    entries = client.get("logbook", {"from": args.start, "to": args.end, "kind": args.kind, "limit": args.last})[::-1]
    if args.json:
        print(json.dumps(entries))
    elif entries:
        rows = [[client.local(e["time"]), e["kind"], _what(client, e), e["by"], e["comment"]] for e in entries]
        print_table(("TIME", "KIND", "WHAT", "BY", "COMMENT"), rows)
    else:
        print("no entries")
    return 0


def _what(client: Client, entry: Any) -> str:
    if entry["kind"] == "outage":
        end = f"until {client.local(entry['end'])}" if entry["end"] else "not ended"
        return f"{entry['subject']}: {entry['cause']}, {end}"
    if entry["kind"] == "reading":
        units = {signal["tag"]: signal["unit"] for signal in client.plant["manual_signals"]}
        return f"{entry['subject']} = {amount(entry['value'], units.get(entry['subject'], ''))}"
    return str(entry["subject"])
