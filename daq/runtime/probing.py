"""Reads every source once, for commissioning, and says what may be set wrong."""

import asyncio
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from daq.config.sources import Point, SourcePlan
from daq.core import units
from daq.core.block import Block
from daq.core.driver import Inspectable, Inspection, Readings
from daq.core.quality import Reason, is_bad, level_name, reason_name, reason_of
from daq.core.tags import TagInfo
from daq.engine.engine import Engine

_PLAUSIBLE = {
    units.TEMPERATURE: (-60, 800),
    units.TEMPERATURE_DIFFERENCE: (-100, 500),
    units.IRRADIANCE: (-20, 1600),
    units.MASS_FLOW: (-50, 10_000),
    units.VOLUME_FLOW: (-0.1, 20),
    units.SPEED: (0, 80),
    units.PRESSURE: (0, 400),
    units.GAUGE_PRESSURE: (-1.1, 400),
    units.POWER: (-1e5, 5e6),
    units.ANGLE: (-360, 360),
    units.PERCENT: (-10, 150),
}
_ANY_NUMBER = (-1e13, 1e13)
_TINIEST = 1e-12
"""Swapped bytes often decode to a number such as 3e-41, which no instrument gives."""
_TINIEST_HINT = 1e-7
_MOST_HINTS = 3
_SECONDS_FOR_A_FIRST_VALUE = 1.2


@dataclass(frozen=True)
class ProbedPoint:
    tag: str
    value: float | str | None
    unit: str
    quality: str
    reason: str | None
    address: str
    raw: str
    cause: str
    hints: list[str]
    suspect: bool
    """It passes its checks, but no such instrument would read this."""


async def probe(engine: Engine, now: int) -> list[ProbedPoint]:
    """All sources at the same time, so every unreachable one is named in one go."""
    plans = engine.plant.sources.values()
    answers = await asyncio.gather(*map(_read_once, plans))
    tags = tuple(point.tag for plan in plans for point in plan.points)
    values = np.concatenate([readings.values for readings, _ in answers])[None]
    quality = np.concatenate([readings.quality for readings, _ in answers])[None]
    results, _ = engine.step(Block(tags, np.array([now]), np.array([engine.plant.settings.scan]), values, quality))
    return [
        _judge(point, engine.infos[point.tag], results, readings, column, inspections.get(column))
        for plan, (readings, inspections) in zip(plans, answers, strict=True)
        for column, point in enumerate(plan.points)
        if not point.diagnostic
    ]


async def _read_once(plan: SourcePlan) -> tuple[Readings, Mapping[int, Inspection]]:
    readings, source = Readings(len(plan.points)), plan.open()
    try:
        await source.poll(readings)
        unanswered = (not point.diagnostic and not readings.causes[column] for column, point in enumerate(plan.points))
        if (is_bad(readings.quality) & np.fromiter(unanswered, bool)).any():
            await asyncio.sleep(_SECONDS_FOR_A_FIRST_VALUE)  # A subscription delivers only after it is set up.
            await source.poll(readings)
        return readings, await source.inspect() if isinstance(source, Inspectable) else {}
    finally:
        await source.close()


def _judge(
    point: Point, info: TagInfo, results: Block, readings: Readings, column: int, inspection: Inspection | None
) -> ProbedPoint:
    (value,), (code,) = (part.tolist() for part in results.column(point.tag))
    raw, cause = float(readings.values[column]), ""
    suspect = math.isfinite(value) and not point.text and not _plausible(value, point, info)
    if is_bad(readings.quality[column]):
        cause = str(readings.causes[column])
    elif math.isnan(value) and reason_of(code) == Reason.OUT_OF_RANGE and point.settings.range and info.linear:
        low, high = point.settings.range
        cause = f"{raw * info.linear[0] + info.linear[1]:.6g} is outside the range {low:g} to {high:g}"
    elif suspect:
        cause = "implausible for its unit" if info.unit else "implausible"
    wrong = suspect or reason_of(code) in (Reason.OUT_OF_RANGE, Reason.REFUSED, Reason.SENTINEL, Reason.IMPOSSIBLE)
    hints = (
        list(_hints(point, info, inspection)) if inspection and (wrong or (math.isnan(raw) and inspection.raw)) else []
    )
    return ProbedPoint(
        tag=point.tag,
        value=None if math.isnan(value) else readings.texts.get(column, value),
        unit=info.unit,
        quality=level_name(code),
        reason=reason_name(code),
        address=point.address,
        raw=inspection.raw if inspection else "" if math.isnan(raw) else f"{raw:.10g}",
        cause=cause,
        hints=hints[:_MOST_HINTS],
        suspect=suspect,
    )


def _plausible(value: float, point: Point, info: TagInfo) -> bool:
    low, high = point.settings.range or _PLAUSIBLE.get(info.unit, _ANY_NUMBER)
    return low <= value <= high and not 0 < abs(value) < _TINIEST


def _hints(point: Point, info: TagInfo, inspection: Inspection) -> Iterator[str]:
    if info.linear:
        for setting, raw in inspection.alternatives.items():
            value = raw * info.linear[0] + info.linear[1]
            # An unused register reads zero, which proves nothing.
            if abs(raw) >= _TINIEST_HINT and _plausible(value, point, info):
                yield f"'{setting}' would give {value:.6g} {info.unit}".rstrip()
