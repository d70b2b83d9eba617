"""What the commands that act on the running daemon have in common."""

import json
import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from daq.cli.client import Client
from daq.core.errors import InputError
from daq.core.phrases import strip_control_characters


def logbook_client(args: Namespace) -> Client:
    """The daemon; or, if none runs on the history of `--data`, that history itself."""
    if args.url or not args.data:
        return Client.of(args)
    try:
        (client := Client.of(args)).get("session")
    except InputError:
        from daq.cli.local_client import LocalClient

        return LocalClient(args.data)
    return client


def add_end(parser: ArgumentParser, what: str) -> None:
    """Adds `--for` and `--until`, for `ending`."""
    parser.add_argument("--for", dest="length", metavar="TIME", help=f"how long {what} lasts, such as 30min or 4h")
    parser.add_argument("--until", metavar="TIME", help="or when it ends; in site time unless it has an offset")


def ending(args: Namespace, verb: str, needed: bool) -> dict[str, Any]:
    if not needed:
        refuse_unused(args, verb, length="--for", until="--until")
        return {}
    if (args.length is None) == (args.until is None):
        raise InputError(f"{verb} needs an end: either --for, as in --for 2h, or --until")
    return {"for": args.length, "until": args.until}


def refuse_unused(args: Namespace, verb: str, **spellings: str) -> None:
    """An argument that was silently ignored would leave its user believing that it took effect."""
    for name, spelling in spellings.items():
        if getattr(args, name) is not None:
            raise InputError(f"{spelling} does not go with {verb}")


def number(text: str | None) -> float:
    try:
        if math.isfinite(value := float((text or "").replace("−", "-"))):
            return value
    except ValueError:
        pass
    if text is None:
        raise InputError("give the value after the tag")
    raise InputError(
        f"'{strip_control_characters(text)}' is not a number; write it with a decimal point and no unit, as in 0.97"
    )


def print_changes(client: Client, events: Sequence[Any], as_json: bool) -> None:
    """The new state of each alarm or sensor."""
    if as_json:
        print(json.dumps(events))
        return
    for event in events:
        until = f" until {client.local(event['details']['until'])}" if "until" in event["details"] else ""
        print(f"{strip_control_characters(event['subject'])}: {event['details']['state']}{until}")


def add_earlier_time(parser: ArgumentParser) -> None:
    parser.add_argument("--at", metavar="TIME", help="an earlier time, such as 2024-06-01T07:30 (site time)")


def print_entered(what: str, outcome: Any) -> None:
    print(strip_control_characters(f"{what} entered by {outcome['by']}"))
    if "warning" in outcome:
        print(strip_control_characters(f"warning: {outcome['warning']}"), file=sys.stderr)
