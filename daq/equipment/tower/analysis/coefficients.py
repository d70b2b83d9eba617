"""The measured and the predicted convective coefficient, each with its uncertainty (SAND85-8250, Appendix A).

The report's totals are the errors of its Table A.1, added in squares and times the root of 2. So those errors over the
root of 2 serve as standard uncertainties, here and in the defaults of `ReceiverUncertainty`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from daq.config.base import Amount
from daq.core.arrays import Floats
from daq.equipment.tower.physics.convection import MIXING_EXPONENT, Cylinder, measured_coefficient, mixed
from daq.equipment.tower.settings.receiver import ReceiverSettings
from daq.physics.uncertainty import COVERAGE_FACTOR, sensitivity

_AREA, _NATURAL, _FORCED, _EXPONENT = (Amount(share, relative=True) for share in (0.02, 0.28, 0.35, 0.35))


@dataclass(frozen=True, eq=False)
class State:
    """The state of the receiver or a panel, in each interval."""

    area: float
    lost: Floats
    """kW that the fluid gives up."""
    wall: Floats
    ambient: Floats
    dew_point: Floats
    wind: Floats


@dataclass(frozen=True, eq=False)
class Coefficient:
    value: Floats
    budget: Mapping[str, Floats]
    """Standard uncertainties by source."""

    @property
    def u95(self) -> Floats:
        combined: Floats = COVERAGE_FACTOR * np.sqrt(np.sum(np.square(list(self.budget.values())), axis=0))
        return combined


def _propagated(
    function: Callable[[Floats], Floats], inputs: Mapping[str, tuple[Floats | float, Amount | Floats]]
) -> Coefficient:
    """Each input has its value and its standard uncertainty. `function` gets the values stacked in that order."""
    values, budget = np.array(np.broadcast_arrays(*(value for value, _ in inputs.values())), np.float64), {}
    for index, (source, (_, stated)) in enumerate(inputs.items()):
        if isinstance(stated, Amount):
            stated = stated.value * (np.abs(values[index]) if stated.relative else np.ones(values.shape[1:]))
        budget[source] = np.abs(sensitivity(function, values, index) * stated)
    return Coefficient(function(values), budget)


def measured(state: State, settings: ReceiverSettings, heat_uncertainty: Floats) -> Coefficient:
    def coefficient(values: Floats) -> Floats:
        lost, area, wall, ambient, emissivity = values
        conduction = settings.convection_test.conduction
        return measured_coefficient(lost * 1e3 / area, wall, ambient, state.dew_point, emissivity, conduction)

    stated = settings.uncertainty
    return _propagated(
        coefficient,
        {
            "heat lost": (state.lost, heat_uncertainty),
            "area": (state.area, _AREA),
            "wall temperature": (state.wall, stated.wall),
            "air temperature": (state.ambient, stated.ambient),
            "emissivity": (settings.emissivity, stated.emissivity),
        },
    )


def predicted(state: State, cylinder: Cylinder, settings: ReceiverSettings) -> Coefficient:
    def coefficient(values: Floats) -> Floats:
        wall, ambient, wind, natural, first, second, exponent = values
        terms = cylinder.forced_terms(wall, ambient, wind)
        return mixed(natural * cylinder.natural(wall, ambient), first * terms[0] + second * terms[1], exponent)

    stated = settings.uncertainty
    return _propagated(
        coefficient,
        {
            "wall temperature": (state.wall, stated.wall),
            "air temperature": (state.ambient, stated.ambient),
            "wind": (state.wind, stated.wind),
            "natural correlation": (1.0, _NATURAL),
            "forced correlation, first term": (1.0, _FORCED),
            "forced correlation, second term": (1.0, _FORCED),
            "mixing exponent": (MIXING_EXPONENT, _EXPONENT),
        },
    )
