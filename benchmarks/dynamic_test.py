"""Counts how often the dynamic test's interval holds the truth, over seeded cloudy tests of three days.

    python -m benchmarks.dynamic_test [COUNT]

The instruments have errors of the stated sizes in one run, and as good as none in a second, which tries the fit's
own part.
"""

import sys

import numpy as np

from daq.analysis.period import Period
from daq.core.times import MINUTE
from daq.methods.acceptance.analysis.choosing import setup_of_period
from daq.methods.acceptance.analysis.dynamic import dynamic_test
from daq.methods.acceptance.analysis.recomputing import ScratchHistory
from tests.support.cloudy_field import STATED, cloudy_tests, plant
from tests.support.plants import engine_for


def main(count: int) -> None:
    random = np.random.default_rng(2)
    field = cloudy_tests(random.uniform(0.62, 0.76, count), seed=2)
    for name, scale in (("With the instruments' errors", 1.0), ("Without", 1e-4)):
        stated, found = {tag: size * scale for tag, size in STATED.items()}, []
        for index in range(count):
            engine, rows = (
                engine_for(plant(stated)),
                field.rows(index, {tag: random.normal(0, size) for tag, size in stated.items()}),
            )
            period = Period(int(rows.times[0]) - MINUTE, int(rows.times[-1]), engine.plant.site.timezone)
            with ScratchHistory() as scratch:
                history = scratch.fill(engine, engine.tags, [(rows, engine.step(rows)[0])])
                test = dynamic_test(setup_of_period(engine, history, period))
            found.append((test.ratio.value - field.true_ratio(index, test.fit.sunny), test.ratio.u95))
        errors, bands = 100 * np.array(found).T
        print(
            f"{name}: {np.mean(np.abs(errors) <= bands):.1%} of {count} hold the truth; "
            f"median U95 {np.median(bands):.2f} points; error {errors.mean():+.2f}, deviation {errors.std():.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
