"""Least squares with intervals that hold although neighbouring residuals are alike.

The usual formula takes each sample as independent, and gives intervals several times too narrow. Here whole groups
(days) are left out in turn: the cluster jackknife, CV3 of MacKinnon, Nielsen and Webb, J. Appl. Econometrics 38 (2023).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from itertools import combinations, pairwise

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.physics.uncertainty import t_factor

ALIKE, SAME = 0.9, 0.999
"""Two parameters cannot be told apart beyond this correlation if one's interval is wide, and beyond that one at all."""
WIDE = 0.25
"""An interval's half-width, as a share of the value."""
_RIDGE = 1e-12
_AS_GOOD_AS_ZERO = 1e-4
DEVIATION_PER_MEDIAN = 1.4826
"""The standard deviation of normal errors over the median of their sizes."""
_CAUCHY = 2.385
"""The Cauchy scale, in standard deviations. It keeps 95 % of the efficiency of least squares on normal errors."""
_LOW_SIDE, _LOPSIDED_STEPS = 0.25, 2
_MOST_STEPS, _REWEIGHTINGS, _HALVINGS = 14, 6, 4
_NUDGE, _CONVERGED = 1e-4, 0.3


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
    assumed: Floats | None = None
    """The covariance that comes from what was assumed before the data, where anything was."""

    @property
    def covariance(self) -> Floats:
        groups = len(self.shifts)
        measured: Floats = (groups - 1) / groups * self.shifts.T @ self.shifts
        return measured if self.assumed is None else measured + self.assumed

    @property
    def freedom(self) -> int:
        return len(self.shifts) - 1

    def sum_of(self, weights: Mapping[str, float]) -> Estimate:
        vector = np.array([weights.get(name, 0.0) for name in self.names])
        variance = max(float(vector @ self.covariance @ vector), 0.0)
        return Estimate(float(self.values @ vector), t_factor(self.freedom) * math.sqrt(variance))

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


@dataclass(frozen=True)
class Prior:
    """What is known of a parameter without any data."""

    usual: float
    spread: float
    """A standard deviation."""
    lowest: float = 0.0
    highest: float = math.inf


@dataclass(frozen=True, eq=False)
class Evidence:
    """What each residual is worth. Their weights are Cauchy's, so one that is far off counts for little."""

    worth: Floats
    """The share of an independent sample that each is."""
    groups: Ints
    """A label for each, in runs."""
    typical: Bools
    """Those whose scatter sets the scale."""
    least_scale: float

    def scale(self, residuals: Floats) -> float:
        return max(DEVIATION_PER_MEDIAN * float(np.median(np.abs(residuals[self.typical]))), self.least_scale)

    def weights(self, residuals: Floats, scale: float, *, lopsided: bool = False) -> Floats:
        weights = self.worth / (scale**2 + (residuals / _CAUCHY) ** 2)
        return weights * np.where(residuals > 0, _LOW_SIDE, 1.0) if lopsided else weights

    def cost(self, residuals: Floats, scale: float) -> float:
        return float(np.sum(self.worth * np.log1p((residuals / (_CAUCHY * scale)) ** 2))) * _CAUCHY**2

    def flatness(self, residuals: Floats, scale: float) -> float:
        """The cost's curvature over that of least squares with the same weights."""
        square = (residuals[self.typical] / (_CAUCHY * scale)) ** 2
        return max(float(np.sum((1 - square) / (1 + square) ** 2) / np.sum(1 / (1 + square))), 0.3)


def fit(residuals: Callable[..., Floats], guesses: Mapping[str, float], groups: Ints) -> Fit:
    """No parameter is negative. Each guess also sets a scale. `groups` labels the residuals, in runs."""
    from scipy.optimize import least_squares

    names, scale = list(guesses), np.array(list(guesses.values()))

    def scaled(point: Floats) -> Floats:
        return residuals(**dict(zip(names, (point * scale).tolist(), strict=True)))

    best = least_squares(scaled, np.ones(len(names)), bounds=(0, np.inf), ftol=1e-7, xtol=1e-6, max_nfev=60)
    shifts, inverse = _jackknife(best.x, best.jac, best.fun, groups)
    values = np.where(best.x < _AS_GOOD_AS_ZERO, 0.0, best.x) * scale
    return Fit(names, values, shifts * scale, _correlation(inverse), best.fun)


def fit_robustly(
    residuals: Callable[[Mapping[str, float]], Floats],
    priors: Mapping[str, Prior],
    evidence: Evidence,
    start: Mapping[str, float] | None = None,
    most_steps: int = _MOST_STEPS,
) -> Fit:
    """A fit that strays do not pull, and that holds near its prior whatever the data does not determine.

    `residuals` are the model less the measurement. Without a `start`, the first steps favour high measurements, since
    a plant has many ways of doing worse than its model and none of doing better.
    """
    names = list(priors)
    usual, spread, lowest, highest = np.array([astuple(prior) for prior in priors.values()]).T
    centre, top = (usual - lowest) / spread, (highest - lowest) / spread
    point = centre if start is None else (np.array([start[name] for name in names]) - lowest) / spread

    def at(point: Floats) -> Floats:
        return residuals(dict(zip(names, (lowest + point * spread).tolist(), strict=True)))

    misfit, lopsided, unit = at(point), _LOPSIDED_STEPS if start is None else 0, np.eye(len(names))
    for count in range(most_steps):
        slopes = np.array([(at(point + _NUDGE * axis) - misfit) / _NUDGE for axis in unit]).T
        before, origin, scale = point, misfit, evidence.scale(misfit)
        # Weights settle on the linear model at no cost, which saves most of the model's runs.
        for _ in range(_REWEIGHTINGS):
            linear = origin + slopes @ (point - before)
            weights = evidence.weights(linear, evidence.scale(linear), lopsided=count < lopsided)
            weighted = slopes.T * weights
            point = point + _step(point, weighted @ slopes + unit, weighted @ linear + point - centre, top)
        for _ in range(_HALVINGS):
            misfit = at(point)
            costs = (
                evidence.cost(each, scale) + float(np.sum((where - centre) ** 2))
                for each, where in ((misfit, point), (origin, before))
            )
            if (start is None and count <= lopsided) or next(costs) <= next(costs):
                break
            point = (point + before) / 2
        else:
            point, misfit = before, origin
        moved = slopes @ (point - before)
        if count >= lopsided and float(np.sum(weights * moved**2)) < _CONVERGED:
            break
    scale = evidence.scale(misfit)
    weights = evidence.weights(misfit, scale)
    # The weights follow the residuals, which flattens the cost; the intervals would be too narrow without that.
    flat = evidence.flatness(misfit, scale)
    root = np.sqrt(weights * flat)
    shifts, inverse = _jackknife(
        point, slopes * root[:, None], misfit * root / flat, evidence.groups, top, point - centre
    )
    assumed = inverse @ inverse * np.outer(spread, spread)
    return Fit(names, lowest + point * spread, shifts * spread, _correlation(inverse), misfit, assumed)


def _jackknife(
    point: Floats,
    slopes: Floats,
    residuals: Floats,
    groups: Ints,
    top: Floats | float = math.inf,
    from_prior: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The shifts without each group, and the inverse of the curvature."""
    pieces = [slice(*ends) for ends in pairwise([0, *(np.flatnonzero(np.diff(groups)) + 1).tolist(), len(groups)])]
    curvatures = np.array([slopes[piece].T @ slopes[piece] for piece in pieces])
    pulls = np.array([slopes[piece].T @ residuals[piece] for piece in pieces])
    whole, gradient = curvatures.sum(axis=0), pulls.sum(axis=0)
    if from_prior is not None:
        whole, gradient = whole + np.eye(len(point)), gradient + from_prior
    whole += (_RIDGE * np.trace(whole) + _RIDGE) * np.eye(len(point))
    # One Gauss-Newton step from the best fit stands in for fitting again without each group.
    shifts = np.array(
        [_step(point, own, pull, top) for own, pull in zip(whole - curvatures, gradient - pulls, strict=True)]
    )
    if from_prior is not None:
        # A robust fit may stop short of its least. That step is in every shift, but is in doubt only once.
        shifts -= _step(point, whole, gradient, top) * (1 - len(pieces) ** -0.5)
    return shifts, np.linalg.inv(whole).astype(np.float64)


def _correlation(covariance: Floats) -> Floats:
    spread = np.sqrt(np.diag(covariance))
    correlation: Floats = covariance / np.outer(spread, spread)
    return correlation


def _step(point: Floats, curvature: Floats, gradient: Floats, top: Floats | float) -> Floats:
    """The step to the least of a quadratic, with every parameter between zero and its `top`."""
    from scipy.optimize import lsq_linear

    lower = np.linalg.cholesky(curvature)
    best = lsq_linear(lower.T, lower.T @ point - np.linalg.solve(lower, gradient), (0, top), "bvls")
    step: Floats = np.clip(best.x, 0, top) - point
    return step
