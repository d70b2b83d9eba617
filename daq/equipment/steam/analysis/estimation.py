"""Least squares with intervals that hold although neighbouring residuals are alike.

The usual formula takes each sample as independent, and gives intervals several times too narrow. Here whole groups
(days) are left out in turn: the cluster jackknife, CV3 of MacKinnon, Nielsen and Webb, J. Appl. Econometrics 38 (2023).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from daq.core.arrays import Floats, Ints
from daq.physics.uncertainty import t_factor

ALIKE, SAME = 0.9, 0.999
"""Two parameters cannot be told apart beyond this correlation if one's interval is wide, and beyond that one at all."""
WIDE = 0.25
"""An interval's half-width, as a share of the value."""
_RIDGE = 1e-12
_AS_GOOD_AS_ZERO = 1e-4


@dataclass(frozen=True)
class Estimate:
    value: float = math.nan
    u95: float = math.nan
    """The half-width of the 95 % interval."""

    @property
    def sharp(self) -> bool:
        return self.u95 < WIDE * abs(self.value)

    def shown_u95(self, decimals: int) -> float | None:
        """Rounded up, so that it never reads as zero."""
        return math.ceil(self.u95 * 10.0**decimals) / 10.0**decimals if math.isfinite(self.u95) else None


@dataclass(frozen=True, eq=False)
class Fit:
    names: Sequence[str]
    values: Floats
    shifts: Floats
    """How the values move when a group is left out, as (groups, parameters)."""
    correlation: Floats
    residuals: Floats

    def sum_of(self, weights: Mapping[str, float]) -> Estimate:
        vector, groups = np.array([weights.get(name, 0.0) for name in self.names]), len(self.shifts)
        variance = (groups - 1) / groups * float(np.sum((self.shifts @ vector) ** 2))
        return Estimate(float(self.values @ vector), t_factor(groups - 1) * math.sqrt(variance))

    def __getitem__(self, name: str) -> Estimate:
        return self.sum_of({name: 1.0})

    @property
    def inseparable(self) -> list[tuple[str, str]]:
        """The pairs whose effects on the data are too much alike."""
        return [
            (first, second)
            for (row, first), (column, second) in combinations(enumerate(self.names), 2)
            if abs(self.correlation[row, column]) > (SAME if self[first].sharp and self[second].sharp else ALIKE)
        ]

    def determined(self, name: str) -> bool:
        """Its interval is narrow, and no other parameter can stand in for it."""
        alike = np.abs(np.delete(self.correlation[self.names.index(name)], self.names.index(name)))
        return self[name].sharp and bool((alike <= SAME).all())


def fit(residuals: Callable[..., Floats], guesses: Mapping[str, float], groups: Ints) -> Fit:
    """No parameter is negative. Each guess also sets a scale. `groups` labels the residuals, in runs."""
    from scipy.optimize import least_squares

    names, scale = list(guesses), np.array(list(guesses.values()))

    def scaled(point: Floats) -> Floats:
        return residuals(**dict(zip(names, (point * scale).tolist(), strict=True)))

    best = least_squares(scaled, np.ones(len(names)), bounds=(0, np.inf), ftol=1e-7, xtol=1e-6, max_nfev=60)
    slopes, firsts = best.jac, np.flatnonzero(np.diff(groups, prepend=groups[0] - 1))
    curvatures = np.add.reduceat(slopes[:, :, None] * slopes[:, None, :], firsts)
    pulls = np.add.reduceat(slopes * best.fun[:, None], firsts)
    whole = curvatures.sum(axis=0)
    whole += (_RIDGE * np.trace(whole) + _RIDGE) * np.eye(len(names))
    # One Gauss-Newton step from the best fit stands in for fitting again without each group.
    shifts = np.array(
        [_step(best.x, *rest) for rest in zip(whole - curvatures, pulls.sum(axis=0) - pulls, strict=True)]
    )
    covariance = np.linalg.inv(whole)
    spread = np.sqrt(np.diag(covariance))
    values = np.where(best.x < _AS_GOOD_AS_ZERO, 0.0, best.x) * scale
    return Fit(names, values, shifts * scale, covariance / np.outer(spread, spread), best.fun)


def _step(point: Floats, curvature: Floats, gradient: Floats) -> Floats:
    """The step to the least of a quadratic, with no parameter below zero."""
    from scipy.optimize import nnls

    lower = np.linalg.cholesky(curvature)
    step: Floats = nnls(lower.T, lower.T @ point - np.linalg.solve(lower, gradient), maxiter=100)[0] - point
    return step
