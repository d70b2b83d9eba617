"""The irradiance that a linear Fresnel field can use."""

from functools import partial

import numpy as np

from daq.core import units
from daq.core.arrays import Floats
from daq.engine import sun
from daq.engine.arithmetic import compute
from daq.engine.graph import Ref
from daq.engine.systems import areas, optics
from daq.engine.systems.part import Part
from daq.equipment.fresnel.physics import Modifiers
from daq.equipment.fresnel.settings import FresnelSettings
from daq.physics import incidence


def _transversal(elevation: Floats, azimuth: Floats, heading: Floats, slope: Floats) -> Floats:
    return incidence.ideal_rotation(elevation, azimuth, heading, slope)


def _by_day(angle: Floats, elevation: Floats) -> Floats:
    return np.where(elevation > 0, angle, np.nan)


def declare_optics(system: Part) -> None:
    graph, settings = system.graph, system.settings
    assert isinstance(settings, FresnelSettings)
    modifiers = Modifiers(tuple(settings.angles), tuple(settings.longitudinal or ()), tuple(settings.transversal or ()))

    def transversal() -> Ref:
        return compute(graph, _transversal, *sun.position(graph), settings.axis, settings.axis_tilt)

    def on_the_plane() -> Ref:
        return compute(graph, incidence.cos_incidence_fixed, *sun.position(graph), settings.axis_tilt, settings.axis)

    areas.share_out(system)
    optics.orient(system, partial(optics.on_axis, system, optics.cos_tracker, settings.axis))
    about = "The sun's angle from the vertical, seen along the axis"
    system.define(
        "transversal", lambda: compute(graph, _by_day, transversal(), optics.sun_elevation(system)), units.ANGLE, about
    )
    about = "The longitudinal times the transversal modifier"
    system.define(
        "modifier", lambda: compute(graph, modifiers, system["cosine"].ref, transversal()), units.FRACTION, about
    )
    system.define("plane_cosine", on_the_plane, units.FRACTION, "Cosine of the sun's angle to the plane", shown=False)
    optics.declare(system, _irradiances)


def _irradiances(part: Part) -> None:
    if "dni" not in part:
        return optics.unknown_ani(part, "'dni'")
    for role, factor, about in (
        ("ani", "modifier", "Irradiance that the aperture can use: DNI times both modifiers"),
        ("beam", "plane_cosine", "Beam irradiance in the plane of the mirrors"),
    ):
        part.derive(role, optics.beam, part["dni"], part.root[factor], unit=units.IRRADIANCE, description=about)
    return None
