"""Check that nothing in the history is damaged.

It checks the file's structure and the checksum of every record, changes nothing, and works while the daemon runs.
The exit status is 1 when something is damaged.
"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from datetime import UTC, tzinfo

from daq.cli.arguments import add_data
from daq.cli.logs import progress
from daq.history import History
from daq.history.errors import HistoryError
from daq.history.integrity import verify


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)


def run(args: Namespace) -> int:
    found = verify(args.data, progress)
    zone: tzinfo = UTC
    with suppress(HistoryError), History(args.data, log_damage=False) as history:
        zone = history.zone()
    for damage in found:
        print(f"Damaged: {damage.in_words(zone)}")
    if found:
        print(f"The history in {args.data} is damaged. Damaged values read as bad; a backup may still have them.")
        return 1
    print(f"The history in {args.data} is sound.")
    return 0
