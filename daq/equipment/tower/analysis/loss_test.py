"""The three-level loss test, from three periods of the history (SAND88-8000, Appendices A and B)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats
from daq.core.errors import InputError
from daq.core.times import SECOND, format_duration
from daq.engine.engine import Engine
from daq.equipment.tower.analysis.loss_uncertainty import (
    Inputs,
    UncertaintyEffect,
    efficiency_estimate,
    from_tenth,
    scatter_changes,
    systematic_changes,
)
from daq.equipment.tower.analysis.marks import LONGEST_TEST, Levels, Span
from daq.equipment.tower.analysis.samples import Samples, require_roles, sampled, tags_of
from daq.equipment.tower.analysis.wall_losses import WallLosses, wall_losses
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.physics import three_level_test
from daq.equipment.tower.physics.three_level_test import FULL
from daq.history.reader import History
from daq.physics.steadiness import LINE_FIT, LINE_FIT_SAMPLES, Trend, check, trend
from daq.physics.uncertainty import Estimate

SAMPLE = 30 * SECOND
RATIO_UNCERTAINTY = 0.04
"""The standard uncertainty of the loss ratios: about how far the wall model is from those of the published tests."""
_ROLES = ("dni", "field_factor", "area", "incident", "power", "mass_flow", "inlet", "outlet", "outlet_pressure")
_ROLES_AROUND = ("wind", "ambient", "wall")
_PARAMETERS = {"mass_flow": "flow", "outlet_pressure": "pressure"}
_MISMATCH_NOTED, _MISMATCH_REFUSED = 0.01, 0.05


class NoResult(Exception):
    """The data of a test allows none; the message says why."""


@dataclass(frozen=True, eq=False)
class LossTest:
    """Arrays have a value per level. Powers are in kW."""

    levels: Levels
    sampled: list[Span]
    """The time from the first to the last sample that counts, at each level."""
    values: Mapping[str, Floats]
    """The values by role: the fitted line at the tenth of each level's last eleven samples."""
    model: WallLosses | None
    loss_ratios: Floats
    part_load: Floats
    loss: Estimate
    panel_losses: Mapping[str, float]
    absorptance: float | None
    efficiency: Estimate | None
    warnings: list[str]

    @property
    def efficiency_by_incident(self) -> float:
        return float(self.values["power"][FULL] / self.values["incident"][FULL])

    @property
    def predicted_loss(self) -> float:
        return float(self.model.total[FULL]) if self.model else math.nan

    @property
    def efficiency_by_predicted(self) -> float:
        absorptance = self.absorptance or math.nan
        return float(three_level_test.efficiency(absorptance, self.predicted_loss, self.values["power"][FULL]))


def check_levels(levels: Levels) -> None:
    first, second, third = sorted(levels)
    if first[1] > second[0] or second[1] > third[0]:
        raise InputError("the periods of the three levels must not overlap")
    if third[1] - first[0] > LONGEST_TEST:
        raise InputError(f"the three levels must lie within {format_duration(LONGEST_TEST)}")


def loss_test(
    history: History,
    engine: Engine,
    receiver: Receiver,
    levels: Levels,
    loss_ratio: float | None = None,
    absorptance: float | None = None,
) -> LossTest:
    """The last two arguments take the place of the wall model and of the plant file. Raises `NoResult`."""
    require_roles(receiver, "dni", "power")
    tags = tags_of(history, receiver, (*_ROLES, *_ROLES_AROUND), ("power", "mass_flow", "inlet", "outlet"))
    tails = [_tail(history, tags, number, *span) for number, span in enumerate(levels, 1)]
    fits = [_fit(tail) for tail in tails]
    values = {role: np.array([fit[role].at(0.0) for fit in fits]) for role in tags}
    absorbed, sunlight = values["power"], values["dni"] * values["field_factor"]
    if not (np.all(absorbed > 0) and np.all(sunlight > 0) and absorbed.argmax() == FULL):
        raise NoResult("the receiver must take up heat from the sun at every level, and the most at level 2")
    warnings = [text for number, each in enumerate(zip(tails, fits, strict=True), 1) for text in _doubts(number, *each)]
    counted = receiver.system.has_tracking
    mismatch = _mismatch(values["area"], warnings) if counted else 0.0
    if not counted:
        warnings.append("The tower has no 'tracking', so nothing shows that the two halves make up the whole field.")

    model = wall_losses(receiver, values)
    if loss_ratio is not None:
        ratios = np.array([loss_ratio, 1.0, loss_ratio])
    elif model:
        ratios = model.total / model.total[FULL]
    else:
        ratios = np.ones(3)
        warnings.append(
            "The wall model lacks the receiver's size, its tubes, the wind or the air temperature. "
            "The loss is taken as equal at all levels, which gives its least value."
        )
    changes, unstated = systematic_changes(history, engine, receiver, tails)
    changes |= scatter_changes(tails, values)
    changes["loss ratios"] = UncertaintyEffect(ratios=RATIO_UNCERTAINTY * np.array([1, 0, 1]))
    changes["heliostat counts"] = UncertaintyEffect(sunlight=mismatch * np.array([1, 0, 1]))
    inputs = Inputs(absorbed, sunlight, ratios, changes, unstated)
    loss = inputs.estimate(three_level_test.full_power_loss)
    if not 0 < loss.value < absorbed[FULL]:
        raise NoResult(
            f"the levels give a loss of {loss.value:,.0f} kW, which cannot be; check the marks and the meters"
        )
    absorptance = absorptance or receiver.absorptance_at(levels[0][0])
    return LossTest(
        levels=levels,
        sampled=[(int(tail.times[0]), int(tail.times[-1])) for tail in tails],
        values=values,
        model=model,
        loss_ratios=ratios,
        part_load=three_level_test.part_load_fractions(
            absorbed, sunlight, values["area"] if counted else absorbed * np.nan
        ),
        loss=loss,
        panel_losses=_panel_losses(receiver, values, sunlight, ratios, model if loss_ratio is None else None),
        absorptance=absorptance,
        efficiency=efficiency_estimate(inputs, absorptance, receiver) if absorptance else None,
        warnings=warnings,
    )


def _tail(history: History, tags: Mapping[str, str], number: int, start: int, end: int) -> Samples:
    """The last samples of a level, when it has had longest to settle."""
    every = min(SAMPLE, max((end - start) // (2 * LINE_FIT_SAMPLES), 1))
    samples, last = sampled(history, tags, start, end, every), slice(-LINE_FIT_SAMPLES, None)
    tail = Samples(
        samples.times[last],
        {role: column[last] for role, column in samples.values.items()},
        {role: column[last] for role, column in samples.uncertain.items()},
    )
    if len(tail.times) < LINE_FIT_SAMPLES:
        raise NoResult(f"level {number} has {len(tail.times)} rows, and {LINE_FIT_SAMPLES} are needed")
    for role in ("power", "dni", "field_factor", "area"):
        if np.isnan(tail.values[role]).any():
            raise NoResult(f"{tags[role]} is bad toward the end of level {number}")
    return tail


def _fit(tail: Samples) -> dict[str, Trend]:
    return {role: trend(from_tenth(tail), column) for role, column in tail.values.items()}


def _doubts(number: int, tail: Samples, fits: Mapping[str, Trend]) -> list[str]:
    results = check(LINE_FIT, {_PARAMETERS.get(role, role): fit for role, fit in fits.items()})
    doubts = [
        f"Level {number} was not steady: the {result.criterion.parameter} strayed {result.value * 100:.1f} % from "
        f"its line, and the limit is {result.criterion.limit * 100:g} %."
        for result in results
        if result.value > result.criterion.limit
    ]
    change = abs(fits["power"].slope / fits["power"].mean - fits["dni"].slope / fits["dni"].mean) * np.ptp(
        from_tenth(tail)
    )
    if change > 0.02:
        doubts.append(f"Level {number} had not settled: the power moved {change * 100:.1f} % against the sun.")
    if any(tail.uncertain[role].any() for role in ("power", "dni")):
        doubts.append(f"At level {number} the power or the DNI was uncertain.")
    return doubts


def _mismatch(area: Floats, warnings: list[str]) -> float:
    mismatch = float((area[0] + area[2]) / area[FULL] - 1) if area[FULL] > 0 else math.inf
    text = f"levels 1 and 3 together have {(1 + mismatch) * 100:.1f} % of the mirrors of level 2"
    if abs(mismatch) > _MISMATCH_REFUSED:
        raise NoResult(f"{text}; they must be its two halves")
    if abs(mismatch) > _MISMATCH_NOTED:
        warnings.append(f"{text.capitalize()}. The method takes them as equal; the uncertainty holds the difference.")
    return mismatch


def _panel_losses(
    receiver: Receiver, values: Mapping[str, Floats], sunlight: Floats, ratios: Floats, model: WallLosses | None
) -> dict[str, float]:
    own = {name: losses / losses[FULL] for name, losses in model.panels.items()} if model else {}
    return {
        name: float(three_level_test.full_power_loss(values[f"{name}.power"], sunlight, own.get(name, ratios)))
        for name in receiver.panels
        if f"{name}.power" in values
    }
