"""The uncertainty budget before a test, at an assumed operating point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from daq.analysis.uncertainty.recomputation import Recomputation
from daq.core import formula as syntax
from daq.core import units
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.quality import GOOD, Reason, bad
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.engine.signals import Group
from daq.engine.signals.groups import GROUPS
from daq.engine.signals.rules import Tolerance, choose
from daq.engine.signals.selection import FLAGS_PER_TAG
from daq.engine.systems.part import Part, quantities_by_tag
from daq.engine.systems.uncertainty.effects import Effects
from daq.engine.systems.uncertainty.expressions import AVERAGES, operands_of, parsed
from daq.physics.fluids import Water
from daq.physics.uncertainty import Contribution, Estimate

_SUN = {"sun.elevation": 60.0, "sun.azimuth": 180.0}
_NUDGE = 1e-3


@dataclass(frozen=True)
class OperatingPoint:
    """Parts share the flow by their apertures, and have the temperatures of the whole."""

    mass_flow: float
    """kg/s, whatever the meter measures."""
    inlet: float
    outlet: float
    dni: float | None = None
    """The direct normal irradiance. Without it or `irradiance` there is no efficiency."""
    incidence: float = 0.0
    irradiance: float | None = None
    """The irradiance in a flat plate's plane, where a sensor measures that. Default: the beam alone."""
    diffuse: float = 0.0
    inlet_pressure: float | None = None
    outlet_pressure: float | None = None
    reflectivity: float | None = None
    field_factor: float | None = None
    tags: Mapping[str, float] = field(default_factory=dict)
    """The values of sensors that do not follow from the above, such as the operands of a product."""


@dataclass(frozen=True)
class Plan:
    power: Estimate
    efficiency: Estimate | None
    light: Estimate | None = None
    """The irradiance on the aperture."""


def planned(
    engine: Engine, name: str, point: OperatingPoint, scatter: Mapping[str, tuple[float, int]] | None = None
) -> Plan:
    """`scatter` gives the expected s and N of fields of the point, and of "cp" in J/(kg K). Raises `InputError`."""
    results = _evaluate(engine, name, point)
    random: dict[str, list[Contribution]] = {role: [] for role in results}
    for key, (deviation, count) in (scatter or {}).items():
        if count < 1 or (key != "cp" and not isinstance(getattr(point, key, None), int | float)):
            raise InputError(f"a scatter of '{key}' needs an assumed value for it, and an N of at least 1")
        if key == "cp":
            share = point.mass_flow * (point.outlet - point.inlet) / 1e3 / (results["power"].value or math.inf)
            slopes = {role: result.value * share for role, result in results.items()}
        else:
            moved = _evaluate(engine, name, replace(point, **{key: getattr(point, key) + _NUDGE}))
            slopes = {role: (moved[role].value - result.value) / _NUDGE for role, result in results.items()}
        for role, slope in slopes.items():
            if slope:
                random[role].append(Contribution(f"{key} scatter", abs(slope) * deviation / math.sqrt(count), True))
    full = {role: Estimate.of(one.value, [*one.budget, *random[role]], one.unstated) for role, one in results.items()}
    return Plan(full["power"], full.get("efficiency"), results.get("ani"))


def _evaluate(engine: Engine, name: str, point: OperatingPoint) -> dict[str, Estimate]:
    assumed = _Assumptions(Recomputation(engine, name), point)
    graph = Recomputation(engine, name)
    for tag, unit in assumed.roles.items():
        # The whole aperture is in tracking, unless the point says how much of it is.
        if not (tag == f"{name}.area" and _follows_from(engine, tag, point.tags)):
            graph.take(tag, unit)
    part = graph.part
    if "power" not in part:
        raise InputError(f"'{name}' has no power: it needs a flow, an inlet and an outlet")
    lit = "efficiency" in part and not part["ani"].unknown and (point.dni or point.irradiance)
    traced: dict[str, Effects] = {
        role: graph.tracer.of(part[role]) for role in (("power", "efficiency", "ani") if lit else ("power",))
    }
    wanted = [ref for role, effects in traced.items() for ref in (part[role].ref, *effects.by_source.values())]
    values = np.array([[assumed.values.get(tag, math.nan) for tag in graph.read]])
    quality = np.where(np.isnan(values), bad(Reason.NO_DATA), np.uint8(GOOD))
    row = Block(tuple(graph.read), np.array([SECOND]), np.array([SECOND]), values, quality)
    ((_, found),) = graph.evaluate([row], wanted)
    if np.isnan(found.values).any():
        lacking = ", ".join([tag for tag in graph.read if tag not in assumed.values][:10])
        cause = f"assume a value for {lacking}" if lacking else "it lies outside the fluid's range, or has no sun"
        raise InputError(f"no budget for '{name}' at this operating point: {cause}")
    numbers, results = iter(found.values[:, 0].tolist()), {}
    for role, effects in traced.items():
        value, budget = next(numbers), [Contribution(source.name, abs(next(numbers))) for source in effects.by_source]
        results[role] = Estimate.of(value, (item for item in budget if item.amount), sorted(effects.unstated))
    return results


def _follows_from(engine: Engine, tag: str, given: Mapping[str, float]) -> bool:
    inputs = engine.infos[tag].inputs
    return tag in given or (bool(inputs) and all(_follows_from(engine, each, given) for each in inputs))


class _Assumptions:
    """Spreads an operating point over a system's roles, and from there back to the sensors as far as that is plain."""

    def __init__(self, graph: Recomputation, point: OperatingPoint) -> None:
        self._graph, self._point = graph, point
        self._quantities = quantities_by_tag(graph.systems)
        self.values = {**_SUN, **point.tags}
        self.roles: dict[str, str] = {}
        """The units of the system's tags that are assumed rather than computed."""
        self._assume_part(graph.part, point.mass_flow)

    def _assume_part(self, part: Part, mass_flow: float) -> None:
        point, cosine = self._point, math.cos(math.radians(self._point.incidence))
        roles = (
            "inlet",
            "outlet",
            "dni",
            "diffuse",
            "inlet_pressure",
            "outlet_pressure",
            "reflectivity",
            "field_factor",
        )
        values = {role: getattr(point, role) for role in roles}
        values |= {"rise": point.outlet - point.inlet, "area": part.aperture, "flow": self._metered(part, mass_flow)}
        values["irradiance"] = point.irradiance or (point.dni and point.dni * cosine)
        values["cosine"] = cosine if "incidence" in part else None
        for role, value in values.items():
            if role in part and value is not None and part[role].tag not in self.roles:
                self.roles[part[role].tag] = part[role].ref.unit
                self._assume(part[role].tag, value)
        sizes = [inner.aperture or 0.0 for inner in part.parts]
        for inner, size in zip(part.parts, sizes, strict=True):
            self._assume_part(inner, mass_flow * (size / sum(sizes) if all(sizes) else 1 / len(sizes)))

    def _metered(self, part: Part, mass_flow: float) -> float:
        if "flow" not in part or part["flow"].ref.unit != units.VOLUME_FLOW:
            return mass_flow
        end = part.nearest(lambda each: each.circuit.flow_at) or "inlet"
        pressure = getattr(self._point, f"{end}_pressure") if isinstance(part.fluid, Water) else None
        return mass_flow / float(part.fluid.density(getattr(self._point, end), pressure))

    def _assume(self, tag: str, value: float) -> None:
        if tag in self.values:
            return
        self.values[tag] = value
        graph, signal = self._graph, self._graph.plant.settings.signals.get(tag)
        if tag in graph.facts[GROUPS]:
            self._assume_group(graph.facts[GROUPS][tag], value)
        elif signal and signal.formula:
            unit = units.parse_unit(signal.unit)
            self._assume_formula(signal.formula, (value - unit.offset) / unit.gain)
        elif tag in self._quantities:
            derivation = self._quantities[tag].derivation
            if derivation.formula:
                self._assume_formula(derivation.formula, value)
            elif tag.endswith((".reflectivity", ".field_factor")):
                for given in (link.operand.derivation for link in derivation.links):
                    self._assume_formula(given.formula or "", value * (100 if given.ref.unit == units.PERCENT else 1))

    def _assume_group(self, group: Group, value: float) -> None:
        alike, tolerance = np.ones((len(group.members), 1, 1)), Tolerance(np.zeros((1, 1)), np.zeros((1, 1)))
        used = choose(group.rule, alike, tolerance).used.ravel().tolist()
        for word, tag in enumerate(group.used_tags):
            self.values[tag] = sum(on << bit for bit, on in enumerate(used[word * FLAGS_PER_TAG :][:FLAGS_PER_TAG]))
        for tag in group.members:
            self._assume(tag, value)
        for tag in group.weights:
            self.values.setdefault(tag, self._point.mass_flow / len(group.weights))

    def _assume_formula(self, text: str, value: float) -> None:
        self._assume_expression(parsed(text, self._graph.published.__contains__), value)

    def _assume_expression(self, expression: syntax.Expression, value: float) -> None:
        match expression:
            case syntax.Name(tag) | syntax.Pattern(tag):
                self._assume(tag, value)
            case syntax.Call(function) if function in (*AVERAGES, "fallback", "abs", "sum"):
                operands = operands_of(self._graph, expression, ())
                for operand in operands:
                    self._assume_expression(operand, value / len(operands) if function == "sum" else value)
            case syntax.Call("if", (_, *branches)):
                for branch in branches:
                    self._assume_expression(branch, value)
            case syntax.Chain(first, (("*" | "/" | "+" | "-" as operator, syntax.Number(number)),)) if number:
                undone = {"*": value / number, "/": value * number, "+": value - number, "-": value + number}
                self._assume_expression(first, undone[operator])
            case syntax.Chain(first, rest) if all(operator == "+" for operator, _ in rest):
                for operand in operands_of(self._graph, expression, ()):
                    self._assume_expression(operand, value / (1 + len(rest)))
