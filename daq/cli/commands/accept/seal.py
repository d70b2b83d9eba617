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
from daq.core.times import SECOND
from daq.methods.acceptance.analysis.package.sealing import seal
from daq.methods.acceptance.reports.documents import full_report
from daq.reports.frame import render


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
        digest, evaluation = seal(setup, path, by, now, lambda found: render(full_report(found), "html"), advance)
    outcome = evaluation.verdict.outcome if evaluation.verdict else None
    if args.json:
        print(json.dumps({"file": str(path), "seal": digest, "verdict": outcome}))
    else:
        print(f"Wrote {path}\nVerdict: {outcome or 'none, since the plan names no model'}\nSeal: {digest}")
    return 0
