"""Analyses of a process-steam system, after report FWDC-TR-84-39."""

from daq.config.systems import ProcessSteamSettings
from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo, systems_in

WANTED = "a process-steam system"


def is_steam(system: SystemInfo) -> bool:
    return isinstance(system.settings, ProcessSteamSettings)


def has_steam(engine: Engine) -> bool:
    return any(map(is_steam, systems_in(engine.facts).values()))


def settings_of(system: SystemInfo) -> ProcessSteamSettings:
    assert isinstance(system.settings, ProcessSteamSettings)
    return system.settings
