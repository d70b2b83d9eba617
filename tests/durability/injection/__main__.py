"""The long fault-injection run: python -m tests.durability.injection [--kills 200] [--seed 1]"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from daq.cli.logs import configure_logging, progress
from tests.durability.injection.run import Run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    args, folder = parser.parse_args(), Path(tempfile.mkdtemp(prefix="heliodaq-faults-"))
    configure_logging()
    print(f"Working in {folder}, which stays if a check fails.", flush=True)
    run = Run(folder, args.seed)
    found = run.findings
    try:
        with progress("killing", args.kills) as advance:
            run.perform(args.kills, advance=advance)
    finally:
        print(f"{found.kills.total()} kills, by where they landed: {dict(found.kills)}")
        print(f"The database's answers: {dict(found.answers)}")
    print(f"{found.rows:,} rows ({found.values:,} values) and {found.entries:,} events and actions, each there once")
    print(f"{found.alarms} alarms, each announced once")
    median, most, worst = np.percentile(found.delays, [50, 99, 100])
    print(f"Seconds until a scan was durable: median {median:.3f}, 99 % within {most:.3f}, worst {worst:.3f}")
    print(f"Load {os.getloadavg()[1]:.1f} on {os.cpu_count()} cores")
    if worst > 1:
        print(f"FAILED: {(found.delays > 1).sum()} scans took more than a second")
        return 1
    shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
