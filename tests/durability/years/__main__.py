"""Years of accidents on a simulated clock: python -m tests.durability.years [--accidents 10000] [--seed 1]"""

import argparse
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import structlog

from daq.core.times import DAY
from tests.durability.years.accidents import live
from tests.durability.years.life import BIRTH

ACCIDENTS_IN_A_LIFE = 100


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accidents", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1, help="that of the first life; each further life takes the next")
    parser.add_argument("--log", action="store_true", help="show the daemon's log")
    args, kinds, sums = parser.parse_args(), Counter(), Counter()
    if not args.log:
        structlog.configure(logger_factory=structlog.ReturnLoggerFactory(), processors=[lambda *_: ""])
    for seed, done in enumerate(range(0, args.accidents, ACCIDENTS_IN_A_LIFE), args.seed):
        folder = Path(tempfile.mkdtemp(prefix=f"heliodaq-years-{seed}-"))
        try:
            life, happened = live(folder, seed, min(ACCIDENTS_IN_A_LIFE, args.accidents - done))
        except Exception:
            print(f"{traceback.format_exc(-3)}FAILED; its files stay in {folder}", flush=True)
            sums["failed lives"] += 1
            continue
        shutil.rmtree(folder)
        kinds += happened
        days = (life.clocks.true - BIRTH) // DAY
        sums += {"days": days, "scans": life.scans, "unsynced writes discarded": life.disk.forgotten}
        print(f"Seed {seed} passed: {kinds.total():,} accidents so far, {dict(sums)}", flush=True)
    print(f"{dict(kinds)}\n{time.process_time():.0f} s of CPU")
    return 1 if sums["failed lives"] else 0


if __name__ == "__main__":
    sys.exit(main())
