"""Writes a user's entry for the plant file."""

import json
from argparse import ArgumentParser, Namespace

from daq.config.web import ROLES, person_name
from daq.core.errors import InputError


def add_user(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the user, as the journal will show it")
    parser.add_argument("--role", choices=ROLES, default="viewer", help="default: viewer")


def user_entry(args: Namespace, key: str) -> str:
    """A user's entry in the plant file, up to the value of its last key."""
    try:
        name = person_name(args.name)
    except ValueError as error:
        raise InputError(str(error)) from None
    spelt = name if name.isidentifier() else json.dumps(name, ensure_ascii=False)
    return f"web:\n  users:\n    {spelt}:\n      role: {args.role}\n      {key}: "
