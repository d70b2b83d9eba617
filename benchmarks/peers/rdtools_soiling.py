"""Prints the soiling rate that RdTools finds in each daily series that benchmarks/soiling.py has written.

    python benchmarks/peers/rdtools_soiling.py FOLDER

It needs rdtools.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from rdtools.soiling import soiling_srr


def main(folder: Path) -> None:
    for path in sorted(folder.glob("*.csv")):
        days = pd.read_csv(path, index_col=0, parse_dates=True).asfreq("D")
        # Dull days are left out, as RdTools' guide advises.
        factors = days["factor"].where(days["sun"] > 0.3 * days["sun"].quantile(0.9))
        np.random.seed(0)
        spells = soiling_srr(factors, days["sun"].fillna(0), reps=50)[2]["soiling_interval_summary"].query("valid")
        median, mean = spells["soiling_rate"].median(), np.average(spells["soiling_rate"], weights=spells["length"])
        print(f"{path.stem}: median {-100 * median:.3f} % a day, mean by length {-100 * mean:.3f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]))
