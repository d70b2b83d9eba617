"""Begin an agreed stop, which both tests leave out."""

from argparse import ArgumentParser, Namespace

from daq.cli.commands.accept._marking import add_mark_arguments, mark


def add_arguments(parser: ArgumentParser) -> None:
    add_mark_arguments(parser, "why it stops; required")


def run(args: Namespace) -> int:
    return mark(args, "pause")
