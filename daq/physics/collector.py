"""What a field of collectors absorbs and loses, per m2 of aperture. `daq.physics.transient` adds the dynamics.

Angles are in degrees, and the coefficients have the names of ISO 9806.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np

from daq.core.arrays import Floats

Coefficient: TypeAlias = float | Floats
"""One number, or a column with one for each of several collectors."""

_GRAZING = 89.0
_TABLE_ANGLES = np.arange(0.0, 91.0, 10.0)
_SHARED, _TERMS = ("kb", "sections"), ("incidence_modifier", "heat_loss")


@dataclass(frozen=True)
class Collector:
    eta0: Coefficient
    incidence_modifier: tuple[Coefficient, ...] = (1.0,)
    """F0, F1, F2... of SAM's form."""
    kb: tuple[float, ...] = ()
    """A data sheet's modifier at 10, 20 and so on to 90 degrees. It multiplies the other."""
    kd: Coefficient = 0.0
    end_loss: Coefficient = 0.0
    """The focal length over a collector's length."""
    ground_cover: Coefficient = 0.0
    """A row's width over the distance between rows."""
    heat_loss: tuple[Coefficient, ...] = (0.0,)
    """A polynomial in the fluid's temperature above the air's, in W/m2: (0, a1, a2, 0, a8)."""
    a5: Coefficient = 0.0
    """The heat capacity, in J/(m2 K)."""
    headers: Coefficient = 0.0
    """The share of the heat capacity that the sun does not reach: half before the collectors, and half after."""
    sections: int = 8

    @classmethod
    def stacked(cls, collectors: Sequence[Collector]) -> Collector:
        """One that computes them all, a row of each array for each. They must have the same `kb` and `sections`."""

        def column(values: Sequence[float]) -> Coefficient:
            return values[0] if len(set(values)) == 1 else np.array(values)[:, None]

        def stack(name: str) -> Any:
            values = [getattr(each, name) for each in collectors]
            if name in _SHARED:
                return values[0]
            return tuple(map(column, zip_longest(*values, fillvalue=0.0))) if name in _TERMS else column(values)

        return cls(**{field.name: stack(field.name) for field in fields(cls)})

    def modifier(self, incidence: Floats) -> Floats:
        """The share of the beam on the aperture that is left at this angle, with the end loss."""
        share = incidence_modifier(incidence, self.incidence_modifier) * end_factor(incidence, self.end_loss)
        return share * tabled_modifier(incidence, self.kb) if self.kb else share

    def unshaded(self, clearance: Floats) -> Floats:
        """The share of a row that the next one leaves in the sun.

        `clearance` is the ground cover at which shading would begin: for a tracker, the cosine of its rotation.
        """
        return np.minimum(np.maximum(clearance, 0.0) / np.maximum(self.ground_cover, 1e-9), 1.0)

    def absorbed(self, beam: Floats, diffuse: Floats | float, incidence: Floats, clearance: Floats) -> Floats:
        """In W/m2, with all in focus. The irradiances are on the aperture."""
        return self.eta0 * (beam * self.modifier(incidence) * self.unshaded(clearance) + self.kd * diffuse)

    def loss(self, excess: Floats) -> Floats:
        """In W/m2, with the fluid `excess` kelvin above the air."""
        return polynomial(excess, self.heat_loss)


def polynomial(x: Floats, coefficients: Sequence[Coefficient]) -> Floats:
    """The constant term comes first. Unlike numpy's, it takes a mix of numbers and columns, and skips plain zeros."""
    total: Any = coefficients[-1] if len(coefficients) > 1 else coefficients[-1] + x * 0
    for coefficient in coefficients[-2::-1]:
        # As one expression, numpy adds into the product instead of making another array.
        total = total * x + coefficient if isinstance(coefficient, np.ndarray) or coefficient else total * x
    result: Floats = total
    return result


def incidence_modifier(incidence: Floats, coefficients: Sequence[Coefficient]) -> Floats:
    """SAM's form: F0 + (F1 a + F2 a^2 + ...) / cos a, with a in radians. It leaves the cosine itself out."""
    angle = np.radians(np.minimum(incidence, _GRAZING))
    modifier: Floats = np.maximum(coefficients[0] + polynomial(angle, [0.0, *coefficients[1:]]) / np.cos(angle), 0.0)
    return modifier


def tabled_modifier(incidence: Floats, table: Sequence[float]) -> Floats:
    """From a data sheet's values at 10, 20 and so on to 90 degrees."""
    return np.asarray(np.interp(incidence, _TABLE_ANGLES, [1.0, *table]))


def end_factor(incidence: Floats, end_loss: Coefficient) -> Floats:
    """The share of the receiver that reflected light reaches."""
    lit: Floats = 1 - end_loss * np.tan(np.radians(np.minimum(incidence, _GRAZING)))
    return np.maximum(lit, 0.0)
