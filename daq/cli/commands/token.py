"""Make a token for a program or the command line, and its hash for the plant file.

The first line is the token. It is stored nowhere, so keep it: commands read it from DAQ_TOKEN, and programs send it as
`Authorization: Bearer TOKEN`. The rest goes into the plant file. Reload the daemon afterwards.

Example:
  daq token prometheus --role viewer
"""

from argparse import ArgumentParser, Namespace

from daq.cli.users import add_user, user_entry
from daq.web.credentials import hash_token, new_token


def add_arguments(parser: ArgumentParser) -> None:
    add_user(parser)


def run(args: Namespace) -> int:
    entry, token = "token_hash: " if args.name is None else user_entry(args, "token_hash"), new_token()
    print(f"DAQ_TOKEN={token}\n\n{entry}{hash_token(token)}")
    return 0
