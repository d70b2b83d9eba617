"""Compute a sealed test again from its raw readings, and name any difference or altered file.

It needs nothing but the archive. It ends with status 0 if nothing differs, whatever the test's verdict, and 1 if
something does. Where a method has been corrected since the sealing, today's figure is shown beside the sealed one.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from daq.catalogue import CATALOGUE
from daq.cli.logs import progress
from daq.core.phrases import strip_control_characters
from daq.methods.acceptance.analysis.package.verifying import Verification
from daq.methods.acceptance.reports.packages import verify_package
from daq.reports.frame.wording import software

_STEPS = 10_000


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("package", metavar="FILE", type=Path, help="the archive from daq accept seal")
    parser.add_argument("--seal", metavar="HEX", help="the seal that you were given apart from the archive")
    parser.add_argument("--report", metavar="FILE", type=Path, help="write the report as computed here, as HTML")
    parser.add_argument("--json", action="store_true", help="give JSON")


def run(args: Namespace) -> int:
    with progress("verifying", _STEPS) as advance:
        found = verify_package(
            CATALOGUE, args.package, args.seal, args.report, lambda share: advance(round(share * _STEPS))
        )
    if args.json:
        print(json.dumps(found.describe(args.seal is not None)))
    else:
        print("\n".join(map(strip_control_characters, _lines(found, args.seal is not None))))
    return int(bool(found.differences))


def _lines(found: Verification, seal_given: bool) -> list[str]:
    lines = []
    if about := found.manifest:
        lines.append(f"Test {about.test}, sealed by {about.by} at {about.sealed} with {about.software}")
        if about.software != software():
            lines.append(f"This is {software()}. If results differ, try the release that sealed it.")
    lines.append(f"Seal: {found.seal}")
    if found.corrections and found.sealed_verdict:
        lines.append(f"Verdict as sealed: {found.sealed_verdict['outcome']}. {found.sealed_verdict['reason']}")
    if found.verdict:
        lines.append(f"Verdict as computed here: {found.verdict['outcome']}. {found.verdict['reason']}")
    lines += [f"Warning: {text}" for text in found.warnings]
    if found.corrections:
        lines.append("Methods have been corrected since it was sealed, and give other figures:")
        lines += [f"  {correction}" for correction in found.corrections]
    if found.differences:
        return [*lines, "NOT VERIFIED:", *(f"  {difference}" for difference in found.differences)]
    if found.corrections:
        lines.append(f"Verified as sealed: no file was altered, and its {found.rows:,} rows were computed again.")
    else:
        lines.append(f"Verified: {found.rows:,} rows give the sealed results, and no file was altered.")
    return lines if seal_given else [*lines, "Compare the seal with the one that you were given, or pass it as --seal."]
