"""Days that stand apart from the rest of a test. They count, since the plant may be the cause, but they are named."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np

_LEAST_DAYS = 3
_APART = 0.015
"""Days of a sound plant differ by less than this in their share of the model."""
_WORTH_SAYING = 0.004


def departures(days: Mapping[str, tuple[float, float]]) -> list[str]:
    """Words for the verdict, from each day's measured and modelled heat."""
    names = [name for name, (_, model) in days.items() if model > 0]
    if len(names) < _LEAST_DAYS:
        return []
    measured, model = np.array([days[name] for name in names]).T
    ratios = measured / model
    usual = float(np.quantile(ratios, 0.5, weights=model, method="inverted_cdf"))
    sides, found = np.sign(ratios - usual) * (np.abs(ratios - usual) > _APART), []
    for side, group in groupby(range(len(names)), lambda day: sides[day]):
        own = list(group)
        worth = (measured[own] - usual * model[own]).sum() / model.sum()
        if side and abs(worth) >= _WORTH_SAYING:
            when = " to ".join(dict.fromkeys((names[own[0]], names[own[-1]])))
            found.append(
                f"{when} stands apart at {100 * measured[own].sum() / model[own].sum():.1f} % of the model against "
                f"the usual {100 * usual:.1f} %, which is worth {100 * worth:+.1f} points"
            )
    return found
