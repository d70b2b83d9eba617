"""Take a sensor out of service, give it a substitute value, or list those that are.

Both need an end, at which the sensor comes back by itself. A substitute is in the standard unit, and is never shown as
good. Where the daemon has users, set DAQ_TOKEN.

Examples:
  daq sensors
  daq sensors remove pyr_a.dni --for 20min --comment "cleaning"
  daq sensors substitute wind 3.5 --until 2024-06-03T08:00 --comment "anemometer sent away"
  daq sensors restore pyr_a.dni
"""

import json
from argparse import ArgumentParser, Namespace

from daq.cli.acting import add_end, ending, number, print_changes, refuse_unused
from daq.cli.client import Client, add_author, add_connection, author, part
from daq.cli.terminal import amount, print_table
from daq.core.errors import InputError

_VERBS = "list", "remove", "substitute", "restore"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("verb", nargs="?", default="list", choices=_VERBS, help="default: list")
    parser.add_argument("tag", nargs="?", metavar="TAG", help="the sensor's point")
    parser.add_argument("value", nargs="?", metavar="VALUE", help="the substitute")
    add_end(parser, "it")
    add_author(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_connection(parser)


def run(args: Namespace) -> int:
    body = ending(args, args.verb, needed=args.verb in ("remove", "substitute"))
    if args.verb == "list":
        refuse_unused(args, "list", tag="TAG")
        return _list(Client.of(args), args)
    if not args.tag:
        raise InputError(f"give the tag of the sensor to {args.verb}")
    if args.verb == "substitute":
        body["value"] = number(args.value)
    else:
        refuse_unused(args, args.verb, value="VALUE")
    client = Client.of(args)
    events = client.post(f"sensors/{part(args.tag)}/{args.verb}", author(args) | body)["events"]
    print_changes(client, events, args.json)
    return 0


def _list(client: Client, args: Namespace) -> int:
    found = client.get("sensors")
    rows = [
        [
            *(each["tag"], each["state"], amount(each["value"], each["unit"])),
            *(client.local(each["since"]), client.local(each["until"]), each["by"], each["comment"]),
        ]
        for each in found
    ]
    if args.json:
        print(json.dumps(found))
    elif rows:
        print_table(("SENSOR", "STATE", "VALUE", "SINCE", "UNTIL", "BY", "COMMENT"), rows)
    else:
        print("all sensors are in service")
    return 0
