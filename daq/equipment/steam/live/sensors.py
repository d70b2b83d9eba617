"""The readings of the boiler and the auxiliaries, under standard names."""

from functools import partial

import numpy as np

from daq.core import units
from daq.engine.arithmetic import compute
from daq.engine.formulas import formula
from daq.engine.graph import Ref
from daq.engine.systems.part import Part
from daq.equipment.steam.settings import BoilerSettings, ProcessSteamSettings
from daq.physics import water
from daq.physics.thermal import air_pressure

_TEMPERATURES = {
    "inlet": ("boiler_inlet", "Oil temperature at the boiler's inlet"),
    "outlet": ("boiler_outlet", "Oil temperature at the boiler's outlet"),
    "feedwater_temperature": ("feedwater_temperature", "Feedwater temperature"),
}


def settings_of(system: Part) -> ProcessSteamSettings:
    assert isinstance(system.settings, ProcessSteamSettings)
    return system.settings


def boiler_of(system: Part) -> BoilerSettings:
    return settings_of(system).boiler or BoilerSettings()


def given(system: Part, key: str, *allowed: str) -> Ref:
    """The formula under `boiler`."""
    return formula(system.graph, getattr(boiler_of(system), key), (*system.where, "boiler", key), *allowed)


def declare(system: Part) -> None:
    boiler = boiler_of(system)
    system.measure("parasitic", units.POWER, "Electric power that the system uses")
    if settings_of(system).down is not None:
        system.define("down", partial(system.given, "down"), "", "1 while it is down for repairs")
    for key, (role, about) in _TEMPERATURES.items():
        if getattr(boiler, key) is not None:
            system.define(role, partial(given, system, key, units.TEMPERATURE), units.TEMPERATURE, about)
    if boiler.pressure is not None:
        system.define("steam_pressure", partial(_pressure, system), units.PRESSURE, "Absolute steam pressure")
        about = "Saturation temperature at the steam pressure"
        system.define("saturation", partial(_saturation, system), units.TEMPERATURE, about)
    elif boiler.loss_coefficient is not None:
        system.lacks("'loss_coefficient' needs 'pressure', for the water's temperature", "boiler", "loss_coefficient")


def _pressure(system: Part) -> Ref:
    pressure = given(system, "pressure", units.PRESSURE, units.GAUGE_PRESSURE)
    if pressure.unit != units.GAUGE_PRESSURE:
        return pressure
    return compute(system.graph, np.add, pressure, air_pressure(system.graph.plant.site.elevation))


def _saturation(system: Part) -> Ref:
    return compute(system.graph, water.saturation_temperature, system["steam_pressure"].ref)
