"""Time and incident energy in stow, by cause."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from daq.config.base import Where
from daq.core import units
from daq.core.quality import combine
from daq.core.times import HOUR, SECOND
from daq.engine import rolling
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.stow.description import CAUSES, UNEXPLAINED, CauseTotals

_CHARGED = (*CAUSES, UNEXPLAINED)


class _Shares(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        # Whole numbers add up exactly in any order, so the shape of a block cannot change a share.
        self._weights = np.array(
            [np.rint(np.multiply(parameters["weights"], 1000)) for parameters in batch.parameters]
        ).T[..., None]

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        shape, size = inputs.values.shape, inputs.values[0].size
        cells = inputs.values.astype(np.int64) * size + np.arange(size).reshape(shape[1:])
        weights = np.broadcast_to(self._weights, shape).ravel()
        sums = np.bincount(cells.ravel(), weights, (len(_CHARGED) + 1) * size).reshape(-1, *shape[1:])
        quality = inputs.quality.max(axis=0)
        return [Series(share, quality) for share in sums[1:] / self._weights.sum(axis=0)]


def _power_in_stow(inputs: Inputs) -> Series:
    """While nothing is in stow, nothing is lost, whether or not the sun is measured."""
    share, incident = inputs
    none = share.values == 0
    power = np.where(none, 0.0, share.values * np.maximum(incident.values, 0))
    return Series(power, np.where(none, share.quality, combine(share.quality, incident.quality)))


def publish_totals(
    graph: Graph,
    prefix: str,
    parts: Sequence[tuple[Ref, float]],
    causes: Sequence[str],
    incident: Ref | None,
    where: Where,
) -> dict[str, CauseTotals]:
    """`parts` are the rows, or the field alone: each with the code that it is charged to, and its weight."""
    charged, weights = zip(*parts, strict=True)
    shares = dict(zip(_CHARGED, graph.apply(_Shares, charged, outputs=len(_CHARGED), weights=weights), strict=True))

    def total(tag: str, rate: Ref, unit: str, seconds: float, text: str) -> list[str]:
        periods: dict[rolling.Over, str] = {"ever": tag, "today": f"{tag}_today"}
        for over, name in periods.items():
            amount = compute(graph, np.divide, rolling.totals(graph, [rate], over, tag).sums[0], seconds)
            graph.publish(name, amount, where, unit=unit, description=text + " today" * (over == "today"))
        return list(periods.values())

    totals = {}
    for cause in causes:
        base, words = f"{prefix}.total.{cause}", cause.replace("_", " ")
        about = f"Part of the field in stow ({words})"
        share = replace(shares[cause], tags=(f"{prefix}.cause",))
        share = graph.publish(f"{base}.share", share, where, unit=units.FRACTION, description=about, compact=True)
        time, time_today = total(f"{base}.time", share, "s", 1, f"Daylight in stow ({words})")
        energy = energy_today = None
        if incident:
            power, about = judge(graph, _power_in_stow, share, incident), f"Incident energy in stow ({words})"
            energy, energy_today = total(f"{base}.incident", power, units.ENERGY, HOUR / SECOND, about)
        totals[cause] = CauseTotals(f"{base}.share", time, time_today, energy, energy_today)
    return totals
