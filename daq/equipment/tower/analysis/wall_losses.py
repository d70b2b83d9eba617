"""The wall model's losses at a few steady states: panel by panel where the panels are measured, or else as a whole."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.physics.receiver_wall import predicted_losses, section_walls

_CIRCUIT = ("power", "mass_flow", "inlet", "outlet")
_PANELS_MAY_DIFFER = 0.1
"""If their powers add up to further than this from the whole's, they are not all of it."""


@dataclass(frozen=True, eq=False)
class WallLosses:
    """A value per state, in degC and kW."""

    wall: Floats
    radiation: Floats
    convection: Floats
    panels: Mapping[str, Floats]
    """Each panel's loss; empty if the receiver was taken as a whole."""

    @property
    def total(self) -> Floats:
        return self.radiation + self.convection


def wall_losses(receiver: Receiver, values: Mapping[str, Floats]) -> WallLosses | None:
    """None if the plant file or the data lacks something."""
    if receiver.cylinder is None or not _known(values, "wind", "ambient"):
        return None
    names, areas = [""], np.array([receiver.cylinder.area])
    if receiver.settings.wall is None and _panels_are_all(receiver, values):
        names, areas = [f"{name}." for name in receiver.panels], np.array(list(receiver.panel_areas().values()))
    areas = areas * receiver.settings.active_share
    walls = _walls(receiver, values, names, areas)
    if walls is None or not np.isfinite(walls).all():
        return None
    states = [
        predicted_losses(receiver.cylinder, receiver.settings.emissivity, areas, walls[..., state], ambient, wind)
        for state, (ambient, wind) in enumerate(zip(values["ambient"].tolist(), values["wind"].tolist(), strict=True))
    ]
    radiation, convection = np.moveaxis(np.array(states), 0, -1)
    panels = {name[:-1]: loss for name, loss in zip(names, radiation + convection, strict=True) if name}
    return WallLosses(areas @ walls.mean(axis=0) / areas.sum(), radiation.sum(0), convection.sum(0), panels)


def _known(values: Mapping[str, Floats], *roles: str) -> bool:
    return all(role in values and np.isfinite(values[role]).all() for role in roles)


def _panels_are_all(receiver: Receiver, values: Mapping[str, Floats]) -> bool:
    if not receiver.panels or not _known(values, *(f"{name}.{role}" for name in receiver.panels for role in _CIRCUIT)):
        return False
    summed = np.sum([values[f"{name}.power"] for name in receiver.panels], axis=0)
    return bool(np.all(np.abs(summed / values["power"] - 1) < _PANELS_MAY_DIFFER))


def _walls(receiver: Receiver, values: Mapping[str, Floats], names: list[str], areas: Floats) -> Floats | None:
    """The wall temperatures, as (sections, panels, states)."""
    if receiver.settings.wall is not None:
        return values["wall"][None, None]
    if receiver.tubes is None or not _known(values, *(name + role for name in names for role in _CIRCUIT)):
        return None
    power, flow, inlet, outlet = (np.array([values[name + role] for name in names]) for role in _CIRCUIT)
    # The tubes stand upright and side by side, so a panel's width says how many share its flow.
    assert receiver.cylinder
    tubes = areas[:, None] / receiver.cylinder.height / receiver.tubes.outer_diameter
    tube_flow = flow / (tubes if names[0] else receiver.parallel_tubes)
    flux, pressure = power * 1e3 / areas[:, None], values.get("outlet_pressure")
    return section_walls(receiver.system.fluid, receiver.tubes, flux, tube_flow, inlet, outlet, pressure)
