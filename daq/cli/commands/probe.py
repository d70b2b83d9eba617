"""Read every point once and show its value, quality, raw words and any cause of failure.

Where a value is implausible, it says whether another type, byte order or the next address would give a plausible one.
It stores nothing. The status is 1 if any point is bad or implausible. A serial port cannot be probed while the daemon
holds it.
"""

import asyncio
import json
import time
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from daq.cli.arguments import add_plant
from daq.core.phrases import table_lines
from daq.engine.engine import Engine
from daq.runtime.plants import read_plant
from daq.runtime.probing import ProbedPoint, probe

_HEADING = ("tag", "value", "unit", "quality", "raw", "read from")


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    parser.add_argument("--faults", action="store_true", help="show only the points that are not good")
    parser.add_argument("--json", action="store_true", help="print a JSON list")


def run(args: Namespace) -> int:
    points = asyncio.run(probe(Engine(read_plant(args.plant)), time.time_ns()))
    shown = [point for point in points if not args.faults or point.quality != "good" or point.suspect]
    failed = sum(point.quality == "bad" for point in points)
    suspect = sum(point.suspect for point in points)
    if args.json:
        print(json.dumps([asdict(point) for point in shown]))
    else:
        _print_points(shown)
        print(
            f"\n{len(points) - failed} of {len(points)} points read" + (f", {suspect} implausible" if suspect else "")
        )
    return 1 if failed or suspect else 0


def _print_points(points: list[ProbedPoint]) -> None:
    heading, *lines = table_lines([_HEADING, *map(_cells, points)], right=[_HEADING.index("value")])
    print(heading)
    cause_before = ""
    for line, point in zip(lines, points, strict=True):
        print(line)
        if point.cause:
            print(f"    {'the same cause' if point.cause == cause_before else point.cause}")
        for hint in point.hints:
            print(f"    hint: {hint}")
        cause_before = point.cause


def _cells(point: ProbedPoint) -> tuple[str, ...]:
    if isinstance(point.value, float):
        # A count or a time in seconds needs all its digits.
        value = f"{point.value:.0f}" if 1e7 <= abs(point.value) < 1e16 else f"{point.value:.7g}"
    else:
        value = "-" if point.value is None else point.value
    quality = f"{point.quality}: {point.reason}" if point.reason else "good?" if point.suspect else point.quality
    return point.tag, value, point.unit, quality, point.raw, point.address
