"""Enter a hand-taken reading, such as a mirror's cleanliness.

TAG is a signal with `manual` in the plant file, and VALUE is in its standard unit; a share may be written as 96.2%.
With --at, the history is recalculated from that time, and a reading that was taken in that minute is struck out.

Example:
  daq log reading cleanliness 96.2% --at 2024-06-01T07:30 --comment "mean of 40 spots"
"""

from argparse import ArgumentParser, Namespace

from daq.cli.acting import add_earlier_time, logbook_client, print_entered
from daq.cli.client import add_author, add_connection, author, part
from daq.cli.commands.log._readings import reading_text, reading_value


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("tag", metavar="TAG", help="the signal")
    parser.add_argument("value", metavar="VALUE", help="what was read")
    add_earlier_time(parser)
    add_author(parser, "how it was taken")
    add_connection(parser)


def run(args: Namespace) -> int:
    client = logbook_client(args)
    value = reading_value(client, args.tag, args.value)
    outcome = client.post(f"readings/{part(args.tag)}", author(args) | {"value": value, "at": args.at})
    print_entered(reading_text(client, args.tag, value), outcome)
    return 0
