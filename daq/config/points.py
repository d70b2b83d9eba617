"""The keys that a point of any driver has."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from daq.config.base import Formula, Limits, Number, OneOrMore, Period, Settings, Tag, UnitName
from daq.config.conversions import CalibrationSettings, Conversion, DensitySettings

_SECONDS = {"s": 1, "min": 60, "h": 3600}


def _per_second(value: Any) -> float:
    amount, _, per = str(value).partition("/")
    try:
        rate = float(amount) / _SECONDS[per.strip() or "s"]
    except (ValueError, KeyError):
        raise ValueError(f"'{str(value)[:60]}' is not a rate; write it as 2/s, 20/min or 500/h") from None
    if not 0 < rate < math.inf:
        raise ValueError("must be more than zero")
    return rate


Rate = Annotated[float, BeforeValidator(_per_second), WithJsonSchema({"type": ["string", "number"], "title": "rate"})]
"""`20/min`, held per second."""


class FrozenSettings(Settings):
    duration: Period = Field(alias="for")
    """How long the reading may stay exactly the same."""
    when: Formula | None = None
    """Time counts only while this holds, such as `sun.elevation > 5` or `flow > 1`. Default: always."""


class CounterSettings(Settings):
    max_rate: Rate
    """The fastest that it can count, in the standard unit: `5000/h`. A larger step is a reset or a glitch."""
    wrap: Number | None = Field(default=None, gt=0)
    """The raw count at which it starts again from zero, such as 65536."""


class PointSettings(Settings):
    unit: UnitName | None = None
    """What the source delivers, after `scale` and `offset`. The reading is converted to the standard unit."""
    scale: Number = 1.0
    """The raw reading is multiplied by this."""
    offset: Number = 0.0
    """Added after `scale`."""
    range: Limits | None = None
    """Lowest and highest plausible value, in the standard unit. A reading outside is bad."""
    sentinel: OneOrMore[Number] = []
    """Raw values that mean "no reading", compared before `scale`."""
    stale: Period | None = None
    """How long a reading is held when no new one comes. Default: three of its intervals, and at least 3s."""
    max_rate: Rate | None = None
    """The fastest plausible change, in the standard unit: `2/s`, `20/min`. A reading that jumps further is bad."""
    frozen: FrozenSettings | None = None
    """Makes a reading bad that has stopped changing."""
    valid_when: Formula | None = None
    """The reading is bad unless this is known to hold: a status flag, or the health of a tag on the same module."""
    convert: OneOrMore[Conversion] | None = None
    """The conversion of an electrical signal: `pt100`, `pt1000`, `4-20mA`, `thermopile`, `dp-flow`, or a list."""
    calibration: OneOrMore[CalibrationSettings] | None = None
    """Corrections from certificates. Each applies from its date until the next one's."""
    density: DensitySettings | None = None
    """Corrects a flowmeter that assumes one density."""
    counter: CounterSettings | None = None
    """Marks a meter's running count. It adds the tag `.total`, which goes on through wraps, resets and glitches."""
    was: OneOrMore[Tag] = []
    """Its earlier name, or a list. Exports, trends, totals and recalculations treat them as one series."""
    description: str = ""
    """Shown beside the tag."""
