"""A field of flat-plate collectors."""

from functools import partial

from daq.engine.systems import collecting
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Kind, Typical
from daq.equipment.flat_plate.live import declare_optics
from daq.equipment.flat_plate.settings import FlatPlateSettings

DECLARES = (
    Kind(
        settings=FlatPlateSettings,
        declare=partial(collecting.declare, optics=declare_optics),
        capabilities=(Capability.COLLECTS_SUNLIGHT, Capability.USES_DIFFUSE),
        overview=(collecting.PROCESS,),
        path=collecting.PATH,
        typical=Typical(
            sunlight="irradiance",
            fluid="propylene-glycol-30",
            cp=3.9,
            density=1000,
            peak_efficiency=0.55,
            meters_volume=True,
            advice="Add tilt and azimuth, or axis if the collectors turn.",
        ),
    ),
)
