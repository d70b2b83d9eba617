"""Corrections from certificates, each in force from its date."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from daq.config.conversions import CalibrationSettings
from daq.config.sources import Point
from daq.core.arrays import Floats, Qualities
from daq.core.errors import InputError
from daq.core.quality import GOOD, Reason, uncertain
from daq.core.times import parse_time
from daq.core.units import describe, parse_unit
from daq.engine.facts import Fact
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.conversions import worsen

TABLE_MARGIN = 0.05
"""Further beyond its table than this share of the table's width, a result is uncertain."""

_ALWAYS, _NEVER = np.iinfo(np.int64).min, np.iinfo(np.int64).max


@dataclass(frozen=True)
class Calibration:
    """Times are nanoseconds; None is an open end."""

    tag: str
    certificate: str
    valid_from: int | None
    replaced: int | None
    due: int | None
    settings: CalibrationSettings

    def in_force(self, time: int) -> bool:
        return (self.valid_from is None or self.valid_from <= time) and (self.replaced is None or time < self.replaced)


CALIBRATIONS = Fact[dict[str, list[Calibration]]](dict)
"""The calibrations by tag, oldest first."""


class _Correction(Op):
    """Its inputs are the uncorrected reading, and the result under the earlier calibrations."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._start, self._gain, self._offset = batch.column("start", np.int64), *map(batch.column, ("gain", "offset"))
        self._curve: Floats = np.array([parameters["curve"] for parameters in batch.parameters])

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        reading, earlier = inputs
        true, verdict = self._correct((reading.values - self._offset) / self._gain)
        applies = rows.times >= self._start
        values = np.where(applies, true * self._gain + self._offset, earlier.values)
        return [Series(values, np.where(applies, worsen(reading.quality, verdict), earlier.quality))]

    def _correct(self, readings: Floats) -> tuple[Floats, Qualities]:
        true = np.zeros(readings.shape)
        for coefficient in self._curve.T[::-1]:
            true = true * readings + coefficient[:, None]
        return true, np.zeros(readings.shape, np.uint8)


class _TableCorrection(_Correction):
    def _correct(self, readings: Floats) -> tuple[Floats, Qualities]:
        knots, values = self._curve[:, :, 0], self._curve[:, :, 1]
        segment = np.zeros(readings.shape, np.int64)
        for knot in knots.T[1:-1]:
            segment += readings >= knot[:, None]
        x0, x1, y0, y1 = (np.take_along_axis(side, segment + end, axis=1) for side in (knots, values) for end in (0, 1))
        low, high = knots[:, :1], knots[:, -1:]
        beyond = np.maximum(low - readings, readings - high) > TABLE_MARGIN * (high - low)
        verdict = np.where(beyond, uncertain(Reason.EXTRAPOLATED), np.uint8(GOOD))
        return y0 + (readings - x0) * (y1 - y0) / (x1 - x0), verdict


class _Overdue(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._periods = np.array([parameters["periods"] for parameters in batch.parameters], np.int64)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        overdue: Any = ((rows.times >= self._periods[:, :, :1]) & (rows.times < self._periods[:, :, 1:])).any(axis=1)
        return [Series(overdue.astype(np.float64), np.zeros(overdue.shape, np.uint8))]


def _dated(graph: Graph, point: Point) -> list[Calibration]:
    def moment(text: str | None) -> int | None:
        return None if text is None else parse_time(text, graph.plant.site.timezone)

    dated = [(moment(entry.valid_from), moment(entry.due), entry) for entry in point.settings.calibration or ()]
    dated.sort(key=lambda entry: _ALWAYS if entry[0] is None else entry[0])
    starts = [start for start, _, _ in dated]
    if any(first == second for first, second in pairwise(starts)):
        raise InputError("each calibration needs a 'valid_from' of its own")
    if any(start is not None and due is not None and due <= start for start, due, _ in dated):
        raise InputError("'due' must lie after 'valid_from'")
    return [
        Calibration(point.tag, entry.certificate, start, replaced, due, entry)
        for (start, due, entry), replaced in zip(dated, [*starts[1:], None], strict=True)
    ]


def calibrate(graph: Graph, reading: Ref, point: Point) -> Ref:
    if not point.settings.calibration:
        return reading
    where, result = (*point.where, "calibration"), reading
    try:
        graph.facts[CALIBRATIONS][point.tag] = calibrations = _dated(graph, point)
    except InputError as error:
        return graph.mistake(where, str(error))
    for calibration in calibrations:
        entry, unit = calibration.settings, parse_unit(calibration.settings.unit)
        if entry.unit and unit.standard != reading.unit:
            graph.mistake(where, f"wrong unit: the point is {describe(reading.unit)}, which '{entry.unit}' is not")
        if entry.table or entry.polynomial or result is not reading:
            curve = entry.table or entry.polynomial or [0.0, 1.0]
            (result,) = graph.apply(
                _TableCorrection if entry.table else _Correction,
                [reading, result],
                shared=len(curve),
                start=_ALWAYS if calibration.valid_from is None else calibration.valid_from,
                curve=curve,
                gain=unit.gain,
                offset=unit.offset,
            )
    return result.with_unit(reading.unit)


def overdue(graph: Graph, tag: str) -> Ref | None:
    """1 once the calibration in force has reached its due date. None if no calibration has one."""
    periods = [
        (calibration.due, _NEVER if calibration.replaced is None else calibration.replaced)
        for calibration in graph.facts[CALIBRATIONS].get(tag, ())
        if calibration.due is not None
    ]
    return graph.apply(_Overdue, [], shared=len(periods), periods=periods)[0] if periods else None
