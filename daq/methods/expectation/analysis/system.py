"""Fits a system and its metered parts, and turns the result into a model file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from daq.analysis.period import Period
from daq.core.arrays import Floats, Ints
from daq.core.progress import Progress, silent
from daq.core.times import to_datetime
from daq.engine.engine import Engine
from daq.engine.systems import Capability, SystemInfo, system_named
from daq.history.reader import History
from daq.methods.expectation.analysis import scoring
from daq.methods.expectation.analysis.ceiling import find_ceiling, with_ceiling
from daq.methods.expectation.analysis.fitting import PartFit, TooLittleData, fit_part
from daq.methods.expectation.analysis.samples import load_samples
from daq.methods.expectation.settings import ModelSettings

MOST_LOOPS = 24
"""A system with more metered loops than this has only its subfields fitted."""
_DIGITS = 4
_DENSE_FIELD = 0.75
"""A ground cover that few fields exceed."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """One system's or part's fit, with what is worked out from it when asked."""

    fit: PartFit

    @cached_property
    def daily(self) -> tuple[Ints, Floats]:
        """The sunny days, and the optical factor of each."""
        return scoring.sunny_factors(self.fit, self.fit.samples.days)

    @cached_property
    def unseen(self) -> scoring.Score | None:
        return scoring.score_unseen(self.fit)

    @cached_property
    def band(self) -> float:
        return scoring.band(self.fit, self.daily[1])


@dataclass(frozen=True, eq=False)
class SystemFit:
    whole: Fitted
    parts: Mapping[str, Fitted]
    """The parts' fits, by their names within the system."""
    unfitted: list[str]
    """The metered parts that had too little data."""
    ceiling: float | None
    """In kW, where one was found."""

    @property
    def cleanest(self) -> float:
        """The optical factor of the cleanest week."""
        return scoring.cleanest(self.whole.daily[1])

    @cached_property
    def model(self) -> ModelSettings:
        """The model of the period's usual state."""
        return ModelSettings.model_validate(self.keys())

    def keys(self, factor: float = 1.0) -> dict[str, Any]:
        """The model file's keys, with `factor` on the optical efficiencies."""
        fit = self.whole.fit
        keys = _keys(self.whole, factor)
        modifier = {"incidence_modifier": [1.0, keys.pop("f1"), keys.pop("f2")]}
        times = fit.samples.times[fit.counted]
        first, last = (to_datetime(int(time) - 1, fit.samples.zone).date() for time in (times[0], times[-1]))
        state = ", at its cleanest" if factor != 1 else ""
        keys = {"basis": f"fitted on {first} to {last}{state}", "eta0": keys["eta0"]} | modifier | keys
        if not fit.samples.concentrates:
            # Fixed rows shade each other only in winter, so a summer's fit cannot tell how close they stand.
            cover = fit.estimates["ground_cover"]
            keys["most_ground_cover"] = round(max(min(cover.value + cover.u95, _DENSE_FIELD), cover.value), 3)
        keys["sections"] = fit.collector.sections
        if self.ceiling:
            keys["ceiling"] = _rounded(self.ceiling)
        return keys | (
            {"parts": {name: _keys(part, factor) for name, part in self.parts.items()}} if self.parts else {}
        )


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _keys(fitted: Fitted, factor: float) -> dict[str, Any]:
    values = fitted.fit.values | {"eta0": min(fitted.fit.values["eta0"] * factor, 2.0), "band": fitted.band}
    values |= {name: round(values[name], _DIGITS) for name in ("f1", "f2", "headers", "band") if name in values}
    return {name: _rounded(value) for name, value in values.items()}


def has_model_inputs(system: SystemInfo) -> bool:
    """It, a system or a part, has a size and a power of its own."""
    sized = system.can(Capability.COLLECTS_SUNLIGHT) and bool(system.aperture)
    return sized and "power" in system.tags and "ani" in system.tags


def fit_system(history: History, engine: Engine, name: str, period: Period, progress: Progress = silent) -> SystemFit:
    """`name` may be a part too, which is then fitted as if it stood alone. Raises `TooLittleData`."""
    system = system_named(engine.facts, name)
    inner = [part for part in system.walk() if part is not system and part.aperture and "power" in part.tags]
    if sum(part.level == "loop" for part in inner) > MOST_LOOPS:
        inner = [part for part in inner if part.level != "loop"]
    parts, unfitted = {}, []
    with progress("fitting", 2 + len(inner)) as advance:
        samples = load_samples(history, engine, name, period)
        advance(1)
        ceiling = find_ceiling(samples)
        whole = fit_part(with_ceiling(samples, ceiling, samples))
        advance(1)
        for part in inner:
            try:
                own = with_ceiling(load_samples(history, engine, part.name, period), ceiling, samples)
                parts[part.name.removeprefix(f"{name}.")] = Fitted(fit_part(own, whole))
            except TooLittleData:
                unfitted.append(part.name)
            advance(1)
    return SystemFit(Fitted(whole), parts, unfitted, ceiling)
