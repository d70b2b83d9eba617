"""The fluid in the tanks, and the heat that it holds."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from daq.core import units
from daq.core.arrays import Bools, Floats, ordered_sum
from daq.core.quality import Reason, bad, combine, is_good, is_usable, uncertain
from daq.engine.arithmetic import compute, judge, worst
from daq.engine.formulas import formula
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, derive
from daq.equipment.storage.settings import StorageSettings, StratifiedTankSettings, TankSettings
from daq.physics.fluids import Fluid

MASS, LENGTH = "kg", "m"
JOULES_PER_KWH = 3.6e6
_SLACK = 0.02
"""An empty tank may read this share of the fluid below zero."""
_OVERFULL = 1.25
"""No store holds this much of its capacity."""


def _far_below_zero(masses: Floats) -> Bools:
    """Such a level or mass is a broken sensor, and would pass for an empty tank."""
    return masses < -_SLACK * ordered_sum(np.abs(masses))


@dataclass(frozen=True)
class _Heat:
    """Inputs: the reference temperature, and then each body's mass and temperature."""

    fluid: Fluid

    def __call__(self, inputs: Inputs) -> Series:
        reference, masses, temperatures = inputs.values[0], inputs.values[1::2], inputs.values[2::2]
        rises = self.fluid.enthalpy(temperatures) - self.fluid.enthalpy(reference)
        of_fluid = self.fluid.quality(temperatures).max(axis=0)
        impossible = is_usable(worst(inputs)) & (_far_below_zero(masses).any(axis=0) | ~is_usable(of_fluid))
        quality = np.where(impossible, bad(Reason.OUT_OF_RANGE), combine(worst(inputs), of_fluid))
        return Series(ordered_sum(np.maximum(masses, 0.0) * rises) / JOULES_PER_KWH, quality)


@dataclass(frozen=True)
class _Mass:
    """Inputs: an amount, the volume per unit of it, and the temperature."""

    fluid: Fluid

    def __call__(self, inputs: Inputs) -> Series:
        amount, volume, temperature = inputs.values
        quality = combine(worst(inputs), self.fluid.density_quality(temperature))
        return Series(amount * volume * self.fluid.density(temperature), quality)


def _above_heel(inputs: Inputs) -> Series:
    """Inputs: a tank's mass, its heel, and the other tank's mass, which may be bad."""
    mass, heel, other = inputs
    quality = combine(mass.quality, heel.quality)
    broken = _far_below_zero(np.stack([mass.values, np.where(is_usable(other.quality), other.values, 0.0)]))[0]
    quality = np.where(broken & is_usable(quality), bad(Reason.OUT_OF_RANGE), quality)
    return Series(np.maximum(mass.values - heel.values, 0.0), quality)


def _share_of_capacity(inputs: Inputs) -> Series:
    share, quality = inputs.values[0] / inputs.values[1], worst(inputs)
    overfull = (share > _OVERFULL) & is_good(quality)
    return Series(share, np.where(overfull, quality | uncertain(Reason.IMPOSSIBLE), quality))


def _first_share(first: Floats, second: Floats) -> Floats:
    return first / (first + second)


def declare(system: Part, settings: StorageSettings) -> None:
    """The roles `stored` and `usable`, each tank's readings, and a state of charge where the tanks alone give one."""
    by_volume = settings.tank or any(tank.level is not None for tank in settings.tanks().values())
    if by_volume and not system.fluid.has_density:
        system.mistake(f"a level or a volume needs a density, which '{system.fluid.name}' lacks", "fluid")
    if settings.tank:
        _stratified(system, settings, settings.tank)
    else:
        _two_tanks(system, settings)


def _given(system: Part, text: str, keys: tuple[str | int, ...], *allowed: str) -> Derivation:
    return Derivation(formula(system.graph, text, (*system.where, *keys), *allowed), formula=text)


def _two_tanks(system: Part, settings: StorageSettings) -> None:
    graph, heat = system.graph, _Heat(system.fluid)
    for name, tank in settings.tanks().items():
        _tank(system, name, tank)
    bodies = [system[f"{name}.{role}"] for name in ("hot", "cold") for role in ("mass", "temperature")]
    about = f"Heat in both tanks above {settings.reference:g} degC"
    system.derive("stored", heat, settings.reference, *bodies, unit=units.ENERGY, description=about)
    system.define(
        "inventory", lambda: compute(graph, np.add, bodies[0].ref, bodies[2].ref), MASS, "Fluid in both tanks"
    )

    def drawable(name: str) -> Ref:
        tank = settings.tanks()[name]
        heel = tank.heel if tank.level is None else _mass_at(system, name, tank, tank.heel).ref
        other = system["cold.mass" if name == "hot" else "hot.mass"]
        return judge(graph, _above_heel, system[f"{name}.mass"].ref, heel, other.ref)

    def usable() -> Ref:
        return compute(graph, np.maximum, judge(graph, heat, settings.reference, drawable("hot"), bodies[1].ref), 0.0)

    system.define("usable", usable, units.ENERGY, "Heat in the hot tank that can be drawn")
    if settings.capacity is None:
        about = "The hot share of the fluid that can be drawn"
        system.define(
            "state_of_charge",
            lambda: compute(graph, _first_share, drawable("hot"), drawable("cold")),
            units.FRACTION,
            about,
        )


def _tank(system: Part, name: str, tank: TankSettings) -> None:
    def read(key: str, text: str, *allowed: str) -> None:
        build = partial(_given, system, text, (name, key), *allowed)
        system.define(f"{name}.{key}", build, None, f"The {key} in the {name} tank")

    read("temperature", tank.temperature, units.TEMPERATURE)
    if tank.level is None:
        read("mass", tank.mass or "", MASS)
    else:
        read("level", tank.level, LENGTH, units.FRACTION, units.PERCENT)
        system.define(f"{name}.mass", partial(_mass_at, system, name, tank), MASS, f"The mass in the {name} tank")


def _mass_at(system: Part, name: str, tank: TankSettings, at: float | None = None) -> Derivation:
    """At the measured level, or at a fixed one in the same unit."""
    level, metres = system[f"{name}.level"], 1.0
    if level.ref.unit in (units.FRACTION, units.PERCENT):
        if tank.height is None:
            return Derivation(system.mistake("a level that is a share needs the tank's 'height'", name, "level"))
        metres = tank.height / (100 if level.ref.unit == units.PERCENT else 1)
    floor = math.pi / 4 * (tank.diameter or 0.0) ** 2
    return derive(
        system.graph, _Mass(system.fluid), level if at is None else at, floor * metres, system[f"{name}.temperature"]
    )


def _stratified(system: Part, settings: StorageSettings, tank: StratifiedTankSettings) -> None:
    graph, fluid, bodies = system.graph, system.fluid, []
    for index, (text, volume) in enumerate(zip(tank.temperatures, tank.layer_volumes(), strict=True)):
        role, build = (
            f"layer_{index + 1}",
            partial(_given, system, text, ("tank", "temperatures", index), units.TEMPERATURE),
        )
        system.define(role, build, None, f"The temperature of layer {index + 1} from the bottom")
        bodies += [system.hidden(role, partial(derive, graph, _Mass(fluid), 1.0, volume, system[role])), system[role]]
    system.quantities |= {"bottom": bodies[1], "top": bodies[-1]}
    about = f"Heat in the tank above {settings.reference:g} degC"
    system.derive("stored", _Heat(fluid), settings.reference, *bodies, unit=units.ENERGY, description=about)
    system.define(
        "usable", lambda: compute(graph, np.maximum, system["stored"].ref, 0.0), units.ENERGY, "Heat that can be drawn"
    )
    if settings.capacity is None and tank.charged is not None:
        rise = fluid.enthalpy(tank.charged) - fluid.enthalpy(settings.reference)
        declare_state_of_charge(system, float(tank.volume * fluid.density(tank.charged) * rise / JOULES_PER_KWH))


def declare_state_of_charge(system: Part, capacity: float) -> None:
    about = f"Usable heat over the capacity of {capacity:,.0f} kWh"
    system.define(
        "state_of_charge",
        lambda: judge(system.graph, _share_of_capacity, system["usable"].ref, capacity),
        units.FRACTION,
        about,
    )
