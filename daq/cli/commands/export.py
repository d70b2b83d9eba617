"""Write a period of the history as CSV or Parquet.

The first column is `time`, in UTC; then comes a column for each tag, in its standard unit. A bad value is an empty
cell. Rows stamped exactly at --from or --to are included. It works while the daemon runs.

Examples:
  daq export --data history --tags dni,field.power --from 2024-06-01 --to 2024-06-02 > day.csv
  daq export --data history --tags 'field.*' --interval 1h --output year.parquet
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import structlog

from daq.analysis.pending import under_way_warning
from daq.analysis.period import Period
from daq.cli.arguments import add_data, add_period, inclusive_period, period
from daq.cli.logs import progress
from daq.core.drafts import drafted
from daq.core.errors import InputError
from daq.core.times import MILLISECOND, iso, parse_duration
from daq.history import History
from daq.history.database import FILE_NAME
from daq.history.export import Piece, Table, choose_tags, csv_text, interval_table, row_table, write_parquet


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument(
        "--tags", metavar="A,B", action="append", help="tags, or patterns such as 'field.*.outlet' (default: all)"
    )
    add_period(parser)
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--interval",
        metavar="DURATION",
        help="a row for each interval, such as 10min or 1d, stamped with its end: mean, minimum, maximum and coverage",
    )
    source.add_argument("--raw", action="store_true", help="the readings as delivered, rejected ones too, with quality")
    parser.add_argument(
        "--quality", action="store_true", help="add each value's quality; with --interval, the uncertain share"
    )
    parser.add_argument("--output", metavar="FILE", type=Path, help="write to a file; Parquet if it ends in .parquet")


def _table(history: History, args: Namespace) -> Table:
    patterns = None if args.tags is None else " ".join(args.tags).replace(",", " ").split()
    if patterns == []:
        raise InputError("--tags names no tag; leave it out to export them all")
    tags = choose_tags(history, patterns, args.raw)
    if args.interval is None:
        return row_table(history, tags, *inclusive_period(args, history.zone()), raw=args.raw, quality=args.quality)
    if (interval := parse_duration(args.interval)) < MILLISECOND:
        raise InputError("--interval must be at least 1ms")
    return interval_table(history, tags, *period(args, history.zone()), interval, quality=args.quality)


def _watched(table: Table, reached: int, advance: Callable[[int], object], history: History) -> Iterator[Piece]:
    empty = True
    for piece in table.pieces:
        yield piece
        advance(int(piece.times[-1]) - reached)
        reached, empty = int(piece.times[-1]), False
    if empty:
        first, last = history.first_time(), history.last_time()
        held = {} if first is None or last is None else {"first_row": iso(first), "last_row": iso(last)}
        structlog.get_logger().warning("no rows in this period", **held)


def _write_file(table: Table, path: Path) -> None:
    """A file appears whole or not at all, so a failed export leaves an earlier one as it was."""
    if path.name.startswith(FILE_NAME):
        raise InputError(f"{path} is named like a history's own files; choose another name")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "its folder does not exist")
        )
    in_place = path.is_symlink() or (path.exists() and not path.is_file())
    with nullcontext(path) if in_place else drafted(path) as draft:
        if path.suffix.lower() == ".parquet":
            write_parquet(table, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.writelines(csv_text(table))


def run(args: Namespace) -> int:
    with History(args.data) as history:
        table = _table(history, args)
        (start, end), (first, last) = period(args, history.zone()), history.extent() or (0, 0)
        first, last = first if start is None else max(first, start), last if end is None else min(last, end)
        if unfinished := under_way_warning(history, Period(first, last, history.zone())):
            print(f"daq: {unfinished}", file=sys.stderr)
        with progress("exporting", max(last - first, 1)) as advance:
            table = replace(table, pieces=_watched(table, first, advance, history))
            if args.output:
                _write_file(table, args.output)
            else:
                sys.stdout.writelines(csv_text(table))
    return 0
