"""The heliostat field: the power that it sends to the receiver."""

from dataclasses import dataclass
from functools import partial

from daq.core import units
from daq.core.arrays import Floats
from daq.engine import sun
from daq.engine.arithmetic import compute
from daq.engine.graph import Ref
from daq.engine.systems import areas, optics
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, derive
from daq.equipment.tower.settings.system import SkyTable, TowerSettings
from daq.physics import incidence


@dataclass(frozen=True)
class _Lookup:
    elevations: tuple[float, ...]
    azimuths: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]

    def __call__(self, elevation: Floats, azimuth: Floats) -> Floats:
        return incidence.interpolate_sky_table(elevation, azimuth, self.elevations, self.azimuths, self.values)


def declare_optics(system: Part) -> None:
    graph, settings = system.graph, system.settings
    assert isinstance(settings, TowerSettings)
    if settings.heliostat_area is not None:
        if settings.aperture is not None or settings.heliostats is None:
            system.lacks("give either 'heliostats' and 'heliostat_area', or 'aperture'", "heliostat_area")
        system.aperture = settings.heliostat_area * (settings.heliostats or 1)
    areas.share_out(system)
    system.define("cosine", partial(optics.sun_up, system), units.FRACTION, "1 while the sun is up", shown=False)
    system.define("reflectivity", partial(_share, system, "reflectivity"), units.FRACTION, "Mirror reflectivity")
    table, description = settings.field_factor, "Share of the reflected light that meets the receiver"
    if isinstance(table, SkyTable):
        lookup = _Lookup(tuple(table.elevations), tuple(table.azimuths), tuple(map(tuple, table.values)))
        system.define("field_factor", lambda: compute(graph, lookup, *sun.position(graph)), units.FRACTION, description)
    else:
        system.define("field_factor", partial(_share, system, "field_factor"), units.FRACTION, description)
    ani = partial(optics.beam_ani, description="DNI while the sun is up; the heliostats' cosine is in the field factor")
    optics.declare(system, ani, "reflectivity", "field_factor")


def _share(system: Part, key: str) -> Derivation | Ref:
    text = (system.settings.formula(key) or "").strip()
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
