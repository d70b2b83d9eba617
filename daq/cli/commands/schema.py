"""Print the plant file's JSON Schema, for editors, or its reference as Markdown."""

import json
from argparse import ArgumentParser, Namespace

from daq.catalogue import CATALOGUE
from daq.config.reference import reference
from daq.config.schema import editor_schema


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--markdown", action="store_true", help="print the reference of every key instead")


def run(args: Namespace) -> int:
    print(reference(CATALOGUE) if args.markdown else json.dumps(editor_schema(CATALOGUE), indent=1) + "\n", end="")
    return 0
