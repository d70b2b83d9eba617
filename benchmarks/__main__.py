"""Runs the whole daemon beside its peers, and compares each figure with its target.

docs/reference/benchmarks.md has the method.
The status is 0 if every target is met, 1 if one is missed, and 2 if a case could not run.
"""

import compileall
import os
import pkgutil
import signal
import sys
import time
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

import pytest

from benchmarks import cases
from tests.support.environment import ROOT

CASES = {found.name: import_module(f"{cases.__name__}.{found.name}") for found in pkgutil.iter_modules(cases.__path__)}


def _summary(case: ModuleType) -> str:
    return case.__doc__.splitlines()[0]


def _run(name: str, seconds: float | None, scratch: Path | None, peers: str) -> int:
    case, began, loads, status = CASES[name], time.monotonic(), [os.getloadavg()[0]], 0
    length = seconds or case.SECONDS
    more = [peers] if getattr(case, "NEEDS_PEERS", False) else []
    shortened = f" SHORTENED to {length:.0f} s of {case.SECONDS} s." if case.SECONDS and length < case.SECONDS else ""
    print(f"{name}: {_summary(case)}{shortened}", flush=True)
    with TemporaryDirectory(prefix=f"benchmark-{name}-", dir=scratch) as folder:
        try:
            for figure in case.run(Path(folder), length, *more):
                print(figure, flush=True)
                loads.append(os.getloadavg()[0])
                status |= figure.met is not None and not figure.met
        except pytest.skip.Exception as absent:
            print(f"  NOT RUN: {absent}")
            return 2
    machine = f"{os.cpu_count()} cores, load {min(loads):.1f} to {max(loads):.1f}, niceness {os.nice(0)}"
    print(f"  ({time.monotonic() - began:.0f} s on {machine})\n", flush=True)
    return status


def main() -> int:
    listing = "cases:\n" + "\n".join(f"  {name:9}{_summary(case)}" for name, case in CASES.items())
    parser = ArgumentParser("python -m benchmarks", None, __doc__, listing, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="+", choices=[*CASES, "all"], metavar="CASE", help="a case, or all")
    parser.add_argument("--seconds", type=float, help="how long each timed case measures; default: its full length")
    parser.add_argument("--scratch", type=Path, help="a folder on the disk to measure; default: the temporary folder")
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON", help="a Python that has SunPeek, for year")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(2))
    for package in ("daq", "drivers"):
        compileall.compile_dir(ROOT / package, quiet=1)
    names = CASES if "all" in args.cases else args.cases
    return max(_run(name, args.seconds, args.scratch, args.peers) for name in names)


if __name__ == "__main__":
    sys.exit(main())
