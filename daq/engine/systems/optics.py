"""The sun's side of a system: the irradiance on the aperture and the incident power."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from daq.config.systems import FieldSettings, LineFocusSettings
from daq.core import units
from daq.core.arrays import Bools, Floats
from daq.core.quality import GOOD
from daq.engine import sun
from daq.engine.arithmetic import compute, worst
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems import areas
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, derive
from daq.physics import incidence
from daq.physics.thermal import incident_power


def zero_where(dark: Bools, values: Floats, inputs: Inputs) -> Series:
    """In the dark the result is known, whatever a sensor says or fails to say."""
    return Series(np.where(dark, 0.0, values), np.where(dark, np.uint8(GOOD), worst(inputs)))


def beam(inputs: Inputs) -> Series:
    dni, cosine = inputs.values
    return zero_where(cosine == 0, np.maximum(dni, 0.0) * cosine, inputs)


def _incident(inputs: Inputs) -> Series:
    irradiance, area, *_ = inputs
    return zero_where(irradiance.false | area.false, incident_power(*inputs.values), inputs)


def cos_tracker(elevation: Floats, azimuth: Floats, heading: Floats, slope: Floats, limit: Floats) -> Floats:
    return incidence.cos_incidence_tracker(elevation, azimuth, heading, slope, limit=limit)


def _angle(cosine: Floats, elevation: Floats) -> Floats:
    return np.where(elevation > 0, incidence.incidence_angle(cosine), np.nan)


def sun_elevation(part: Part) -> Ref:
    return sun.position(part.graph)[0]


def sun_up(part: Part) -> Ref:
    return compute(part.graph, np.greater, sun_elevation(part), 0.0)


def on_axis(system: Part, function: Callable[..., Floats], axis: float) -> Ref:
    settings = system.settings
    assert isinstance(settings, FieldSettings)
    position = sun.position(system.graph)
    return compute(system.graph, function, *position, axis, settings.axis_tilt, settings.rotation_limit)


def orient(system: Part, cosine: Callable[[], Ref]) -> None:
    def angle() -> Ref:
        return compute(system.graph, _angle, system["cosine"].ref, sun_elevation(system))

    system.define("cosine", cosine, units.FRACTION, "Cosine of the incidence angle; 0 at night", shown=False)
    system.define("incidence", angle, units.ANGLE, "Angle between the sun and the aperture's normal")


def unknown_ani(part: Part, lacking: str) -> None:
    description = f"Irradiance on the aperture: unknown without {lacking}"
    part.define("ani", lambda: part.graph.constant(math.nan), units.IRRADIANCE, description)
    part["ani"].unknown = True


def declare(system: Part, ani: Callable[[Part], None], *factors: str) -> None:
    """`ani` declares the irradiance on the aperture of the system, and of any part with a `dni` of its own."""
    areas.declare(system)
    for part in system.walk():
        if part.level == "panel":
            continue
        for role in ("cosine", "incidence", "diffuse", "irradiance"):
            part.inherit(role)
        if part.measure("dni", units.IRRADIANCE, "Direct normal irradiance") or part is system:
            ani(part)
        else:
            for role in ("dni", "ani"):
                part.inherit(role)
        if "area" in part:
            operands = part["ani"], part["area"], *(part[factor] for factor in factors)
            part.derive("incident", _incident, *operands, unit=units.POWER, description="Incident solar power")
            if "dni" in part:
                description = "DNI times the aperture in tracking"
                part.define("direct", partial(_direct, part), units.POWER, description, shown=False)


def _direct(part: Part) -> Derivation:
    dni = part.hidden("dni", lambda: derive(part.graph, beam, part["dni"], sun_up(part)))
    return derive(part.graph, _incident, dni, part["area"])


def beam_ani(part: Part, description: str) -> None:
    if "dni" not in part:
        return unknown_ani(part, "'dni'")
    return part.derive("ani", beam, part["dni"], part["cosine"], unit=units.IRRADIANCE, description=description)


def line_focus(system: Part) -> None:
    settings = system.settings
    assert isinstance(settings, LineFocusSettings)
    areas.share_out(system)
    orient(system, partial(on_axis, system, cos_tracker, settings.axis))
    declare(system, partial(beam_ani, description="Aperture normal irradiance: DNI times the cosine of incidence"))
