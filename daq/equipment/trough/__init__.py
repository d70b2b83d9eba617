"""A parabolic-trough field."""

from functools import partial

from daq.engine.systems import collecting, optics
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Kind, Typical
from daq.equipment.trough.settings import TroughSettings

DECLARES = (
    Kind(
        settings=TroughSettings,
        declare=partial(collecting.declare, optics=optics.line_focus),
        capabilities=(Capability.COLLECTS_SUNLIGHT, Capability.LINE_FOCUS),
        overview=(collecting.PROCESS,),
        path=collecting.PATH,
        typical=Typical(
            sunlight="dni",
            fluid="therminol-vp1",
            cp=2.4,
            density=820,
            peak_efficiency=0.55,
            keys={"axis": "north-south"},
        ),
    ),
)
