"""The strain on a receiver's metal, for its report by day: temperatures, ramps and cycles."""

from collections.abc import Sequence

import numpy as np

from daq.analysis.averages import total
from daq.analysis.period import Period
from daq.core.arrays import Floats
from daq.core.times import format_duration
from daq.equipment.tower.analysis.metal import MetalRecord
from daq.equipment.tower.live.receiver import Receiver
from daq.reports.frame import (
    Axis,
    Bars,
    Column,
    Item,
    Paragraph,
    Plot,
    Request,
)
from daq.reports.frame.listing import Listing

_RANGE_EDGES = (25.0, 50.0, 100.0, 200.0, 300.0, 400.0, 500.0)


def metal_listings(
    request: Request, receiver: Receiver, records: Sequence[MetalRecord], days: Sequence[Period]
) -> dict[str, Listing]:
    return {
        "metal": _sensors(request, records),
        "metal_days": _metal_days(request, records, days),
        "cycles": _cycles(request, records, receiver.settings.metal.least_cycle),
    }


def _largest(values: Floats | Sequence[float]) -> float:
    return float(np.fmax.reduce(values, initial=np.nan))


def _cycle_count(record: MetalRecord, low: float = 0, high: float = np.inf) -> float:
    counted = sum(cycle.count for cycle in record.cycles if low <= cycle.range < high)
    return float(counted) if np.isfinite(record.covered).any() else np.nan


def _sensors(request: Request, records: Sequence[MetalRecord]) -> Listing:
    largest = [_largest([cycle.range for cycle in each.cycles]) for each in records]
    coverage = [np.nansum(each.covered) / request.period.length for each in records]
    columns = {
        "tag": (Column("Sensor"), [each.tag for each in records]),
        "highest": (Column("Highest", "degC", 0), [_largest(each.highest) for each in records]),
        "heating_k_min": (Column("Fastest heating", "K/min", 1), [_largest(each.heating) for each in records]),
        "cooling_k_min": (Column("Fastest cooling", "K/min", 1), [_largest(each.cooling) for each in records]),
        "fast_ramps": (Column("Ramps over the limit", decimals=0), [total(each.fast_ramps) for each in records]),
        "cycles": (Column("Cycles", decimals=1), [_cycle_count(each) for each in records]),
        "largest_cycle": (Column("Largest cycle", "delta_K", 0), largest),
        "coverage": (Column("Coverage", "fraction"), np.minimum(coverage, 1.0)),
    }
    return Listing(request, columns)


def _metal_days(request: Request, records: Sequence[MetalRecord], days: Sequence[Period]) -> Listing:
    def worst(of: list[Floats]) -> list[float]:
        return [_largest(column) for column in np.transpose(of)]

    ends = [day.end for day in days]
    cycles = []
    for each in records:
        on = np.searchsorted(ends, [cycle.end for cycle in each.cycles]).astype(np.int64)
        cycles.append(np.bincount(on, [cycle.count for cycle in each.cycles], len(days)) + 0 * each.covered)
    columns = {
        "day": (Column("Day"), [day.name for day in days] if records else []),
        "highest": (Column("Highest", "degC", 0), worst([each.highest for each in records])),
        "heating_k_min": (Column("Fastest heating", "K/min", 1), worst([each.heating for each in records])),
        "cooling_k_min": (Column("Fastest cooling", "K/min", 1), worst([each.cooling for each in records])),
        "fast_ramps": (Column("Ramps over the limit", decimals=0), worst([each.fast_ramps for each in records])),
        "cycles": (Column("Cycles", decimals=1), worst(cycles)),
    }
    return Listing(request, columns)


def _classes(least: float) -> list[tuple[float, float]]:
    edges = [least, *(edge for edge in _RANGE_EDGES if edge > least)]
    return list(zip(edges, [*edges[1:], np.inf], strict=True))


def _cycles(request: Request, records: Sequence[MetalRecord], least: float) -> Listing:
    rows = [(each, low, high) for each in records for low, high in _classes(least)]
    columns = {
        "tag": (Column("Sensor"), [each.tag for each, _, _ in rows]),
        "range_from": (Column("Range from", "delta_K"), [low for _, low, _ in rows]),
        "range_below": (Column("Range below", "delta_K"), [high for _, _, high in rows]),
        "cycles": (Column("Cycles"), [_cycle_count(*row) for row in rows]),
    }
    return Listing(request, columns)


def metal_items(receiver: Receiver, records: Sequence[MetalRecord], metal: dict[str, Listing]) -> list[Item]:
    if not records:
        return [Paragraph(f"Not available: name the sensors under receivers.{receiver.name}.metal in the plant file.")]
    settings, classes = receiver.settings.metal, _classes(receiver.settings.metal.least_cycle)
    limit = (
        f"the limit is {settings.ramp_limit:g} K/min" if settings.ramp_limit else "the plant file sets no ramp_limit"
    )
    method = (
        f"Ramps are taken over {format_duration(settings.ramp_over)}; {limit}. "
        f"Cycles of {settings.least_cycle:g} K or more are counted by the rainflow method (ASTM E1049)."
    )
    worst = max(records, key=lambda each: sum(cycle.count * cycle.range**3 for cycle in each.cycles))
    names = [f"{low:g} to {high:g}" if np.isfinite(high) else f"{low:g} and more" for low, high in classes]
    bars = Bars(worst.tag, [_cycle_count(worst, *limits) for limits in classes])
    caption = "The sensor with the largest sum of cubed ranges. The table 'cycles' has every sensor, as CSV."
    return [
        Paragraph(method),
        metal["metal_days"].table("metal-days", "By day, each figure from its worst sensor"),
        metal["metal"].table("metal", "By sensor"),
        Plot(f"Cycles of {worst.tag}", Axis("Range", "delta_K"), Axis("Cycles"), [bars], names, caption=caption),
        metal["cycles"].table("cycles", "Cycles by range", csv_only=True),
    ]
