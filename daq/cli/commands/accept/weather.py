"""Export a test's measured weather as a weather file for NREL's System Advisor Model (SAM).

SAM takes only whole years, so the file has no sun outside the test. Whatever was not measured is named on standard
error, with what stands in for it.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from daq.cli.arguments import add_period
from daq.cli.commands.accept._choosing import add_choice, chosen
from daq.core.times import parse_duration
from daq.methods.acceptance.analysis.choosing import with_frozen_results
from daq.methods.acceptance.analysis.weather import QUANTITIES, sam_weather
from daq.reports.frame.files import write_whole


def add_arguments(parser: ArgumentParser) -> None:
    add_choice(parser)
    add_period(parser)
    parser.add_argument("--step", metavar="DURATION", default="10min", help="1min to 1h (default: 10min)")
    for name, quantity in QUANTITIES.items():
        parser.add_argument(f"--{name}", metavar="TAG", help=f"the tag for SAM's column '{quantity.heading}'")
    parser.add_argument("--output", metavar="FILE", type=Path, help="write to a file")


def run(args: Namespace) -> int:
    tags = {name: tag for name in QUANTITIES if (tag := getattr(args, name))}
    with chosen(args) as stored, with_frozen_results(stored, list(tags.values())) as setup:
        weather = sam_weather(setup, parse_duration(args.step), tags)
    if args.output:
        write_whole(args.output, weather.text.encode())
    else:
        sys.stdout.write(weather.text)
    for remark in weather.remarks:
        print(remark, file=sys.stderr)
    return 0
