"""End an agreed stop."""

from argparse import ArgumentParser, Namespace

from daq.cli.commands.accept._marking import add_mark_arguments, mark


def add_arguments(parser: ArgumentParser) -> None:
    add_mark_arguments(parser)


def run(args: Namespace) -> int:
    return mark(args, "resume")
