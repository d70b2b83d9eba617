"""Show where the running daemon's power test stands: settling, in a run, or which criterion blocks it."""

import json
from argparse import ArgumentParser, Namespace

from daq.cli.client import Client, add_connection
from daq.core.phrases import strip_control_characters


def add_arguments(parser: ArgumentParser) -> None:
    add_connection(parser)
    parser.add_argument("--test", metavar="NAME", help="by default the newest that is under way")
    parser.add_argument("--json", action="store_true", help="give JSON")


def run(args: Namespace) -> int:
    status = Client.of(args).get("acceptance", {"test": args.test})
    if args.json:
        print(json.dumps(status, indent=2))
        return 0
    test = status["test"]
    marked = f"test {test['name']}, {test['state']}" if test else "no test is under way"
    lines = [f"{status['system']} at {status['time']} ({marked})", status["message"], ""]
    lines += [f"{item['state']:10} {item['text'].partition(':')[0]}" for item in status["criteria"]]
    lines += ["", f"Runs today: {len(status['runs'])}"]
    for run in status["runs"]:
        band = "" if run["power"]["u95"] is None else f" +/- {run['power']['u95']:,.0f}"
        lines.append(f"{run['start']}  {run['power']['value']:,.0f}{band} kW")
    lines += [f"Changed since the start: {change}" for change in status["changes"]]
    print("\n".join(map(strip_control_characters, lines)))
    return 0
