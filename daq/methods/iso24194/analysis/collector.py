"""The power that a collector's data sheet promises, and the sun's angles to its rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.core.arrays import Floats
from daq.methods.iso24194.live import CheckInputs
from daq.methods.iso24194.settings import CollectorSettings
from daq.physics.incidence import cos_incidence_tracker, ideal_rotation, incidence_angle

_ANGLES = np.arange(0.0, 91.0, 10.0)
_BEAM_SHARE = 0.85
"""The beam's share of the global irradiance, as formula 1 takes it."""


@dataclass(frozen=True)
class Collector:
    """Powers are in W per m2 of gross area."""

    sheet: CollectorSettings
    formula: int

    def kb(self, normal: Floats, across: Floats) -> Floats:
        """The beam's incidence modifier, from the sun's parts along the collector's normal and across the collector."""
        if self.sheet.kb_along is None:
            return _modifier(self.sheet.kb, incidence_angle(normal))
        along = np.sqrt(np.maximum(1 - normal**2 - across**2, 0))
        transversal, longitudinal = (np.degrees(np.arctan2(part, normal)) for part in (across, along))
        return _modifier(self.sheet.kb, transversal) * _modifier(self.sheet.kb_along, longitudinal)

    @cached_property
    def kd(self) -> float:
        if self.sheet.kd is not None:
            return self.sheet.kd
        zenith, azimuth = np.meshgrid(*[np.radians(np.arange(0.25, 90, 0.5))] * 2)
        return float(np.average(self.kb(np.cos(zenith), np.sin(zenith) * np.cos(azimuth)), weights=np.sin(2 * zenith)))

    @property
    def eta0b(self) -> float:
        return self.sheet.eta0b or (self.sheet.eta0hem or 0.0) / (_BEAM_SHARE + (1 - _BEAM_SHARE) * self.kd)

    def gains(self, means: Mapping[str, Floats]) -> dict[str, Floats]:
        """The power for each W/m2 of each irradiance in `means`."""
        beam, diffuse = self.eta0b * means["kb"], np.full_like(means["kb"], self.eta0b * self.kd)
        if self.formula == 1:
            return {"global": _BEAM_SHARE * beam + (1 - _BEAM_SHARE) * diffuse}
        if self.formula == 3:
            return {"beam": beam}
        return {"beam": beam, "diffuse": diffuse} if "diffuse" in means else {"beam": beam - diffuse, "global": diffuse}

    def loss(self, excess: Floats) -> Floats:
        """The heat loss at a mean fluid temperature that is `excess` above the air's."""
        higher = self.sheet.a8 * excess**4 if self.formula == 3 else self.sheet.a2 * excess**2
        return self.sheet.a1 * excess + higher

    def estimate(self, means: Mapping[str, Floats]) -> Floats:
        """`means` has the irradiances, `kb`, `fluid` and `ambient` in degC, and `warming` in K/h."""
        optical: Floats = np.sum([gain * means[role] for role, gain in self.gains(means).items()], axis=0)
        return optical - self.loss(means["fluid"] - means["ambient"]) - self.sheet.a5 * means["warming"] / 3600


def _modifier(table: list[float], angle: Floats) -> Floats:
    return np.asarray(np.interp(angle, _ANGLES, [1.0, *table]))


def sun_on_collector(
    inputs: CheckInputs, latitude: float, elevation: Floats, azimuth: Floats, rotation: Floats | None
) -> tuple[Floats, Floats]:
    """The arguments of `Collector.kb`."""
    field, mounting = inputs.field, inputs.field.mounting()
    if mounting.two_axis:
        return np.where(elevation > 0, 1.0, 0.0), np.zeros(len(elevation))
    if (heading := mounting.axis) is not None:
        frame = elevation, azimuth, heading, field.axis_tilt
        turn = ideal_rotation(*frame, limit=field.rotation_limit) if rotation is None else rotation
    else:
        facing, tilt = mounting.azimuth, mounting.tilt or 0.0
        frame = elevation, azimuth, (180.0 if latitude >= 0 else 0.0) if facing is None else facing, tilt
        turn = np.zeros(1)
    normal, one_side, other_side = cos_incidence_tracker(*frame, rotation=turn + np.array([[0], [90], [-90]]))
    return normal, one_side + other_side


def rows_shade(normal: Floats, elevation: Floats, width: float, spacing: float) -> Floats:
    """1 where a row would catch more of the beam than falls on its strip of ground, and so shades the next."""
    return (width * normal > spacing * np.sin(np.radians(elevation))).astype(np.float64)
