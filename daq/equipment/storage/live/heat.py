"""The heat that enters, leaves and is lost from a store."""

from collections.abc import Sequence
from functools import partial
from zlib import crc32

import numpy as np

from daq.core import units
from daq.core.arrays import Floats
from daq.core.quality import Reason, bad, combine, is_usable
from daq.core.times import HOUR
from daq.engine import arithmetic, rolling
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.systems.part import Part
from daq.engine.systems.performance import declare_energy_today
from daq.equipment.storage.live import contents
from daq.equipment.storage.settings import StorageSettings

_STILL = 0.002
"""Share of the fluid an hour. While less moves between two tanks, the store stands idle."""


class _Change(Op):
    """The change per hour since the row before. Its integral is the change between any two rows, whatever the noise."""

    state_name = "change-per-hour"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory["value"] = np.full(len(batch), np.nan)
        self.memory["quality"] = np.full(len(batch), bad(Reason.NO_DATA))

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (now,) = inputs
        values = np.column_stack([self.memory["value"], now.values[:, :-1]])
        before = Series(values, np.column_stack([self.memory["quality"], now.quality[:, :-1]]))
        self.memory["value"][:], self.memory["quality"][:] = now.values[:, -1], now.quality[:, -1]
        known = is_usable(before.quality) & ~rows.after_gap
        quality = np.where(known, combine(now.quality, before.quality), bad(Reason.NO_DATA))
        return [Series((now.values - before.values) / (rows.steps / HOUR), quality)]


def _net(gained: Floats, lost: Floats, heated: Floats) -> Floats:
    return gained + lost - heated


def _part_above_zero(values: Floats, sign: Floats) -> Floats:
    return np.maximum(values * sign, 0.0) + 0.0


def _unaccounted(charge: Floats, discharge: Floats, needed: Floats) -> Floats:
    return charge - discharge - needed


def _still(moved: Floats, inventory: Floats) -> Floats:
    return np.where(np.abs(moved) < _STILL * inventory, 1.0, 0.0)


def _nothing_metered(charge: Floats, discharge: Floats) -> Floats:
    return np.where((charge == 0) & (discharge == 0), 1.0, 0.0)


def declare(system: Part) -> None:
    settings = system.settings
    assert isinstance(settings, StorageSettings)
    system.use_fluid(settings.fluid)
    contents.declare(system, settings)
    if settings.capacity is not None:
        contents.declare_state_of_charge(system, settings.capacity)
    if (load := settings.full_load) is not None:
        lasts = lambda: compute(system.graph, np.divide, system["usable"].ref, load)  # noqa: E731
        system.define("hours_left", lasts, "h", "Hours for which the usable heat lasts at full load")
    system.measure("heater", units.POWER, "Power of the heaters")
    _Flows(system, settings).declare()
    declare_energy_today(system, "charge", "Heat into the store today")
    declare_energy_today(system, "discharge", "Heat out of the store today")


class _Flows:
    def __init__(self, system: Part, settings: StorageSettings) -> None:
        self._system, self._graph, self._settings = system, system.graph, settings
        # Another reference, fluid or geometry moves the stored heat, which must not count as a charge.
        sizes = repr((settings.reference, settings.fluid, settings.hot, settings.cold, settings.tank))
        self._key = f"{system.name}/{crc32(sizes.encode()):08x}"

    def declare(self) -> None:
        system, metered = self._system, self._settings.charge is not None
        if self._settings.standing_loss is not None:
            # A coefficient times a temperature difference has no unit that a formula could know.
            system.define(
                "standing_loss", lambda: system.given("standing_loss"), units.POWER, "Standing loss by design"
            )
        system.define(
            "change", partial(self._change, "stored"), units.POWER, "Change of the stored heat since the row before"
        )
        for role, sign, about in (("charge", 1.0, "Heat into the store"), ("discharge", -1.0, "Heat out of the store")):
            if not system.measure(role, units.POWER, about):
                system.define(
                    role, partial(self._unmetered, sign), units.POWER, f"{about}, from the change of its heat"
                )
        if metered:
            system.define(
                "unaccounted", self._balance, units.POWER, "Metered heat that is neither stored nor lost by design"
            )
        if metered or self._settings.tanks():
            system.define("idle_loss", self._idle_loss, units.POWER, "Heat that the store loses while it stands idle")

    def _or_zero(self, role: str) -> Ref | float:
        return self._system[role].ref if role in self._system else 0.0

    def _change(self, role: str) -> Ref:
        return self._graph.apply(_Change, [self._system[role].ref], key=f"{self._key}/{role}")[0]

    def _smoothed(self, ref: Ref, name: str) -> Ref:
        return rolling.mean(self._graph, ref, self._settings.rate_over, f"{self._system.name}.{name}")

    def _needed(self) -> Ref:
        """The net charge that explains the change of the stored heat."""
        return compute(
            self._graph, _net, self._system["change"].ref, self._or_zero("standing_loss"), self._or_zero("heater")
        )

    def _unmetered(self, sign: float) -> Ref:
        return compute(self._graph, _part_above_zero, self._smoothed(self._needed(), "needed"), sign)

    def _balance(self) -> Ref:
        return compute(
            self._graph, _unaccounted, self._system["charge"].ref, self._system["discharge"].ref, self._needed()
        )

    def _idle_loss(self) -> Ref:
        system, graph = self._system, self._graph
        if self._settings.tanks():
            idle = compute(graph, _still, self._smoothed(self._change("hot.mass"), "moved"), system["inventory"].ref)
        else:
            flows = (self._smoothed(system[role].ref, f"idle_{role}") for role in ("charge", "discharge"))
            idle = compute(graph, _nothing_metered, *flows)
        lost = self._smoothed(compute(graph, np.subtract, self._or_zero("heater"), system["change"].ref), "lost")
        return judge(graph, arithmetic.only_while, lost, idle)
