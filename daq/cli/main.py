"""Finds the command that was asked for, runs it, and turns errors into messages and exit statuses."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from daq.cli.finding import Entry, commands_in
from daq.core.errors import FileMistakes, InputError

_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _add_commands(
    parser: argparse.ArgumentParser, entries: Mapping[str, Entry], words: Sequence[str]
) -> argparse.Namespace | None:
    """Returns the arguments of the command that `words` name, if they name one."""
    choices = parser.add_subparsers(metavar="COMMAND", required=True)
    # The others' help is needed only to list them, or to say that a word is none of them.
    for name, entry in ({words[0]: entries[words[0]]} if words and words[0] in entries else entries).items():
        text = entry.help()
        summary = text.partition("\n")[0].replace("%", "%%")
        command = choices.add_parser(
            name, help=summary, description=text, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if not words or words[0] != name:
            continue
        found = entry.load()
        if isinstance(found, dict):
            return _add_commands(command, found, words[1:])
        found.add_arguments(command)
        command.set_defaults(run_command=found.run)
        # Unlike plain parsing, this lets files come after flags: daq replay plant.yaml --data DIR log.csv
        return command.parse_intermixed_args(words[1:])
    return None


@contextmanager
def _loading() -> Iterator[None]:
    """Modules last as long as the program, so the garbage collector need not search them again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The arrays are small, so BLAS threads would only cost start-up time and idle CPU.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With a heap of its own, Arrow would hold tens of MB that numpy cannot use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names and comments can hold any letter, whatever the locale.
        encoding = "utf-8" if sys.stdout.encoding.lower() in ("ascii", "ansi_x3.4-1968") else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="daq",
        description="Data acquisition, alarms and performance testing for solar-thermal plants. Try: daq demo",
        epilog="Exit status: 0 done, 1 a test or check did not pass, 2 bad input or usage.",
    )
    if "--version" in words:
        from importlib.metadata import version

        parser.add_argument("--version", action="version", version=f"heliodaq {version('heliodaq')}")
    with _loading() if argv is None else nullcontext():
        args = _add_commands(parser, commands_in("daq.cli.commands", Path(__file__).parent / "commands"), words)
    args = args or parser.parse_args(words or ["--help"])

    from daq.cli.logs import configure_logging
    from daq.runtime.interpreter import keep_freed_memory

    configure_logging()
    if argv is None:
        keep_freed_memory()
    try:
        status: int = args.run_command(args)
        sys.stdout.flush()
    except FileMistakes as error:
        print(error, file=sys.stderr)
        return 2
    except BrokenPipeError:
        # Python flushes standard output again at exit, which would print a second error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (InputError, OSError) as error:
        print(f"daq: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status
