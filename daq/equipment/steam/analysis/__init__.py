"""Analyses of a process-steam system, after report FWDC-TR-84-39."""

from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo
from daq.engine.systems.info import SYSTEMS
from daq.equipment.steam.settings import ProcessSteamSettings

WANTED = "a process-steam system"


def is_steam(system: SystemInfo) -> bool:
    return isinstance(system.settings, ProcessSteamSettings)


def has_steam(engine: Engine) -> bool:
    return any(map(is_steam, engine.facts[SYSTEMS].values()))


def settings_of(system: SystemInfo) -> ProcessSteamSettings:
    assert isinstance(system.settings, ProcessSteamSettings)
    return system.settings
