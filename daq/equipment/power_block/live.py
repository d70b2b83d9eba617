"""The tags of a power block."""

from functools import partial

import numpy as np

from daq.core import units
from daq.core.arrays import Floats, ordered_sum
from daq.core.quality import Reason, bad, is_good, is_usable, uncertain
from daq.engine.arithmetic import across, compute, worst
from daq.engine.formulas import formula
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems import heat
from daq.engine.systems.part import Part
from daq.engine.systems.performance import declare_energy_today
from daq.engine.systems.quantity import ValueFunction
from daq.equipment.power_block.settings import OTHER, PowerBlockSettings

BEST_CYCLE = 0.6
"""No steam cycle converts more. A higher ratio is stored steam running out, or a wrong meter."""
_METERS_APART = 0.02
"""The share of the gross power by which the net may exceed it through the meters' errors."""
CONSUMER = "parasitics."
"""The start of each consumer's role."""
_ENERGIES = {
    "heat": "Heat taken",
    "gross": "Gross electricity",
    "net": "Net electricity",
    "parasitic": "Electricity used",
}


def _efficiency(inputs: Inputs) -> Series:
    electric, taken, least = inputs
    ratio, quality = electric.values / taken.values, worst(inputs)
    quality = np.where((ratio > BEST_CYCLE) & is_good(quality), quality | uncertain(Reason.IMPOSSIBLE), quality)
    motoring = is_usable(quality) & (electric.values < 0)
    idle = motoring | is_usable(taken.quality) & (taken.values <= least.values)
    return Series(ratio, np.where(idle, bad(Reason.NOT_APPLICABLE), quality))


def _gross_less_net(inputs: Inputs) -> Series:
    gross, net, least = inputs.values
    used, quality = gross - net, worst(inputs)
    impossible = (used < -np.maximum(least, _METERS_APART * np.abs(gross))) & is_good(quality)
    return Series(used, np.where(impossible, quality | uncertain(Reason.IMPOSSIBLE), quality))


def _exceeds(value: Floats, limit: Floats) -> Floats:
    return (value > limit).astype(np.float64)


def declare(system: Part) -> None:
    graph, settings = system.graph, system.settings
    assert isinstance(settings, PowerBlockSettings)
    about = "Thermal power that it takes"
    if settings.flow is not None and settings.fluid:
        system.use_fluid(settings.fluid)
        heat.declare_given_up(system, "heat", about)
    else:
        system.measure("heat", units.POWER, about)
        for end in ("inlet", "outlet"):
            system.measure(end, units.TEMPERATURE, f"{end.capitalize()} temperature")
    system.measure("gross", units.POWER, "Gross electric power")
    gross, least = system["gross"], settings.least_gross
    system.define("running", lambda: compute(graph, _exceeds, gross.ref, least), "", "1 while it generates")
    if settings.rated:
        system.derive(
            "load",
            ValueFunction(np.divide),
            gross,
            settings.rated,
            unit=units.FRACTION,
            description="Gross over rated power",
        )
    _own_use(system, settings)
    if "heat" in system:
        about = "Gross electric power over heat"
        system.derive("efficiency", _efficiency, gross, system["heat"], least, unit=units.FRACTION, description=about)
    for role, words in _ENERGIES.items():
        if role in system:
            declare_energy_today(system, role, f"{words} today")


def _own_use(system: Part, settings: PowerBlockSettings) -> None:
    graph, less = system.graph, ValueFunction(np.subtract)
    for name, text in settings.parasitics.items():
        build = partial(formula, graph, text, (*system.where, "parasitics", name), units.POWER)
        system.define(CONSUMER + name, build, None, f"Electric power of the consumer '{name}'")
    consumers = [system[CONSUMER + name] for name in settings.parasitics]

    def listed() -> Ref:
        return across(graph, ordered_sum, [each.ref for each in consumers])

    net, own = "Net electric power", "Electric power that the plant uses"
    if system.measure("net", units.POWER, net):
        meters = system["gross"], system["net"], settings.least_gross
        system.derive("parasitic", _gross_less_net, *meters, unit=units.POWER, description=own)
        if consumers:
            rest = lambda: compute(graph, np.subtract, system["parasitic"].ref, listed())  # noqa: E731
            system.define(CONSUMER + OTHER, rest, units.POWER, "Electric power that no named consumer explains")
    elif consumers:
        system.define("parasitic", listed, units.POWER, own)
        system.derive("net", less, system["gross"], system["parasitic"], unit=units.POWER, description=net)
