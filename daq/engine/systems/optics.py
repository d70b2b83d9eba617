"""The sun's side of each kind of system: the irradiance on the aperture and the incident power."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from daq.config.systems import FieldSettings, FlatPlateSettings, SkyTable, TowerSettings, TroughFieldSettings
from daq.core import units
from daq.core.arrays import Bools, Floats
from daq.core.quality import GOOD, Reason, combine, uncertain
from daq.engine import sun
from daq.engine.arithmetic import compute, worst
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems import areas
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, derive
from daq.physics import incidence
from daq.physics.thermal import in_plane_diffuse, incident_power

TWILIGHT = -6.0
"""Degrees of elevation below which the sky gives no light worth counting."""


def _zero_where(dark: Bools, values: Floats, inputs: Inputs) -> Series:
    """In the dark the result is known, whatever a sensor says or fails to say."""
    return Series(np.where(dark, 0.0, values), np.where(dark, np.uint8(GOOD), worst(inputs)))


def _beam(inputs: Inputs) -> Series:
    dni, cosine = inputs.values
    return _zero_where(cosine == 0, np.maximum(dni, 0.0) * cosine, inputs)


def _incident(inputs: Inputs) -> Series:
    irradiance, area, *_ = inputs
    return _zero_where(irradiance.false | area.false, incident_power(*inputs.values), inputs)


def _daylight(inputs: Inputs) -> Series:
    irradiance, elevation = inputs.values
    return _zero_where(elevation < TWILIGHT, np.maximum(irradiance, 0.0), inputs)


def _global(inputs: Inputs) -> Series:
    dni, diffuse, cosine, elevation, cos_tilt, albedo = inputs.values
    dni, diffuse = np.maximum(dni, 0.0), np.maximum(diffuse, 0.0)
    in_plane = dni * cosine + in_plane_diffuse(dni, diffuse, elevation, cos_tilt, albedo)
    return _zero_where(elevation < TWILIGHT, in_plane, inputs)


def _beam_alone(inputs: Inputs) -> Series:
    beam, elevation = inputs
    lacking = np.where(elevation.values < TWILIGHT, np.uint8(GOOD), uncertain(Reason.INCOMPLETE))
    return Series(beam.values, combine(beam.quality, lacking))


def _cos_tracker(elevation: Floats, azimuth: Floats, heading: Floats, slope: Floats, limit: Floats) -> Floats:
    return incidence.cos_incidence_tracker(elevation, azimuth, heading, slope, limit=limit)


def _cos_tracker_tilt(elevation: Floats, azimuth: Floats, heading: Floats, slope: Floats, limit: Floats) -> Floats:
    rotation = incidence.ideal_rotation(elevation, azimuth, heading, slope, limit=limit)
    return np.cos(np.radians(rotation)) * np.cos(np.radians(slope))


def _sin(degrees: Floats) -> Floats:
    return np.sin(np.radians(degrees))


def _angle(cosine: Floats, elevation: Floats) -> Floats:
    return np.where(elevation > 0, incidence.incidence_angle(cosine), np.nan)


@dataclass(frozen=True)
class _Lookup:
    elevations: tuple[float, ...]
    azimuths: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]

    def __call__(self, elevation: Floats, azimuth: Floats) -> Floats:
        return incidence.interpolate_sky_table(elevation, azimuth, self.elevations, self.azimuths, self.values)


def _elevation(part: Part) -> Ref:
    return sun.position(part.graph)[0]


def _sun_up(part: Part) -> Ref:
    return compute(part.graph, np.greater, _elevation(part), 0.0)


def _on_axis(system: Part, function: Callable[..., Floats], axis: float) -> Ref:
    settings = system.settings
    assert isinstance(settings, FieldSettings)
    position = sun.position(system.graph)
    return compute(system.graph, function, *position, axis, settings.axis_tilt, settings.rotation_limit)


def _orient(system: Part, cosine: Callable[[], Ref]) -> None:
    def angle() -> Ref:
        return compute(system.graph, _angle, system["cosine"].ref, _elevation(system))

    system.define("cosine", cosine, units.FRACTION, "Cosine of the incidence angle; 0 at night", shown=False)
    system.define("incidence", angle, units.ANGLE, "Angle between the sun and the aperture's normal")


def _unknown(part: Part, lacking: str) -> None:
    description = f"Irradiance on the aperture: unknown without {lacking}"
    part.define("ani", lambda: part.graph.constant(math.nan), units.IRRADIANCE, description)
    part["ani"].unknown = True


def _declare(system: Part, ani: Callable[[Part], None], *factors: str) -> None:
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
    dni = part.hidden("dni", lambda: derive(part.graph, _beam, part["dni"], _sun_up(part)))
    return derive(part.graph, _incident, dni, part["area"])


def _beam_ani(part: Part, description: str) -> None:
    if "dni" not in part:
        return _unknown(part, "'dni'")
    return part.derive("ani", _beam, part["dni"], part["cosine"], unit=units.IRRADIANCE, description=description)


def trough(system: Part) -> None:
    settings = system.settings
    assert isinstance(settings, TroughFieldSettings)
    areas.share_out(system)
    _orient(system, partial(_on_axis, system, _cos_tracker, settings.axis))
    _declare(system, partial(_beam_ani, description="Aperture normal irradiance: DNI times the cosine of incidence"))


def tower(system: Part) -> None:
    graph, settings = system.graph, system.settings
    assert isinstance(settings, TowerSettings)
    if settings.heliostat_area is not None:
        if settings.aperture is not None or settings.heliostats is None:
            system.lacks("give either 'heliostats' and 'heliostat_area', or 'aperture'", "heliostat_area")
        system.aperture = settings.heliostat_area * (settings.heliostats or 1)
    areas.share_out(system)
    system.define("cosine", partial(_sun_up, system), units.FRACTION, "1 while the sun is up", shown=False)
    system.define("reflectivity", partial(_share, system, "reflectivity"), units.FRACTION, "Mirror reflectivity")
    table, description = settings.field_factor, "Share of the reflected light that meets the receiver"
    if isinstance(table, SkyTable):
        lookup = _Lookup(tuple(table.elevations), tuple(table.azimuths), tuple(map(tuple, table.values)))
        system.define("field_factor", lambda: compute(graph, lookup, *sun.position(graph)), units.FRACTION, description)
    else:
        system.define("field_factor", partial(_share, system, "field_factor"), units.FRACTION, description)
    ani = partial(_beam_ani, description="DNI while the sun is up; the heliostats' cosine is in the field factor")
    _declare(system, ani, "reflectivity", "field_factor")


def _share(system: Part, key: str) -> Derivation | Ref:
    text = getattr(system.settings, key).strip()
    number = text.removesuffix("%").strip()
    if number != text and number.replace(".", "", 1).isdecimal():
        given = Derivation(system.graph.constant(float(number) / 100), formula=repr(float(number) / 100))
    elif key not in system.settings.model_fields_set:
        return system.graph.constant(1.0)
    else:
        given = system.given(key, units.FRACTION, units.PERCENT)
    if given.ref.constant is not None and not given.ref.broken and not 0 < given.ref.constant <= 1:
        return system.mistake("must lie above 0 and at most 1; write 0.93 or 93%", key)
    full = 100.0 if given.ref.unit == units.PERCENT else 1.0
    return derive(system.graph, areas.scaled_share, system.hidden(key, lambda: given), full, 1.0)


def flat_plate(system: Part) -> None:
    graph, settings = system.graph, system.settings
    assert isinstance(settings, FlatPlateSettings)
    areas.share_out(system)
    system.measure("irradiance", units.IRRADIANCE, "Global irradiance in the collectors' plane, as measured")
    system.measure("diffuse", units.IRRADIANCE, "Diffuse horizontal irradiance")
    cos_tilt: Callable[[], Ref] | None = None
    if settings.two_axis:
        _orient(system, partial(_sun_up, system))
        cos_tilt = lambda: compute(graph, _sin, _elevation(system))  # noqa: E731
    elif settings.axis is not None:
        _orient(system, partial(_on_axis, system, _cos_tracker, settings.axis))
        cos_tilt = partial(_on_axis, system, _cos_tracker_tilt, settings.axis)
    elif settings.tilt is not None:
        equator = 180.0 if graph.plant.site.latitude >= 0 else 0.0
        plane = settings.tilt, equator if settings.azimuth is None else settings.azimuth
        _orient(system, lambda: compute(graph, incidence.cos_incidence_fixed, *sun.position(graph), *plane))
        cos_tilt = partial(graph.constant, math.cos(math.radians(settings.tilt)))
    if "diffuse" in system and "irradiance" not in system and (cos_tilt is None or settings.dni is None):
        system.lacks("'diffuse' needs 'dni', and one of 'tilt', 'axis' and 'two_axis'", "diffuse")
    _declare(system, partial(_in_plane, cos_tilt=cos_tilt, albedo=settings.albedo))


def _in_plane(part: Part, cos_tilt: Callable[[], Ref] | None, albedo: float) -> None:
    graph, description = part.graph, "Global irradiance in the collectors' plane"

    def from_components() -> Derivation:
        assert cos_tilt
        sky = part["dni"], part["diffuse"], part["cosine"], _elevation(part)
        return derive(graph, _global, *sky, cos_tilt(), albedo)

    if "dni" in part and cos_tilt:
        operands, about = (part["dni"], part["cosine"]), "Beam irradiance in the collectors' plane"
        part.derive("beam", _beam, *operands, unit=units.IRRADIANCE, description=about)
    if "irradiance" in part:
        measured = part["irradiance"]
        part.define("ani", lambda: derive(graph, _daylight, measured, _elevation(part)), units.IRRADIANCE, description)
    elif "beam" not in part:
        _unknown(part, "'irradiance', or 'dni', 'diffuse' and 'tilt'")
    elif "diffuse" in part:
        part.define("ani", from_components, units.IRRADIANCE, description)
    else:
        about = "Beam irradiance in the collectors' plane; uncertain, since the diffuse part is not measured"
        part.define("ani", lambda: derive(graph, _beam_alone, part["beam"], _elevation(part)), units.IRRADIANCE, about)
