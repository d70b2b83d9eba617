"""The expected power and outlet as tags, and the alarm on a field that stays below them."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from daq.config.loader import read_settings
from daq.core import units
from daq.core.arrays import Floats
from daq.core.errors import FileMistakes, suggest
from daq.core.times import HOUR, SECOND
from daq.engine import rolling, systems
from daq.engine.alarms import add_alarm
from daq.engine.arithmetic import compute, judge
from daq.engine.facts import Fact
from daq.engine.graph import Graph, Ref
from daq.engine.health import FURTHER_CHECKS
from daq.engine.health.neighbours import SHADE
from daq.engine.ops import Inputs, Series
from daq.engine.systems.heat import TRICKLE
from daq.engine.systems.info import collectors_in
from daq.engine.systems.part import Part
from daq.methods.expectation.live import crosschecks
from daq.methods.expectation.live.inputs import ModelInputs, can_be_modelled, is_metered, why_not
from daq.methods.expectation.live.model import Model
from daq.methods.expectation.live.shortfall import Shortfall
from daq.methods.expectation.physics import NEAR_CEILING, Readings
from daq.methods.expectation.physics.gains import nudged
from daq.methods.expectation.physics.sunshine import in_sunshine
from daq.methods.expectation.settings import EXPECTED, ModelSettings
from daq.physics.collector import Collector

MODELS = Fact[dict[str, ModelSettings]](dict)
"""The model of each whole system that has `expected`."""

_ACTION = (
    "Look for dirt, collectors out of focus and a wrong flowmeter. See the performance report. "
    "If sunlight is shed on purpose, give the system 'limited'."
)
_LEAST_A5 = 100.0
_LOOP_BAND = 0.05
"""The least band of a loop that was not fitted itself."""


def _in_kw(per_m2: Floats, aperture: Floats) -> Floats:
    return per_m2 * aperture / 1e3


def _shedding(inputs: Inputs) -> Series:
    said, power, ceiling = inputs
    near = power.values > NEAR_CEILING * ceiling.values
    return Series((said.true | near).astype(np.float64), np.where(near, power.quality, said.quality))


def _unknown_shade(clearance: Floats, usual: Floats, most: Floats) -> Floats:
    """The share of the model's light that rows at the `most` ground cover would lose."""
    return 1 - np.maximum(clearance, usual) / np.maximum(clearance, most)


def _fair(inputs: Inputs) -> Series:
    beam, diffuse, incidence, clearance, focus, point_focus, flow, shedding, stowed = inputs
    sunny = in_sunshine(
        (beam.values + diffuse.values) * focus.values, incidence.values, clearance.values, point_focus.values
    )
    fair = sunny & (beam.values > diffuse.values) & (flow.values > TRICKLE) & shedding.false & ~stowed.true
    return Series(fair.astype(np.float64), np.zeros(fair.shape, np.uint8))


def declare(graph: Graph) -> None:
    for name in collectors_in(graph.facts):
        system = graph.facts[systems.PARTS][name]
        inputs = ModelInputs(system)
        graph.provide(f"{name}.limited", partial(_publish_conditions, system, inputs))
        graph.facts[SHADE][name] = partial(getattr, inputs, "shaded")
        graph.facts[FURTHER_CHECKS].append(partial(_note_sensors, system))
        if model := _read_model(system, inputs):
            graph.facts[MODELS][name] = model
            _Field(system, inputs, model).declare()
    if graph.facts[MODELS]:
        systems.describe(graph)


def _note_sensors(system: Part, _: object) -> None:
    system.graph.facts[crosschecks.WATCHED] += crosschecks.watched_in(system)


def _publish_conditions(system: Part, inputs: ModelInputs) -> None:
    """Their formulas are checked with or without a model."""
    _ = inputs.shaded
    if inputs.limited.constant is None:
        about = "1 while the plant sheds sunlight on purpose"
        system.graph.publish(f"{system.name}.limited", inputs.limited, system.where, description=about, compact=True)


def _read_model(system: Part, inputs: ModelInputs) -> ModelSettings | None:
    plant, model = system.graph.plant, EXPECTED.of(system.settings)
    if isinstance(model, str):
        try:
            content = plant.files.get(model)
            model = None if content is None else read_settings(ModelSettings, content, str(plant.path.parent / model))
        except FileMistakes as error:
            system.graph.mistakes += error.mistakes
            return None
    if model is None or "power" not in system or not system.aperture:
        return None
    if reason := why_not(system):
        system.lacks(reason, EXPECTED.key)
        return None
    if model.a5 < _LEAST_A5 and not inputs.point_focus:
        system.mistake(f"'a5' is in J/(m2 K); for {model.a5:g} kJ/(m2 K) write {model.a5 * 1000:g}", EXPECTED.key)
    known = [_within(part) for part in system.walk() if part.parent]
    for name in model.parts.keys() - set(known):
        system.lacks(f"the model has a part '{name}', which the system lacks{suggest(name, known)}", EXPECTED.key)
    return model


def _within(part: Part) -> str:
    return part.name.partition(".")[2]


class _Field:
    def __init__(self, system: Part, inputs: ModelInputs, model: ModelSettings) -> None:
        self._system, self._graph, self._inputs, self._model = system, system.graph, inputs, model
        self._parts = [part for part in system.walk() if can_be_modelled(part)]
        self._models = {part: model.of_part(_within(part), loop=part.level == "loop") for part in self._parts}

    def declare(self) -> None:
        for part in self._parts:
            about = "The outlet temperature that the model expects"
            part.define("expected_outlet", partial(self._outlet, part), units.TEMPERATURE, about, shown=True)
            if part.aperture:
                about = "The thermal power that the model expects"
                part.define("expected_power", partial(self._power, part), units.POWER, about, shown=True)
            if is_metered(part):
                about = "The share of the expected light that explains the heat of the last sunny hours"
                part.define("optical_factor", partial(self._factor, part), units.FRACTION, about)
                self._graph.provide(f"{part.name}.under_expectation", partial(self._add_alarm, part))
        about, system = "The energy that the model expects today", self._system
        system.define("expected_today", self._today, units.ENERGY, about, compact=False)
        checks = partial(crosschecks.watch, system, self._model, self._inputs, self._with_nudged)
        self._graph.facts[FURTHER_CHECKS].append(checks)

    @cached_property
    def _shedding(self) -> Ref:
        if self._model.ceiling is None:
            return self._inputs.shedding
        return judge(self._graph, _shedding, self._inputs.shedding, self._system["power"].ref, self._model.ceiling)

    @cached_property
    def _readings(self) -> dict[Part, list[Ref]]:
        return {part: self._inputs.readings(part) for part in self._parts}

    @cached_property
    def _deepest_shedding(self) -> Ref:
        """At one depth, the system and all of its parts run as one array."""
        depth = max(ref.depth for refs in self._readings.values() for ref in (*refs, self._shedding))
        return replace(self._shedding, depth=depth)

    def _run(self, part: Part, collector: Collector, key: str) -> list[Ref]:
        inputs, model = self._inputs, self._model
        shared = self._system.fluid, inputs.concentrates, inputs.drains, model.sections, tuple(model.kb or ())
        refs = [*self._readings[part], self._deepest_shedding]
        return self._graph.apply(Model, refs, outputs=3, key=key, shared=shared, collector=collector)

    @cached_property
    def _results(self) -> dict[Part, list[Ref]]:
        return {part: self._run(part, self._models[part].collector(), part.name) for part in self._parts}

    def _with_nudged(self, part: Part) -> tuple[Collector, list[Ref]]:
        collector = self._models[part].collector()
        others = (self._run(part, each, f"{part.name}/{number}")[0] for number, each in enumerate(nudged(collector)))
        return collector, [*self._readings[part], self._results[part][0], *others, self._shedding]

    @cached_property
    def _verdicts(self) -> dict[Part, list[Ref]]:
        graph, verdicts = self._graph, {}
        point_focus, model, doubt = float(self._inputs.point_focus), self._model, graph.constant(0.0)
        if model.most_ground_cover > model.ground_cover:
            clearance = self._readings[self._system][Readings._fields.index("clearance")]
            doubt = compute(graph, _unknown_shade, clearance, model.ground_cover, model.most_ground_cover)
        for part in filter(is_metered, self._parts):
            (power, absorbed, _), (flow, _, _, *optics, measured, _) = self._results[part], self._readings[part]
            fair = judge(graph, _fair, *optics, point_focus, flow, self._shedding, self._inputs.stowed)
            band = self._models[part].band
            if part.level == "loop" and _within(part) not in self._model.parts:
                band = max(band, _LOOP_BAND)
            verdicts[part] = graph.apply(
                Shortfall, [power, absorbed, measured, fair, doubt], outputs=3, key=part.name, band=band
            )
        return verdicts

    def _outlet(self, part: Part) -> Ref:
        return self._results[part][2]

    def _power(self, part: Part) -> Ref:
        return compute(self._graph, _in_kw, self._results[part][0], part.aperture or 0.0)

    def _factor(self, part: Part) -> Ref:
        return self._verdicts[part][0]

    def _today(self) -> Ref:
        total = rolling.totals(
            self._graph, [self._system["expected_power"].ref], "today", f"{self._system.name}.expected"
        )
        return compute(self._graph, np.divide, total.sums[0], HOUR / SECOND)

    def _add_alarm(self, part: Part) -> None:
        factor, under, within = self._verdicts[part]
        add_alarm(
            self._graph,
            f"{part.name}.under_expectation",
            under,
            (*self._system.where, EXPECTED.key),
            description=f"{part.name} has delivered less heat than its model expects for hours of sunshine",
            priority="low",
            kind="expectation",
            action=_ACTION,
            clear=within,
            value=factor.with_unit(units.FRACTION),
            tags=(part["power"].tag, part["expected_power"].tag),
        )
