"""A heat store: two tanks, or one stratified tank."""

from daq.core.catalogue import ReportModule
from daq.engine.features import Feature
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Card, Kind, Stage
from daq.equipment.storage.live import alarms, heat
from daq.equipment.storage.settings import StorageSettings

_HEAT = Card(
    "Storage",
    {
        "stored": "Stored heat",
        "usable": "Of it usable",
        "state_of_charge": "State of charge",
        "hours_left": "Lasts at full load",
        "charge": "Charging",
        "discharge": "Discharging",
        "charge_today": "Charged today",
        "discharge_today": "Discharged today",
    },
)
_TANKS = Card(
    "Tanks",
    {
        "hot.temperature": "Hot tank",
        "hot.level": "Hot level",
        "hot.mass": "Hot mass",
        "cold.temperature": "Cold tank",
        "cold.level": "Cold level",
        "cold.mass": "Cold mass",
        "top": "Top",
        "bottom": "Bottom",
        "heater": "Heaters",
    },
)
_STORED = {"state_of_charge": "Charge", "hours_left": "Lasts", "charge": "In", "discharge": "Out"}

DECLARES = (
    Kind(
        settings=StorageSettings,
        declare=heat.declare,
        capabilities=(Capability.STORES_HEAT,),
        overview=(_HEAT, _TANKS),
        path=(Stage(20, "Stored heat", "stored", _STORED),),
        summary=f"{__name__}.analysis.summary",
    ),
    Feature(alarms.declare, "alarms"),
    ReportModule("storage", f"{__name__}.reports.balance"),
)
