"""The global irradiance in the plane of flat-plate collectors."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from daq.core import units
from daq.core.arrays import Floats
from daq.core.quality import GOOD, Reason, combine, uncertain
from daq.engine import sun
from daq.engine.arithmetic import compute
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems import areas, optics
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, derive
from daq.equipment.flat_plate.settings import FlatPlateSettings
from daq.physics import incidence
from daq.physics.thermal import in_plane_diffuse

TWILIGHT = -6.0
"""Degrees of elevation below which the sky gives no light worth counting."""


def _daylight(inputs: Inputs) -> Series:
    irradiance, elevation = inputs.values
    return optics.zero_where(elevation < TWILIGHT, np.maximum(irradiance, 0.0), inputs)


def _global(inputs: Inputs) -> Series:
    dni, diffuse, cosine, elevation, cos_tilt, albedo = inputs.values
    dni, diffuse = np.maximum(dni, 0.0), np.maximum(diffuse, 0.0)
    in_plane = dni * cosine + in_plane_diffuse(dni, diffuse, elevation, cos_tilt, albedo)
    return optics.zero_where(elevation < TWILIGHT, in_plane, inputs)


def _beam_alone(inputs: Inputs) -> Series:
    beam, elevation = inputs
    lacking = np.where(elevation.values < TWILIGHT, np.uint8(GOOD), uncertain(Reason.INCOMPLETE))
    return Series(beam.values, combine(beam.quality, lacking))


def _cos_tracker_tilt(elevation: Floats, azimuth: Floats, heading: Floats, slope: Floats, limit: Floats) -> Floats:
    rotation = incidence.ideal_rotation(elevation, azimuth, heading, slope, limit=limit)
    return np.cos(np.radians(rotation)) * np.cos(np.radians(slope))


def _sin(degrees: Floats) -> Floats:
    return np.sin(np.radians(degrees))


def declare_optics(system: Part) -> None:
    graph, settings = system.graph, system.settings
    assert isinstance(settings, FlatPlateSettings)
    areas.share_out(system)
    system.measure("irradiance", units.IRRADIANCE, "Global irradiance in the collectors' plane, as measured")
    system.measure("diffuse", units.IRRADIANCE, "Diffuse horizontal irradiance")
    cos_tilt: Callable[[], Ref] | None = None
    if settings.two_axis:
        optics.orient(system, partial(optics.sun_up, system))
        cos_tilt = lambda: compute(graph, _sin, optics.sun_elevation(system))  # noqa: E731
    elif settings.axis is not None:
        optics.orient(system, partial(optics.on_axis, system, optics.cos_tracker, settings.axis))
        cos_tilt = partial(optics.on_axis, system, _cos_tracker_tilt, settings.axis)
    elif settings.tilt is not None:
        equator = 180.0 if graph.plant.site.latitude >= 0 else 0.0
        plane = settings.tilt, equator if settings.azimuth is None else settings.azimuth
        optics.orient(system, lambda: compute(graph, incidence.cos_incidence_fixed, *sun.position(graph), *plane))
        cos_tilt = partial(graph.constant, math.cos(math.radians(settings.tilt)))
    if "diffuse" in system and "irradiance" not in system and (cos_tilt is None or settings.dni is None):
        system.lacks("'diffuse' needs 'dni', and one of 'tilt', 'axis' and 'two_axis'", "diffuse")
    optics.declare(system, partial(_in_plane, cos_tilt=cos_tilt, albedo=settings.albedo))


def _in_plane(part: Part, cos_tilt: Callable[[], Ref] | None, albedo: float) -> None:
    graph, description = part.graph, "Global irradiance in the collectors' plane"

    def from_components() -> Derivation:
        assert cos_tilt
        sky = part["dni"], part["diffuse"], part["cosine"], optics.sun_elevation(part)
        return derive(graph, _global, *sky, cos_tilt(), albedo)

    if "dni" in part and cos_tilt:
        operands, about = (part["dni"], part["cosine"]), "Beam irradiance in the collectors' plane"
        part.derive("beam", optics.beam, *operands, unit=units.IRRADIANCE, description=about)
    if "irradiance" in part:
        measured = part["irradiance"]
        part.define(
            "ani", lambda: derive(graph, _daylight, measured, optics.sun_elevation(part)), units.IRRADIANCE, description
        )
    elif "beam" not in part:
        optics.unknown_ani(part, "'irradiance', or 'dni', 'diffuse' and 'tilt'")
    elif "diffuse" in part:
        part.define("ani", from_components, units.IRRADIANCE, description)
    else:
        about = "Beam irradiance in the collectors' plane; uncertain, since the diffuse part is not measured"
        part.define(
            "ani", lambda: derive(graph, _beam_alone, part["beam"], optics.sun_elevation(part)), units.IRRADIANCE, about
        )
