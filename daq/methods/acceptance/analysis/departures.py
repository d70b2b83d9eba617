"""Days that stand apart from the rest of a test. They count, since the plant may be the cause, but they are named."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from daq.core.phrases import first_few

_LEAST_DAYS = 3
_APART = 0.01
"""Half of the days, each this far from the median, move the result by half a point."""
_MOST_NAMED = 5
_WORTH_SAYING = 0.004


def departures(days: Mapping[str, tuple[float, float]]) -> list[str]:
    """Words for the verdict, from each day's measured and modelled heat."""
    names = [name for name, (_, model) in days.items() if model > 0]
    if len(names) < _LEAST_DAYS:
        return []
    measured, model = np.array([days[name] for name in names]).T
    ratios = measured / model
    usual = float(np.quantile(ratios, 0.5, weights=model, method="inverted_cdf"))
    found = []
    for own in (ratios > usual + _APART, ratios < usual - _APART):
        worth = (measured[own] - usual * model[own]).sum() / model.sum()
        if abs(worth) >= _WORTH_SAYING:
            when = first_few(list(compress(names, own)), _MOST_NAMED)
            found.append(
                f"{when} {'stand' if own.sum() > 1 else 'stands'} apart at "
                f"{100 * measured[own].sum() / model[own].sum():.1f} % of the model against "
                f"the usual {100 * usual:.1f} %, which is worth {100 * worth:+.1f} points"
            )
    return found
