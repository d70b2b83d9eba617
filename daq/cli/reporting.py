"""The flags and the output that every report command shares."""

import io
import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from daq.catalogue import CATALOGUE
from daq.cli.arguments import add_data, add_plant
from daq.cli.logs import progress
from daq.core.errors import InputError
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.reports.frame import Document, Option, Report, render
from daq.reports.frame.catalogue import build_document
from daq.reports.frame.files import write_whole
from daq.runtime.plants import read_plant

_ENDINGS = {".json": "json", ".csv": "csv", ".html": "html", ".htm": "html", ".txt": "text"}


def add_report_arguments(parser: ArgumentParser, report: Report) -> None:
    if report.needs_plant:
        add_plant(parser)
    else:
        about = "the plant file; by default, the one that the history recorded last"
        parser.add_argument("plant", metavar="PLANT", type=Path, nargs="?", help=about)
    if report.needs_history:
        add_data(parser)
    else:
        parser.add_argument("--data", metavar="DIR", type=Path, help="the history folder")
    for option in report.all_options:
        _add_option(parser, option)
    add_output(parser)


def run_report_command(args: Namespace, report: Report) -> int:
    """Returns the exit status: 1 for a verdict other than a pass."""
    document = document_for(args, report)
    write_output(args, document)
    return int(document.verdict is not None and document.verdict.outcome != "pass")


def document_for(args: Namespace, report: Report) -> Document:
    _format(args)
    engine = Engine(read_plant(args.plant)) if args.plant else None
    given = {option.name: getattr(args, f"option {option.name}") for option in report.all_options}
    options = {name: text for name, text in given.items() if text is not None}
    with History(args.data) if args.data else nullcontext() as history:
        return build_document(CATALOGUE, report, engine, history, options, time.time_ns(), progress)


def add_output(parser: ArgumentParser) -> None:
    """Adds the flags that `write_output` reads."""
    formats = parser.add_mutually_exclusive_group()
    for name, about in (("json", "JSON"), ("csv", "one table as CSV"), ("html", "a printable page with plots")):
        formats.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=f"give {about}")
    parser.add_argument("--table", metavar="NAME", help="the table to give as CSV; by default the first")
    parser.add_argument(
        "--output",
        metavar="FILE",
        type=Path,
        help="write to a file, in the format of its ending: " + ", ".join(_ENDINGS),
    )


def write_output(args: Namespace, document: Document) -> None:
    format_name = _format(args)
    text = render(document, format_name, args.table)
    if format_name == "csv" and document.verdict and document.verdict.outcome == "not enough data":
        print(f"daq: not enough data: {document.verdict.reason}", file=sys.stderr)  # A table has no place for it.
    for caution in document.cautions if format_name != "text" or args.output else ():
        print(f"daq: {caution}", file=sys.stderr)
    if args.output:
        write_whole(args.output, text.encode())
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Only text is for the terminal, whose encoding may lack a sign; the other formats are always UTF-8.
        sys.stdout.reconfigure(encoding=None if format_name == "text" else "utf-8", errors="replace")
    sys.stdout.write(text)


def _format(args: Namespace) -> str:
    chosen: str | None = args.format or (_ENDINGS.get(args.output.suffix.lower()) if args.output else None)
    if args.table and chosen not in (None, "csv"):
        raise InputError("--table picks the table for CSV; the other formats hold every table")
    if args.output and not chosen and not args.table:
        raise InputError(f"cannot tell the format of '{args.output}': end it in .html, .json, .csv or .txt")
    return chosen or ("csv" if args.table else "text")


def _add_option(parser: ArgumentParser, option: Option) -> None:
    flag, name = f"--{option.name}", f"option {option.name}"
    about = (option.help + (f" (default: {option.default})" if option.default else "")).replace("%", "%%")
    if option.kind == "flag":
        parser.add_argument(flag, dest=name, action="store_const", const="true", help=about)
    else:
        shape = "|".join(option.choices) or (option.name if option.kind == "text" else option.kind).upper()
        parser.add_argument(flag, dest=name, metavar=shape, help=about)
