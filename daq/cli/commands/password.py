"""Make a password's hash, for a user of the dashboard.

It asks for the password twice, or reads one line from standard input. With NAME it prints an entry to paste into the
plant file; without, only the hash. Reload the daemon afterwards.

Example:
  daq password ana --role operator
"""

import getpass
import sys
from argparse import ArgumentParser, Namespace

from daq.cli.users import add_user, user_entry
from daq.core.errors import InputError
from daq.web.credentials import LONGEST_PASSWORD, SHORTEST_PASSWORD, hash_password


def add_arguments(parser: ArgumentParser) -> None:
    add_user(parser)


def run(args: Namespace) -> int:
    entry = user_entry(args, "password_hash") if args.name is not None else ""
    try:
        password = getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline(2 * LONGEST_PASSWORD)
        password = password.removeprefix("\ufeff").rstrip("\r\n")
        password.encode()
        if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
            raise InputError(f"a password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} characters")
        if sys.stdin.isatty() and getpass.getpass("Again: ") != password:
            raise InputError("the two passwords differ")
    except (EOFError, UnicodeError):
        raise InputError("no password could be read; it must be text in UTF-8") from None
    print(entry + hash_password(password))
    return 0
