"""Write a stopped test as one archive, from which the other party can compute it again.

It holds the raw readings, the frozen plant file, the model, the notes, the results, the report and checksums. It prints
the seal: give that to the other party apart from the archive.
"""

import json
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from daq.cli.client import author
from daq.cli.commands.accept._choosing import add_choice, chosen
from daq.cli.logs import progress
from daq.core.phrases import strip_control_characters
from daq.core.times import SECOND
from daq.methods.acceptance.reports.packages import seal_test


def add_arguments(parser: ArgumentParser) -> None:
    add_choice(parser)
    parser.add_argument("--output", metavar="FILE", type=Path, help="the archive; by default TEST.zip")
    parser.add_argument("--by", metavar="NAME", help="who seals it; by default your login")
    parser.add_argument("--json", action="store_true", help="give JSON")
    parser.set_defaults(comment="")


def run(args: Namespace) -> int:
    with chosen(args) as setup, progress("sealing", setup.period.length) as advance:
        path = args.output or Path(f"{setup.test.name if setup.test else 'test'}.zip")
        now, by = time.time_ns() // SECOND * SECOND, author(args)["by"]
        sealed = seal_test(setup, path, by, now, advance)
    if args.json:
        print(json.dumps(sealed))
    else:
        lines = [f"Wrote {path}", f"Verdict: {sealed['verdict'] or 'none, since the plan names no model'}"]
        lines += [*(f"Warning: {text}" for text in sealed["warnings"]), f"Seal: {sealed['seal']}"]
        print("\n".join(map(strip_control_characters, lines)))
    return 0
