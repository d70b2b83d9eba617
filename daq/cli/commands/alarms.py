"""List the running daemon's alarms, or acknowledge, shelve and reset them.

NAME is an alarm, a group, the beginning of names up to a dot, a pattern, or '*' for all. `remove` takes alarms out of
service until `restore`. Where the daemon has users, set DAQ_TOKEN.

Examples:
  daq alarms
  daq alarms ack overtemp --comment "defocused loop 7"
  daq alarms ack --all
  daq alarms shelve daq.sensor.wind --for 4h --comment "cable being mended"
"""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from daq.cli.acting import add_end, ending, print_changes, refuse_unused
from daq.cli.client import Client, add_author, add_connection, author, part
from daq.cli.terminal import amount, print_table
from daq.core.alarms import PRIORITIES, VERBS
from daq.core.errors import InputError, NotFound
from daq.core.tags import matching


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("verb", nargs="?", default="list", choices=("list", *VERBS), help="default: list")
    parser.add_argument("names", nargs="*", metavar="NAME", help="which alarms")
    parser.add_argument("--all", action="store_true", help="list the normal ones too; or act on every alarm")
    parser.add_argument("--priority", choices=PRIORITIES, help="list only this priority and higher ones")
    add_end(parser, "a shelf")
    add_author(parser, "why; a shelf needs one")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_connection(parser)


def run(args: Namespace) -> int:
    if args.verb != "list":
        refuse_unused(args, args.verb, priority="--priority")
    end = ending(args, args.verb, needed=args.verb == "shelve")
    if args.verb == "list":
        return _list(Client.of(args), args)
    if args.all == bool(args.names):
        raise InputError(f"give the alarms to {args.verb}, or else --all")
    client, events = Client.of(args), []
    try:
        for name in args.names or ["*"]:
            events += client.post(f"alarms/{part(name)}/{args.verb}", author(args) | end)["events"]
    finally:  # What was done before a refusal stands, and must be told.
        print_changes(client, events, args.json)
    return 0


def _list(client: Client, args: Namespace) -> int:
    priorities = ",".join(PRIORITIES[PRIORITIES.index(args.priority) :]) if args.priority else None
    alarms = client.get("alarms", {"state": None if args.all or args.names else "abnormal", "priority": priorities})
    if args.names and not (alarms := [alarm for alarm in alarms if any(_fits(alarm, name) for name in args.names)]):
        raise NotFound(f"no alarm fits {' or '.join(args.names)}")
    if args.json:
        print(json.dumps(alarms))
    elif alarms:
        heading = "PRIORITY", "STATE", "ALARM", "SINCE", "VALUE", "DESCRIPTION", "BY"
        print_table(heading, [_row(client, alarm) for alarm in alarms])
    else:
        print("no alarms of that priority" if args.priority else "all alarms are normal")
    if not client.get("status")["scanning"]:
        raise InputError("the daemon's scans have stalled, so these states may be out of date")
    return 0


def _fits(alarm: Any, name: str) -> bool:
    parts = alarm["name"].split(".")
    return bool(matching(name, [*alarm["groups"], *(".".join(parts[: end + 1]) for end in range(len(parts)))]))


def _row(client: Client, alarm: Any) -> list[str]:
    remarks = {
        "latched": alarm["latched"],
        "no data": alarm["unknown"],
        f"until {client.local(alarm['shelved_until'])}": alarm["shelved_until"],
    }
    noted = ", ".join(remark for remark, applies in remarks.items() if applies)
    return [
        alarm["priority"],
        f"{alarm['state']} ({noted})" if noted else alarm["state"],
        alarm["name"],
        client.local(alarm["since"]),
        "" if alarm["state"] == "normal" else amount(alarm["value"], alarm["unit"]),
        alarm["description"],
        ": ".join(filter(None, (alarm["by"], alarm["comment"]))),
    ]
