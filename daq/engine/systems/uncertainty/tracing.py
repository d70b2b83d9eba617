"""Follows a result back to the sensors and properties that it rests on, and carries their errors forward."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np

from daq.config.base import Amount
from daq.core.arrays import ordered_sum
from daq.core.quality import is_usable
from daq.core.units import parse_unit
from daq.engine.arithmetic import compute
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.signals import Group
from daq.engine.signals.groups import GROUPS
from daq.engine.signals.selection import FLAGS_PER_TAG
from daq.engine.systems.part import Part, quantities_by_tag
from daq.engine.systems.quantity import Quantity
from daq.engine.systems.uncertainty.effects import Effects, calibrated_together, times, weighted_sum
from daq.engine.systems.uncertainty.expressions import FormulaTracer
from daq.engine.systems.uncertainty.statements import Statement, Statements


class _Shares(Op):
    """Each sensor's share in a selection. Inputs: the flags of those in use, then each sensor's weight."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._count: int = batch.shared

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        word, bit = np.divmod(np.arange(self._count), FLAGS_PER_TAG)
        used = np.floor(inputs.values[word] / 2.0 ** bit[:, None, None]) % 2 == 1
        weights = np.where(used & is_usable(inputs.quality[-self._count :]), inputs.values[-self._count :], 0.0)
        return [Series(share, inputs.quality[0]) for share in weights / ordered_sum(weights)]


class Tracer:
    """The statement nearest to the result counts: one for a signal takes the place of those for its sensors."""

    def __init__(self, graph: Graph, systems: Mapping[str, Part]) -> None:
        self._graph, self._systems = graph, systems
        self._quantities = {
            tag: one for tag, one in quantities_by_tag(systems).items() if not one.borrowed or tag != one.tag
        }
        self.statements = Statements(graph, systems)
        self._known: dict[Quantity | str, Effects] = {}

    def _once(self, key: Quantity | str, trace: Callable[[], Effects]) -> Effects:
        if key not in self._known:
            self._known[key] = Effects()  # This ends a cycle, which the graph reports.
            self._known[key] = trace()
        return self._known[key]

    def of(self, quantity: Quantity) -> Effects:
        return self._once(quantity, partial(self._trace_quantity, quantity))

    def of_tag(self, tag: str) -> Effects:
        return self.of(self._quantities[tag]) if tag in self._quantities else self._of_sensor(tag)

    def _of_sensor(self, tag: str) -> Effects:
        return self._once(tag, partial(self._trace_sensor, tag))

    def _stated(self, statement: Statement, value: Ref, per_unit: Callable[[], Ref | float] = lambda: 1.0) -> Effects:
        def effect(amount: Amount) -> Ref:
            return times(self._graph, value if amount.relative else per_unit(), self._graph.constant(amount.value))

        return Effects({source: effect(amount) for source, amount in statement.items()})

    def _trace_quantity(self, quantity: Quantity) -> Effects:
        if quantity.ref.broken:
            return Effects()
        derivation, system = quantity.derivation, self._systems[quantity.tag.partition(".")[0]]
        statement = self.statements.get(quantity.tag)
        if statement and derivation.property != "area" and not quantity.borrowed:
            return self._stated(statement, quantity.ref)
        if derivation.formula is None:
            effects = weighted_sum(self._graph, ((self.of(link.operand), link.weight) for link in derivation.links))
        else:
            owner = quantity.tag.replace("(", "").replace(")", "")
            effects = FormulaTracer(self._graph, owner, quantity.where, self.of_tag).trace(derivation.formula)
        if derivation.property == "area":
            return self._with_area(effects, quantity, system)
        if not derivation.property:
            return effects
        name = f"{system.name}.{derivation.property}"
        statement = self.statements.get(name)
        assert derivation.per_unit
        own = self._stated(statement, quantity.ref, derivation.per_unit) if statement else _unstated(name)
        return weighted_sum(self._graph, [(effects, 1.0), (own, 1.0)])

    def _with_area(self, of_tracking: Effects, area: Quantity, system: Part) -> Effects:
        """The aperture's error is the same share of every part, and of whatever is in tracking."""
        name = f"{system.name}.area"
        by_source = dict(of_tracking.by_source)
        statement, own = self.statements.get(name), self.statements.get(area.tag)
        if statement:
            share = partial(compute, self._graph, np.divide, area.ref, system.aperture or 1.0)
            by_source |= self._stated(statement, area.ref, share).by_source
        if own and area.tag != name:
            by_source |= self._stated(own, area.ref).by_source
        return Effects(by_source, frozenset() if statement or own else frozenset([name]))

    def _trace_sensor(self, tag: str) -> Effects:
        graph, signals = self._graph, self._graph.plant.settings.signals
        value = graph.find(tag)
        if value is None or value.broken or tag in ("sun.elevation", "sun.azimuth"):
            return Effects()
        if statement := self.statements.get(tag):
            return self._stated(statement, value)
        if tag in graph.facts[GROUPS]:
            return self._of_group(graph.facts[GROUPS][tag])
        if tag in signals and (text := signals[tag].formula):
            effects = FormulaTracer(graph, tag, ("signals", tag), self.of_tag).trace(text)
            return weighted_sum(graph, [(effects, parse_unit(signals[tag].unit).gain)])
        owners = () if tag in signals else (tag[:at] for at, char in enumerate(tag) if char == ".")
        for owner in owners:
            if owner in signals and signals[owner].select == "along-flow":
                return self.of_tag(tag.removeprefix(f"{owner}."))
            if owner in signals and signals[owner].rescale:
                share = partial(compute, graph, np.divide, value, graph.tag(owner, ("signals", owner)))
                return weighted_sum(graph, [(self.of_tag(owner), share)])
        return _unstated(tag)

    def _of_group(self, group: Group) -> Effects:
        graph, where, count = self._graph, ("signals", group.name), len(group.members)
        if group.rule == "along-flow":
            return self.of_tag(group.members[0])

        @cache
        def shares() -> list[Ref]:
            weights = [graph.tag(tag, where) for tag in group.weights] or [graph.constant(1.0)] * count
            flags = [graph.tag(tag, where) for tag in group.used_tags]
            return graph.apply(_Shares, [*flags, *weights], outputs=count, shared=count)

        members = [self.of_tag(tag) for tag in group.members]
        # With weights, each sensor is in a stream of its own, so they are not redundant.
        members = members if group.weights else calibrated_together(members)
        return weighted_sum(graph, ((item, partial(lambda at: shares()[at], at)) for at, item in enumerate(members)))


def _unstated(name: str) -> Effects:
    return Effects(unstated=frozenset([name]))
