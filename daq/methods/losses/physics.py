"""Shares the shortfall of a product out among its factors, after Hale, Solar Two Performance Evaluation Methodology."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats

_CANCELLING = 0.5
"""Gains and losses cancel when their sum is less than this share of the sum of their sizes."""
_MODEST_SCALES = 0.8, 1.25


@dataclass(frozen=True)
class LossShares:
    predicted: float
    actual: float
    losses: tuple[float, ...]
    """They add up to `predicted - actual`. A gain is negative."""
    scale: float | None
    """What each first estimate was multiplied by. None where gains and losses cancel, and no scale would do."""


def apportion(incident: float, predicted: Sequence[float], actual: Sequence[float]) -> LossShares:
    """A factor's loss is the predicted product with that factor replaced by predicted minus actual, then scaled.

    Where gains and losses cancel, the scale would be huge, negative or without a value. Each loss is then the mean of
    that estimate along the straight path from the predicted factors to the actual ones, which needs no scale.
    """
    before, after = np.asarray(predicted, np.float64), np.asarray(actual, np.float64)
    first, last = incident * float(before.prod()), incident * float(after.prod())
    drops, shortfall = incident * (before - after), first - last
    losses = drops * _others(before)
    net, size = math.fsum(losses), float(np.abs(losses).sum())
    scale = shortfall / net if net else math.nan if drops.any() else 1.0
    sound = _MODEST_SCALES[0] <= scale <= _MODEST_SCALES[1] or (scale > 0 and abs(net) >= _CANCELLING * size)
    if sound:
        losses = losses * scale
    else:
        nodes, weights = np.polynomial.legendre.leggauss(len(before))
        along = np.array([_others(before + (after - before) * (node + 1) / 2) for node in nodes])
        losses = drops * (weights / 2 @ along)
    losses[np.abs(losses).argmax()] += shortfall - math.fsum(losses)
    return LossShares(first, last, tuple(losses.tolist()), scale if sound else None)


def _others(factors: Floats) -> Floats:
    """For each factor, the product of all the others."""
    products: Floats = np.where(np.eye(len(factors), dtype=bool), 1.0, factors).prod(axis=1)
    return products
