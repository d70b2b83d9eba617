"""From sunlight to electricity: each factor of plant and model, and the loss that it accounts for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from daq.core.arrays import Bools, Floats
from daq.methods.losses.analysis.intervals import SHARES, Intervals
from daq.methods.losses.physics import apportion

_ROUNDING = 1e-9

# Each factor, and the quantity without which it cannot be told from the next one.
_OPTICAL = {"tracking": "tracking", "cleanliness": "cleanliness", "field": "receiver_input", "receiver": "power"}
_THERMAL = {"storage": "cycle_input", "cycle": "gross", "parasitics": "net"}


@dataclass(frozen=True)
class Factor:
    parts: tuple[str, ...]
    """Several where they cannot be told apart."""
    predicted: float
    actual: float
    """NaN where no energy reached it."""
    loss: float

    @property
    def name(self) -> str:
        return "+".join(self.parts)

    @property
    def effectiveness(self) -> float:
        return _over(self.actual, self.predicted)


@dataclass(frozen=True)
class Balance:
    """Energies in kWh. `predicted`, less each factor's loss and `carried`, plus `beats_model`, is `actual`."""

    predicted: float
    actual: float
    factors: tuple[Factor, ...]
    beats_model: float
    """What came of the heat that the plant collected while the model did not."""
    carried: float
    """The shortfall in output that no heat of this period accounts for, as in a night on stored heat."""
    scale: float | None
    predicted_heat: float
    actual_heat: float

    @property
    def lost(self) -> float:
        return self.predicted - self.actual

    def factor(self, part: str) -> Factor:
        return next(factor for factor in self.factors if part in factor.parts)


def balance(intervals: Intervals, plant: Mapping[str, Floats] | None = None) -> Balance:
    """`plant` stands in for the measured values; the intervals keep their classes.

    Availability is weighed by the predicted heat, and the factors up to the receiver are compared over the available
    intervals alone. An outage at noon then costs what noon is worth, and does not pass for a poor field.
    """
    plant, model, classes = plant or intervals.plant, intervals.model, intervals.classes
    available, expected = classes["available"], classes["available"] | classes["unavailable"]
    predicted_heat = intervals.energy(model["power"], expected)
    actual_heat = intervals.energy(plant["power"], available | classes["beats_model"])
    compared = available if available.any() else expected
    sunlight, theirs = _optical(intervals, model, compared)
    measured_sunlight, ours = _optical(intervals, plant, available)
    predicted, after = _thermal(intervals, model, predicted_heat)
    actual, our_after = _thermal(intervals, plant, actual_heat)
    availability = _over(intervals.energy(model["power"], available), predicted_heat)

    pairs: dict[tuple[str, ...], tuple[float, float]] = {}
    if "dni" not in intervals.lacking:
        pairs["sunlight",] = 1.0, _over(measured_sunlight, sunlight) if available.any() else math.nan
    pairs["availability",] = 1.0, availability
    pairs |= {parts: (value, (ours | our_after)[parts]) for parts, value in (theirs | after).items()}

    # A factor that no energy reached, in plant or model, is charged with nothing.
    filled = {parts: _filled(*pair) for parts, pair in pairs.items()}
    incident = _over(predicted_heat, math.prod(filled[parts][0] for parts in theirs))
    shares = apportion(incident if math.isfinite(incident) else 0.0, *zip(*filled.values(), strict=True))
    beyond = intervals.energy(plant["power"], classes["beats_model"])
    beats_model = actual * beyond / actual_heat if beyond else 0.0
    carried = (predicted - shares.predicted) - (actual - beats_model - shares.actual)
    if abs(carried) <= _ROUNDING * max(abs(predicted), abs(actual)):
        carried = 0.0
    factors = (Factor(parts, *pair, loss) for (parts, pair), loss in zip(pairs.items(), shares.losses, strict=True))
    return Balance(predicted, actual, tuple(factors), beats_model, carried, shares.scale, predicted_heat, actual_heat)


def _optical(
    intervals: Intervals, side: Mapping[str, Floats], chosen: Bools
) -> tuple[float, dict[tuple[str, ...], float]]:
    """The sunlight on the whole aperture, and the factors from there to the fluid."""
    power = side["dni"].clip(min=0) * intervals.aperture / 1e3
    sunlight, stages = intervals.energy(power, chosen), {}
    for name in SHARES:
        if name in side:
            power = power * side[name]
            stages[name] = intervals.energy(power, chosen)
    stages |= {name: intervals.energy(side[name], chosen) for name in ("receiver_input", "power") if name in side}
    return sunlight, _factors(sunlight, stages, _OPTICAL)


def _thermal(
    intervals: Intervals, side: Mapping[str, Floats], heat: float
) -> tuple[float, dict[tuple[str, ...], float]]:
    """The output, and the factors from the fluid to it. Storage moves heat in time, so every interval counts."""
    stages = {name: intervals.energy(side[name], intervals.counted) for name in _THERMAL.values() if name in side}
    return stages.get("net", stages.get("gross", heat)), _factors(heat, stages, _THERMAL)


def _factors(entering: float, stages: Mapping[str, float], chain: Mapping[str, str]) -> dict[tuple[str, ...], float]:
    """A factor whose quantity is not known joins the next one that ends at a meter."""
    factors: dict[tuple[str, ...], float] = {}
    waiting: tuple[str, ...] = ()
    for name, quantity in chain.items():
        if quantity not in stages:
            waiting += (name,)
            continue
        parts, waiting = ((name,), waiting) if name in SHARES else ((*waiting, name), ())
        factors[parts], entering = _over(stages[quantity], entering), stages[quantity]
    return factors


def _filled(predicted: float, actual: float) -> tuple[float, float]:
    known = [value for value in (predicted, actual) if not math.isnan(value)] or [1.0]
    return known[0], known[-1]


def _over(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan
