"""Checks the radiometer and the flowmeters against the heat that the model expects from their readings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from daq.core import units
from daq.core.arrays import Floats, Ints
from daq.core.times import HOUR
from daq.engine.arithmetic import compute
from daq.engine.facts import Fact
from daq.engine.graph import Ref
from daq.engine.health.evidence import Verdict, is_set_aside, lasting
from daq.engine.health.findings import Findings
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import stretches
from daq.engine.signals.selection import certain
from daq.engine.systems.heat import TRICKLE
from daq.engine.systems.part import Part
from daq.methods.expectation.live.inputs import ModelInputs, can_be_modelled, is_metered
from daq.methods.expectation.live.shortfall import is_sound
from daq.methods.expectation.physics import Readings, gains
from daq.methods.expectation.physics.watches import FlowWatch, LightWatch, watch_flows
from daq.methods.expectation.settings import ModelSettings
from daq.physics.collector import Collector

LOST_FOR = HOUR
"""A large field may lie in the sun while a cloud stands over its radiometer, but not for this long."""
_FULL_SUN = 1000.0
_READINGS = len(Readings._fields)
_SOILED = "If it is clean, the collectors are cleaner than when fitted, or a flowmeter reads high."


@dataclass(frozen=True)
class Watched:
    """A system or subfield whose heat says something about a sensor. A sensor that it lacks is ""."""

    part: str
    radiometer: str
    flowmeter: str
    group: str
    """The part above it, if three or more flowmeters under that can be compared."""


WATCHED = Fact[list[Watched]](list)
"""With or without a model."""


def watched_in(system: Part) -> list[Watched]:
    parts = [part for part in system.walk() if can_be_modelled(part) and is_metered(part) and part.level != "loop"]
    meters = {part: _sensor(part, "flow") for part in parts if part.circuit.flow is not None}
    light = next((role for role in ("irradiance", "dni") if role in system), None)
    return [
        Watched(
            part.name,
            _sensor(part, light) if part is system and light else "",
            meters.get(part, ""),
            part.parent.name if part.parent and sum(each in meters for each in part.parent.parts) > 2 else "",
        )
        for part in parts
        if part is system or part in meters
    ]


def _sensor(part: Part, role: str) -> str:
    """The tag that the plant file gives for the role, or the part's own where that is a formula of several."""
    tags = part[role].derivation.ref.tags
    return tags[0] if len(tags) == 1 else part[role].tag


class _Unseen(Op):
    """Inputs: the `Readings` and the model's power. Outputs: the radiometer's deviation, and its limit."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._eta0, self._shortfall, self._point_focus = map(batch.column, ("eta0", "shortfall", "point_focus"))

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        readings = Readings(*inputs.values[:_READINGS])
        unseen = gains.unseen_light(readings, inputs.values[_READINGS], self._eta0)
        limit = gains.lost_beyond(readings, unseen, self._shortfall, self._point_focus)
        judged = is_sound(inputs.quality[[Readings._fields.index("measured"), _READINGS]]) & (readings.flow > TRICKLE)
        return [certain(-unseen), certain(np.where(judged, limit, np.nan))]


class _Days(Op):
    """The parts of one system. Its verdicts change when a day ends.

    Inputs: the `Readings`, the power of the model and of its nudged ones, whether light is shed, the flowmeter and the
    radiometer. Outputs: whether the flowmeter has stepped and by what share, and the same for the radiometer.
    """

    state_name = "expectation-crosscheck"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        _, self._concentrates, self._point_focus, self._clean, self._shortfall = batch.shared
        self._watched: list[Watched] = [parameters["watched"] for parameters in batch.parameters]
        self._alone = np.array([[not each.group] for each in self._watched])
        self._ground_cover, count = batch.column("ground_cover"), len(batch)
        self.memory = {
            "model": batch.column("model", np.int64)[:, 0],
            "day": np.zeros(count, np.int64),
            "slots": np.zeros((count, gains.SLOTS, gains.SUMS)),
            "flow": np.full((count, *FlowWatch.SHAPE), np.nan),
            "light": np.full((count, *LightWatch.SHAPE), np.nan),
        }

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        readings, memory = Readings(*inputs.values[:_READINGS]), self.memory
        *modelled, shedding, flowmeter, radiometer = list(inputs)[_READINGS:]
        sound = is_sound(inputs.quality[[Readings._fields.index("measured"), _READINGS]])
        judged = sound & (readings.flow > TRICKLE) & (shedding.false | ~self._alone)
        powers, seconds = [each.values for each in modelled], judged * rows.seconds
        added = gains.amounts(readings, powers, seconds, self._ground_cover, self._point_focus)
        slots = np.arange(len(judged))[:, None] * gains.SLOTS + gains.slot_of(rows.times)
        places, sizes = slots[..., None] * gains.SUMS + np.arange(gains.SUMS), np.empty((2, *judged.shape))
        # Whoever takes a sensor out of service is about to clean or replace it, so its evidence starts afresh.
        aside = is_set_aside(np.stack([flowmeter.quality, radiometer.quality]))
        for these in stretches(rows.days * (len(rows) + 1) + _changes(aside)):
            if (day := int(rows.days[these.start])) != memory["day"].max():
                self._close_day()
            memory["day"][:] = day
            np.add.at(memory["slots"].reshape(-1), places[:, these].ravel(), added[:, these].ravel())
            for name, size, afresh in zip(("flow", "light"), sizes, aside[:, :, these.start], strict=True):
                memory[name][afresh] = np.nan
                size[:, these] = memory[name][:, 0, 1:2]
        return [each for size in sizes for each in (certain(np.isfinite(size)), certain(size))]

    def _close_day(self) -> None:
        memory, day = self.memory, int(self.memory["day"].max())
        own = np.array([gains.gains_of(slots) for slots in memory["slots"]])
        memory["slots"][:] = 0.0
        metered = [node for node, each in enumerate(self._watched) if each.flowmeter]
        flows = [FlowWatch(memory["flow"][node]) for node in metered]
        groups = [self._watched[node].group for node in metered]
        watch_flows(flows, groups, day, own[metered], defocuses=self._concentrates)
        if any(each.fault for each in flows):
            memory["light"][:] = np.nan  # The flowmeter explains the heat.
            return
        for watched, state, found in zip(self._watched, memory["light"], own.tolist(), strict=True):
            if watched.radiometer:
                LightWatch(state).add(day, gains.Gains(*found), self._clean, self._shortfall)

    def restore(self, saved: Mapping[str, NDArray[Any]], theirs: Ints, ours: Ints) -> None:
        """Against another model every gain steps, so the evidence starts afresh."""
        same = saved["model"][theirs] == self.memory["model"][ours]
        super().restore(saved, theirs[same], ours[same])


def _changes(flags: NDArray[np.bool_]) -> Ints:
    """How often any of them has changed, up to each row."""
    return np.append(0, np.cumsum((flags[..., 1:] != flags[..., :-1]).any(axis=(0, 1))))


def _in_full_sun(share: Floats) -> Floats:
    return share * _FULL_SUN


def watch(
    system: Part,
    model: ModelSettings,
    inputs: ModelInputs,
    modelled: Callable[[Part], tuple[Collector, list[Ref]]],
    findings: Findings,
) -> None:
    """`modelled` gives a part's collector, and the inputs of `_Days` that come before the sensors."""
    graph, parts, where = system.graph, {part.name: part for part in system.walk()}, system.where
    shortfall, nothing = graph.plant.settings.health.tracking.shortfall, graph.constant(np.nan)
    point_focus = inputs.point_focus
    shared = system.name, inputs.concentrates, point_focus, 1.0 if model.is_fitted else None, shortfall
    nodes = []
    for each in (each for each in graph.facts[WATCHED] if each.part in parts):
        sensors = [graph.tag(tag, where) if tag else nothing for tag in (each.flowmeter, each.radiometer)]
        nodes.append((each, *modelled(parts[each.part]), sensors))
    # The parts are compared with each other, so they must run as one array.
    depth = max((ref.depth for *_, refs, sensors in nodes for ref in (*refs, *sensors)), default=0)
    for each, collector, refs, (flowmeter, radiometer) in nodes:
        against, mark = f"the heat of {each.part}", crc32(repr((astuple(collector), each)).encode())
        stepped, step, soiled, dirt = graph.apply(
            _Days,
            [*refs, replace(flowmeter, depth=depth), radiometer],
            outputs=4,
            key=each.part,
            shared=shared,
            watched=each,
            model=mark,
            ground_cover=collector.ground_cover,
        )
        findings.add("stepped", each.flowmeter, Verdict(stepped, step.with_unit(units.FRACTION)), where, against)
        if each.radiometer:
            deviation = compute(graph, _in_full_sun, dirt, unit=units.IRRADIANCE)
            findings.add("soiled", each.radiometer, Verdict(soiled, deviation), where, against, _SOILED)
            about: dict[str, Any] = {"eta0": collector.eta0, "shortfall": shortfall, "point_focus": point_focus}
            off, limit = graph.apply(_Unseen, refs[: _READINGS + 1], outputs=2, **about)
            off = off.with_unit(units.IRRADIANCE)
            lost = lasting(graph, f"heat-lost/{each.part}", radiometer, off, limit, LOST_FOR, -1)
            findings.add("tracking", each.radiometer, lost, where, against)
