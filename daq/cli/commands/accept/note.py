"""Add a note to a test's report."""

from argparse import ArgumentParser, Namespace

from daq.cli.commands.accept._marking import add_mark_arguments, mark


def add_arguments(parser: ArgumentParser) -> None:
    add_mark_arguments(parser, "the note; required")


def run(args: Namespace) -> int:
    return mark(args, "note")
