"""A tower's receiver: its description for the analyses, and its predicted losses as live tags."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from daq.core import units
from daq.core.arrays import Floats
from daq.core.errors import suggest
from daq.core.quality import Reason, bad, combine, is_usable, uncertain
from daq.core.times import parse_time
from daq.engine.arithmetic import compute, judge, worst
from daq.engine.facts import Fact
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems import SystemInfo
from daq.engine.systems.heat import TRICKLE
from daq.engine.systems.info import SYSTEMS
from daq.equipment.tower.physics import convection, receiver_wall
from daq.equipment.tower.physics.convection import Cylinder
from daq.equipment.tower.physics.receiver_wall import Tubes
from daq.equipment.tower.settings.receiver import RECEIVERS, ReceiverSettings
from daq.equipment.tower.settings.system import TowerSettings
from daq.physics.fluids import Fluid, Water
from daq.physics.thermal import air_pressure

COEFFICIENT = "W/(m2K)"
DEFAULT_DEW_POINT = 0.0

_GIVEN = {
    "wall": ((units.TEMPERATURE,), "Mean front wall temperature"),
    "dew_point": ((units.TEMPERATURE,), "Dew point"),
    "wind_direction": ((units.ANGLE,), "Where the wind comes from"),
    "delivering": ((), "1 while the receiver delivers usable heat"),
}


@dataclass(eq=False)
class Receiver:
    system: SystemInfo
    settings: ReceiverSettings
    cylinder: Cylinder | None
    tags: dict[str, str]
    """The system's by role, and those of this section."""
    paint_history: Sequence[tuple[int, float]]
    """The time and the result of each measurement, oldest first."""
    metal: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.system.name

    @property
    def tower(self) -> TowerSettings:
        assert isinstance(self.system.settings, TowerSettings)
        return self.system.settings

    def effective(self, paint: float) -> float:
        """The absorptance of the whole surface, for that of a flat sample of its paint."""
        return receiver_wall.tube_absorptance(paint) * self.settings.active_share

    def absorptance_at(self, time: int) -> float | None:
        """From the last measurement by then, or else from the first."""
        paint = self.settings.paint_absorptance
        if self.paint_history:
            paint = max((each for each in self.paint_history if each[0] <= time), default=self.paint_history[0])[1]
        return self.settings.absorptance if paint is None else self.effective(paint)

    @property
    def tubes(self) -> Tubes | None:
        return Tubes(**self.settings.tubes.model_dump(exclude={"parallel"})) if self.settings.tubes else None

    @property
    def parallel_tubes(self) -> int:
        return (self.settings.tubes and self.settings.tubes.parallel) or 1

    @property
    def trickle(self) -> float:
        """The mass flow that still counts as none."""
        return TRICKLE * (self.system.aperture or 0.0)

    @property
    def panels(self) -> dict[str, SystemInfo]:
        """The panels, by their own names."""
        return {part.name.rpartition(".")[2]: part for part in self.system.parts}

    def panel_areas(self) -> dict[str, float]:
        """Empty without the receiver's size."""
        if self.cylinder is None:
            return {}
        given = {name: panel.area for name, panel in self.settings.panels.items() if panel.area}
        share = (self.cylinder.area - sum(given.values())) / max(len(self.panels) - len(given), 1)
        return {name: given.get(name, share) for name in self.panels}


RECEIVER_INFOS = Fact[dict[str, Receiver]](dict)
"""Every tower system, whether or not it has an entry under `receivers`."""


def is_tower(system: SystemInfo) -> bool:
    return isinstance(system.settings, TowerSettings)


def declare(graph: Graph) -> None:
    plant, entries = graph.plant, RECEIVERS.of(graph.plant.settings)
    towers = {name: system for name, system in graph.facts[SYSTEMS].items() if is_tower(system)}
    for name in entries:
        if name not in towers and (name in plant.settings.systems or not plant.explains(name)):
            graph.mistake(("receivers", name), f"'{name}' is not a system of the kind 'tower'{suggest(name, towers)}")
    for name, system in towers.items():
        settings, cylinder = entries.get(name) or ReceiverSettings(), None
        if settings.diameter and settings.height:
            cylinder = Cylinder(settings.diameter, settings.height, air_pressure(plant.site.elevation))
        painted = sorted((parse_time(day, plant.site.timezone), paint) for day, paint in settings.paint_history.items())
        graph.facts[RECEIVER_INFOS][name] = receiver = Receiver(system, settings, cylinder, dict(system.tags), painted)
        if name in entries:
            _check(graph, receiver)
            _Tags(graph, receiver).declare()


def _check(graph: Graph, receiver: Receiver) -> None:
    where, settings, fluid = ("receivers", receiver.name), receiver.settings, receiver.system.fluid
    for name in settings.panels:
        if name not in receiver.panels and not graph.plant.left_out:
            graph.mistake((*where, "panels", name), f"the tower has no panel '{name}'{suggest(name, receiver.panels)}")
    areas = receiver.panel_areas().values()
    if receiver.cylinder and areas and (min(areas) <= 0 or sum(areas) > 1.02 * receiver.cylinder.area):
        graph.mistake((*where, "panels"), f"the panels are larger than the receiver's {receiver.cylinder.area:.1f} m2")
    if settings.tubes and settings.tubes.film is None and not receiver_wall.has_transport_properties(fluid):
        graph.mistake((*where, "tubes"), f"'film' is missing: it cannot be worked out for the fluid '{fluid.name}'")
    for key, role in (("pressure", "outlet_pressure"), ("wind", "wind")):
        if getattr(settings.operating_range, key) and role not in receiver.tags and not graph.plant.left_out:
            graph.mistake((*where, "operating_range", key), f"the tower system names no '{key}'")


@dataclass(frozen=True)
class _Wall:
    """Inputs: the power, the mass flow, both temperatures, and perhaps the pressure."""

    fluid: Fluid
    tubes: Tubes | None
    parallel: int
    area: float
    trickle: float

    def __call__(self, inputs: Inputs) -> Series:
        power, flow, inlet, outlet, *pressure = inputs.values
        wall, quality, heated = convection.cooling_wall(inlet, outlet), worst(inputs), power > 0
        if self.tubes:
            flux, tube_flow = power * 1e3 / self.area, flow / self.parallel
            sections = receiver_wall.section_walls(self.fluid, self.tubes, flux, tube_flow, inlet, outlet, *pressure)
            wall = np.where(heated, (sections[0] + sections[1] + sections[2]) / 3, wall)
        else:
            # The fluid's temperature stands in, and in the sun the wall is far hotter.
            quality = np.where(heated, combine(quality, np.full_like(quality, uncertain(Reason.SUBSTITUTED))), quality)
        drained = is_usable(inputs.quality[1]) & (flow <= self.trickle)
        return Series(wall, np.where(drained, bad(Reason.NOT_APPLICABLE), quality))


@dataclass(frozen=True)
class _Coefficient:
    """Inputs: the wall, the air and the wind."""

    cylinder: Cylinder

    def __call__(self, inputs: Inputs) -> Series:
        quality = worst(inputs)
        beyond = combine(quality, np.full_like(quality, uncertain(Reason.EXTRAPOLATED)))
        inside = self.cylinder.in_range(*inputs.values)
        return Series(self.cylinder.coefficient(*inputs.values), np.where(inside, quality, beyond))


def _convective_loss(coefficient: Floats, wall: Floats, ambient: Floats, area: Floats) -> Floats:
    return coefficient * area * (wall - ambient) / 1e3


class _Tags:
    def __init__(self, graph: Graph, receiver: Receiver) -> None:
        self._graph, self._receiver, self._where = graph, receiver, ("receivers", receiver.name)

    def declare(self) -> None:
        receiver, cylinder = self._receiver, self._receiver.cylinder
        for role, (allowed, description) in _GIVEN.items():
            if (text := getattr(receiver.settings, role)) is not None:
                build = partial(formula, self._graph, text, (*self._where, role), *allowed)
                self._define(role, build, description, borrowed=text.strip() == f"{receiver.name}.{role}")
        self._graph.provide(f"{receiver.name}.(metal)", self._find_metal)
        if cylinder is None or "power" not in receiver.tags:
            return
        if "wall" not in receiver.tags:
            self._define("wall", partial(self._wall, cylinder), "Mean front wall temperature, from the model")
        if "wind" in receiver.tags and "ambient" in receiver.tags:
            description = "Predicted convective coefficient; uncertain outside the correlation's range"
            self._define("convective_coefficient", partial(self._coefficient, cylinder), description)
            self._define("convective_loss", partial(self._loss, cylinder), "Predicted convective loss")

    def _define(self, role: str, build: Callable[[], Ref], description: str, borrowed: bool = False) -> None:
        graph = self._graph
        self._receiver.tags[role] = tag = f"{self._receiver.name}.{role}"

        def publish() -> None:
            graph.publish(tag, build(), self._where, description=description, compact=True)

        graph.provide(tag, build if borrowed else publish)

    def _refs(self, *roles: str) -> list[Ref]:
        return [self._graph.tag(self._receiver.tags.get(role, ""), self._where) for role in roles]

    def _find_metal(self) -> None:
        graph, where = self._graph, (*self._where, "metal", "of")
        for tag in dict.fromkeys(tag for each in self._receiver.settings.metal.of for tag in graph.expand(each, where)):
            graph.expect(graph.tag(tag, where), where, units.TEMPERATURE)
            self._receiver.metal.append(tag)

    def _wall(self, cylinder: Cylinder) -> Ref:
        receiver, fluid = self._receiver, self._receiver.system.fluid
        if "inlet" not in receiver.tags or "outlet" not in receiver.tags:
            return self._graph.constant(np.nan, units.TEMPERATURE)
        pressure = ["outlet_pressure"] if isinstance(fluid, Water) and "outlet_pressure" in receiver.tags else []
        area = cylinder.area * receiver.settings.active_share
        model = _Wall(fluid, receiver.tubes, receiver.parallel_tubes, area, receiver.trickle)
        inputs = self._refs("power", "mass_flow", "inlet", "outlet", *pressure)
        return judge(self._graph, model, *inputs, unit=units.TEMPERATURE)

    def _coefficient(self, cylinder: Cylinder) -> Ref:
        return judge(self._graph, _Coefficient(cylinder), *self._refs("wall", "ambient", "wind"), unit=COEFFICIENT)

    def _loss(self, cylinder: Cylinder) -> Ref:
        inputs = self._refs("convective_coefficient", "wall", "ambient")
        return compute(self._graph, _convective_loss, *inputs, cylinder.area, unit=units.POWER)
