"""Where the collected heat goes. In every row, power = piping_loss + boiler_loss + overnight_loss + delivered."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from daq.core import units
from daq.core.arrays import Floats
from daq.core.quality import GOOD, Reason, combine, uncertain
from daq.engine import arithmetic
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import latest
from daq.engine.systems import heat
from daq.engine.systems.part import Part
from daq.equipment.steam.live.sensors import boiler_of, given, settings_of
from daq.equipment.steam.physics import boiler
from daq.physics.thermal import incident_power


def _mark_uncertain(inputs: Inputs) -> Series:
    """Marks as uncertain a result that lacks a term. Zero stays certain: nothing flows."""
    (result,) = inputs
    doubt = np.where(result.values == 0, np.uint8(GOOD), uncertain(Reason.INCOMPLETE))
    return Series(result.values, combine(result.quality, doubt))


def _steam(delivered: Floats, pressure: Floats, feed_temperature: Floats) -> Floats:
    return 1e3 * delivered / boiler.steam_heat(pressure, feed_temperature)


class _HeldSinceMidnight(Op):
    """Whether a condition has held since midnight. Until it has, it is unknown wherever the condition is."""

    state_name = "yet-today"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {"day": np.zeros(len(batch), np.int64)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (condition,) = inputs
        yet = latest(rows.days, condition.true, self.memory["day"]) == rows.days
        return [Series(yet.astype(np.float64), np.where(yet, np.uint8(GOOD), combine(condition.quality)))]


def declare(system: Part) -> None:
    graph, settings, aperture = system.graph, settings_of(system), system.aperture
    if aperture and not system["ani"].unknown:
        about = "Solar power on the whole aperture, in tracking or not"
        system.define(
            "resource", lambda: compute(graph, incident_power, system["ani"].ref, aperture), units.POWER, about
        )
    if settings.boiler is None:
        return
    system.define("to_boiler", partial(_to_boiler, system), units.POWER, "Heat that the oil gives up in the boiler")
    if "boiler_inlet" in system or "boiler_outlet" in system:
        about = "Collected heat less the heat to the boiler"
        system.define("piping_loss", partial(_piping_loss, system), units.POWER, about)
    _delivery(system)
    if "steam_pressure" in system and "feedwater_temperature" in system:
        system.define("steam", partial(_steam_flow, system), units.MASS_FLOW, "Steam, from the delivered heat")


def _to_boiler(system: Part) -> Ref:
    graph, ends = system.graph, system.quantities
    hot, cold = ends.get("boiler_inlet", system["outlet"]), ends.get("boiler_outlet", system["inlet"])
    power = judge(graph, heat.Power(system.fluid), heat.trickle(system), system["mass_flow"].ref, cold.ref, hot.ref)
    return power if "boiler_inlet" in system and "boiler_outlet" in system else judge(graph, _mark_uncertain, power)


def _piping_loss(system: Part) -> Ref:
    return compute(system.graph, np.subtract, system["power"].ref, system["to_boiler"].ref)


def _standing_loss(system: Part) -> Ref:
    graph, coefficient = system.graph, boiler_of(system).loss_coefficient
    if coefficient is None or "saturation" not in system:
        return graph.constant(0.0)
    ambient = graph.constant(boiler.USUAL_AMBIENT)
    if "ambient" in system:
        # The loss is a few per cent of the heat, so a dead air sensor must not take the steam figure with it.
        ambient = judge(graph, arithmetic.fallback, system["ambient"].ref, ambient)
    return compute(graph, boiler.heat_loss, coefficient, system["saturation"].ref, ambient)


def _delivery(system: Part) -> None:
    graph, settings, loss = system.graph, boiler_of(system), cache(partial(_standing_loss, system))

    def steaming() -> Ref:
        conditions = [compute(graph, np.greater, system["to_boiler"].ref, least) for least in (0.0, loss())]
        if settings.steaming is not None:
            conditions.append(given(system, "steaming"))
        return judge(graph, arithmetic.all_true, *conditions)

    def either(then: Ref | float, otherwise: Ref | float) -> Ref:
        return judge(graph, arithmetic.choose, system["steaming"].ref, then, otherwise)

    def delivered() -> Ref:
        power = either(compute(graph, np.subtract, system["to_boiler"].ref, loss()), 0.0)
        complete = settings.steaming is not None and settings.loss_coefficient is not None
        return power if complete else judge(graph, _mark_uncertain, power)

    def start_up() -> Ref:
        (steamed,) = graph.apply(_HeldSinceMidnight, [system["steaming"].ref], key=f"{system.name}.steaming")
        return judge(graph, arithmetic.choose, steamed, 0.0, system["power"].ref)

    system.define("steaming", steaming, "", "1 while the sun's heat raises steam for the process")
    system.define("delivered", delivered, units.POWER, "Heat delivered to the process as steam")
    if settings.loss_coefficient is not None:
        system.define("boiler_loss", lambda: either(loss(), 0.0), units.POWER, "The boiler's loss while it steams")
    if settings.steaming is not None:
        about = "Heat to the boiler while it gives no steam, which makes good what it lost while standing"
        system.define("overnight_loss", lambda: either(0.0, system["to_boiler"].ref), units.POWER, about)
        system.define("start_up", start_up, units.POWER, "Heat collected before the day's first steam")


def _steam_flow(system: Part) -> Ref:
    graph, inputs = (
        system.graph,
        (system[role].ref for role in ("delivered", "steam_pressure", "feedwater_temperature")),
    )
    return judge(graph, arithmetic.choose, system["steaming"].ref, compute(graph, _steam, *inputs), 0.0)
