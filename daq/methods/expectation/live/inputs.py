"""What drives the model, for a system or one of its parts. The engine and the analyses build it alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.config.systems import LineFocusSettings
from daq.core.arrays import Floats
from daq.core.quality import GOOD, is_usable
from daq.engine import sun
from daq.engine.alarms.declared import condition
from daq.engine.arithmetic import any_true, compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.stow import CAUSES, UNEXPLAINED
from daq.engine.systems import Capability, kind_of, optics
from daq.engine.systems.part import Part
from daq.methods.expectation.settings import LIMITED, SHADED
from daq.physics.fluids import Fluid
from daq.physics.incidence import ideal_rotation, incidence_angle

USUAL_AMBIENT = 20.0
"""degC, for a system that does not measure the air."""
_CLEAR_BEAM, _OVERCAST, _MOST_BEAM = 1000.0, 0.3, 0.85


def _per_m2(amount: Floats, aperture: Floats, scale: Floats) -> Floats:
    return amount * scale / aperture


def _cos_rotation(elevation: Floats, azimuth: Floats, heading: Floats, slope: Floats, limit: Floats) -> Floats:
    return np.cos(np.radians(ideal_rotation(elevation, azimuth, heading, slope, limit=limit)))


def _clearance(elevation: Floats, cosine: Floats) -> Floats:
    """A row cannot catch more of the beam than falls on its strip of ground."""
    return np.minimum(np.sin(np.radians(elevation)) / np.maximum(cosine, 1e-6), 1.0)


def _zenith(elevation: Floats) -> Floats:
    return 90 - np.maximum(elevation, 0.0)


def _guessed_beam(ani: Floats, cosine: Floats) -> Floats:
    """Without DNI: none of a dull sky's light is beam, and most of a clear sky's."""
    clearness = ani / np.maximum(_CLEAR_BEAM * cosine, 1e-6)
    return ani * (cosine > 0) * _MOST_BEAM * np.clip((clearness - _OVERCAST) / (1 - _OVERCAST), 0.0, 1.0)


def _reflected(inputs: Inputs) -> Series:
    return optics.zero_where(inputs.values[0] == 0, inputs.values[0] * inputs.values[1] * inputs.values[2], inputs)


def _focus(inputs: Inputs) -> Series:
    """In the dark it does not matter, and a tracker's controller may be off."""
    area, aperture, ani = inputs
    needless = ani.false & ~is_usable(area.quality)
    return Series(
        np.where(needless, 0.0, area.values / aperture.values), np.where(needless, np.uint8(GOOD), area.quality)
    )


@dataclass(frozen=True)
class _Carried:
    fluid: Fluid

    def __call__(self, flow: Floats, inlet: Floats, outlet: Floats) -> Floats:
        return flow * (self.fluid.enthalpy(outlet) - self.fluid.enthalpy(inlet))


def is_metered(part: Part) -> bool:
    return "power" in part and bool(part.aperture)


def can_be_modelled(part: Part) -> bool:
    return part.level != "panel" and "inlet" in part and "ani" in part


def why_not(system: Part) -> str | None:
    """What keeps a whole system from having a model."""
    if system.fluid.needs_pressure:
        return "the model is for a liquid, not for steam raised in the collectors"
    if "ani" not in system or system["ani"].unknown:
        return "the model needs the sunlight: give the system 'dni', or for flat plates 'irradiance'"
    return None


class ModelInputs:
    def __init__(self, system: Part) -> None:
        self._system, self._graph = system, system.graph
        capabilities = kind_of(self._graph.plant, system.name).capabilities
        self.concentrates = Capability.USES_DIFFUSE not in capabilities
        self.point_focus = Capability.POINT_FOCUS in capabilities
        self.drains = Capability.DRAINS in capabilities

    def readings(self, part: Part) -> list[Ref]:
        """The inputs, ordered as `Readings`. A part with no flowmeter has the flow per m2 of the nearest one above."""
        graph = self._graph
        metered = _nearest(part, lambda each: "mass_flow" in each)
        flow = compute(graph, _per_m2, metered["mass_flow"].ref, metered.aperture or 1.0, 1.0)
        ambient = part["ambient"].ref if "ambient" in part else graph.constant(USUAL_AMBIENT)
        inlet, outlet = part["inlet"].ref, part["outlet"].ref if "outlet" in part else graph.constant(np.nan)
        if is_metered(part):
            measured = compute(graph, _per_m2, part["power"].ref, part.aperture or 1.0, 1e3)
        else:
            measured = compute(graph, _Carried(part.fluid), flow, inlet, outlet)
        focus = graph.constant(1.0)
        if self._tracked:
            sized = _nearest(part, lambda each: "area" in each)
            focus = judge(graph, _focus, sized["area"].ref, sized.aperture or 1.0, part["ani"].ref)
        return [flow, inlet, ambient, *self._light(part), *self._angles, focus, measured, outlet]

    @cached_property
    def limited(self) -> Ref:
        return self._condition(LIMITED.key, LIMITED.of(self._system.settings))

    @cached_property
    def shaded(self) -> Ref:
        return self._condition(SHADED.key, SHADED.of(self._system.settings))

    @cached_property
    def stowed(self) -> Ref:
        """True while any of the field is in stow by day, other than for want of sun."""
        graph, causes = self._graph, (*CAUSES[1:], UNEXPLAINED)
        names = [name for name, stow in graph.plant.settings.stow.items() if stow.system in (None, self._system.name)]
        shares = [ref for name in names for cause in causes if (ref := graph.find(f"stow.{name}.total.{cause}.share"))]
        return judge(graph, any_true, *shares) if shares else graph.constant(0.0)

    @cached_property
    def shedding(self) -> Ref:
        """True while the collectors get less light than the model can know."""
        return judge(self._graph, any_true, self.limited, self.shaded, *([] if self._tracked else [self.stowed]))

    @cached_property
    def _tracked(self) -> bool:
        return any(part.collector.tracking is not None for part in self._system.walk())

    def _condition(self, key: str, text: str | None) -> Ref:
        return self._graph.constant(0.0) if text is None else condition(self._graph, text, (*self._system.where, key))

    def _light(self, part: Part) -> tuple[Ref, Ref]:
        graph, ani, system = self._graph, part["ani"].ref, self._system
        if self.point_focus:
            ani = judge(graph, _reflected, ani, system["reflectivity"].ref, system["field_factor"].ref)
        if self.concentrates or "cosine" not in system:
            return ani, graph.constant(0.0)
        if lit := next((each for each in (part, part.parent, system) if each and "beam" in each), None):
            beam = compute(graph, np.minimum, lit["beam"].ref, ani)
        else:
            beam = compute(graph, _guessed_beam, ani, system["cosine"].ref)
        return beam, compute(graph, np.subtract, ani, beam)

    @cached_property
    def _angles(self) -> tuple[Ref, Ref]:
        graph, system = self._graph, self._system
        if self.point_focus:
            return compute(graph, _zenith, sun.position(graph)[0]), graph.constant(1.0)
        if "cosine" not in system:
            return graph.constant(0.0), graph.constant(1.0)
        incidence = compute(graph, incidence_angle, system["cosine"].ref)
        if isinstance(system.settings, LineFocusSettings):
            return incidence, optics.on_axis(system, _cos_rotation, system.settings.axis)
        return incidence, compute(graph, _clearance, sun.position(graph)[0], system["cosine"].ref)


def _nearest(part: Part, has: Callable[[Part], bool]) -> Part:
    """The part itself, or the nearest above it, that has something and a known aperture."""
    return part if part.parent is None or (part.aperture and has(part)) else _nearest(part.parent, has)
