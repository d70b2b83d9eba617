"""The arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from datetime import tzinfo
from pathlib import Path

from daq.core.errors import InputError
from daq.core.times import iso, parse_time


def add_plant(parser: ArgumentParser) -> None:
    """Gives `args.plant`, a path."""
    parser.add_argument("plant", metavar="PLANT", type=Path, help="the plant file")


def add_data(parser: ArgumentParser) -> None:
    """Gives `args.data`, a path."""
    parser.add_argument("--data", metavar="DIR", type=Path, required=True, help="the history folder")


def add_period(parser: ArgumentParser) -> None:
    """Adds `--from` and `--to`; read them with `period`."""
    parser.add_argument(
        "--from",
        dest="start",
        metavar="TIME",
        help="the start, such as 2024-06-01 or 2024-06-01T12:30; in the site's time zone unless it has an offset",
    )
    parser.add_argument("--to", dest="end", metavar="TIME", help="the end; a date alone means 00:00 of that day")


def period(args: Namespace, zone: tzinfo) -> tuple[int | None, int | None]:
    """The times of `--from` and `--to`; None for one that was not given."""
    start, end = (None if text is None else parse_time(text, zone) for text in (args.start, args.end))
    if start is not None and end is not None and start > end:
        raise InputError(f"--from {iso(start, zone)} is after --to {iso(end, zone)}")
    return start, end


def inclusive_period(args: Namespace, zone: tzinfo) -> tuple[int | None, int | None]:
    """The same for listings, which include what is stamped exactly at `--from`; the history's periods do not."""
    start, end = period(args, zone)
    return None if start is None else start - 1, end
