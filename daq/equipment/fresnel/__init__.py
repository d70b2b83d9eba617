"""A linear Fresnel field: rows of flat mirrors that turn under a fixed receiver."""

from functools import partial

from daq.engine.systems import collecting
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Card, Kind
from daq.equipment.fresnel.live import declare_optics
from daq.equipment.fresnel.settings import FresnelSettings

_OPTICS = Card(
    "Optics", {"incidence": "Longitudinal angle", "transversal": "Transversal angle", "modifier": "Modifier"}
)

DECLARES = (
    Kind(
        settings=FresnelSettings,
        declare=partial(collecting.declare, optics=declare_optics),
        capabilities=(Capability.COLLECTS_SUNLIGHT, Capability.LINE_FOCUS),
        overview=(collecting.PROCESS, _OPTICS),
        path=collecting.PATH,
    ),
)
