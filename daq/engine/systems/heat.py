"""The fluid's side of a system: flow, temperatures, pressures and thermal power."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from daq.core import units
from daq.core.arrays import Bools, Floats, Qualities, overwritten
from daq.core.quality import HELD, Reason, bad, combine, is_bad, is_usable, uncertain
from daq.engine.arithmetic import compute
from daq.engine.formula_units import flow_unit
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems import sums
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, Link, Quantity, ValueFunction, derive
from daq.physics.fluids import Fluid, Water
from daq.physics.thermal import air_pressure, thermal_power

TRICKLE = 2e-5
"""kg/s per m2 of aperture: about 1 % of a field's design flow, which a meter may show with the pump stopped."""
HOTTEST_CREDIBLE = 800.0
"""degC. Up to here a reading beyond the fluid's range is an overtemperature; above, it is a broken sensor."""

_ENDS = ("inlet", "outlet")
_ZEROS = np.array([0.0, -32 / 1.8, -273.15])
"""Zero degC, degF and K."""


def _despite_heat(quality: Qualities, temperature: Floats, fluid: Fluid) -> Qualities:
    overheated = is_bad(quality) & (temperature > fluid.range[1]) & (temperature <= HOTTEST_CREDIBLE)
    return overwritten(quality, overheated, uncertain(Reason.EXTRAPOLATED))


def _unless_stopped(flow: Series, stopped: Bools, values: Floats, quality: Qualities) -> Series:
    stopped = stopped & is_usable(flow.quality)
    return Series(overwritten(values, stopped, 0.0), overwritten(quality, stopped, combine(flow.quality)))


@dataclass(frozen=True)
class _MassFlow:
    """Inputs: the volume flow, the temperature at the meter, and perhaps the pressure there."""

    fluid: Fluid

    def __call__(self, inputs: Inputs) -> Series:
        flow, temperature, *_ = inputs
        state = inputs.values[1:]
        of_fluid = _despite_heat(self.fluid.density_quality(*state), temperature.values, self.fluid)
        quality = combine(flow.quality, *(inputs.quality[1:] & ~np.uint8(HELD)), of_fluid)
        density = self.fluid.density(*state)
        beyond = (is_bad(of_fluid) | ~np.isfinite(density)) & is_usable(inputs.quality).all(axis=0)
        quality = overwritten(quality, beyond, bad(Reason.OUT_OF_RANGE))
        return _unless_stopped(flow, flow.values == 0, flow.values * density, quality)


@dataclass(frozen=True)
class Power:
    """Inputs: the trickle, the mass flow, both temperatures, and perhaps both pressures."""

    fluid: Fluid

    def __call__(self, inputs: Inputs) -> Series:
        fluid, (trickle, flow, inlet, outlet, *_) = self.fluid, inputs
        pressures = list(inputs.values[4:]) or [None, None]
        of_fluid = [
            _despite_heat(fluid.quality(end.values, pressure), end.values, fluid)
            for end, pressure in zip((inlet, outlet), pressures, strict=True)
        ]
        solid = fluid.is_solid(inlet.values) | fluid.is_solid(outlet.values)
        quality = overwritten(combine(*inputs.quality[1:], *of_fluid), solid, bad(Reason.IMPOSSIBLE))
        power = thermal_power(fluid, *inputs.values[1:])
        beyond = is_bad(of_fluid[0]) | is_bad(of_fluid[1]) | ~np.isfinite(power)
        beyond &= ~solid & is_usable(inputs.quality).all(axis=0)
        quality = overwritten(quality, beyond, bad(Reason.OUT_OF_RANGE))
        stopped = (flow.values == 0) | solid & (np.abs(flow.values) <= trickle.values)
        power, quality = _unless_stopped(flow, stopped, power, quality)
        return Series(power, overwritten(quality, _all_zeros(flow, inlet, outlet), bad(Reason.IMPOSSIBLE)))


def _all_zeros(flow: Series, inlet: Series, outlet: Series) -> Bools:
    """A logger that has lost its inputs may write zeros for them all, which is not a field at rest."""
    zeros: Bools = (flow.values == 0) & (inlet.values == outlet.values)
    return zeros & (np.abs(inlet.values[..., None] - _ZEROS) < 1e-9).any(axis=-1) if zeros.any() else zeros


def trickle(part: Part) -> float:
    """The mass flow that still counts as none."""
    if part.aperture or part.parent is None:
        return TRICKLE * (part.aperture or 0.0)
    return trickle(part.parent) / len(part.parent.parts)


def declare(part: Part) -> None:
    """Inputs pass down from the whole to its parts, and then sums pass up."""
    _pressures(part)
    _temperatures(part)
    for inner in part.parts:
        declare(inner)
    flowing = bool(part.parts) and all("mass_flow" in inner for inner in part.parts)
    for end in _ENDS:
        if end not in part and flowing and all(end in inner for inner in part.parts):
            description = f"{end.capitalize()} temperature: the flow-weighted mean of the parts'"
            part.define(end, partial(sums.mixed, part, end), units.TEMPERATURE, description)
    _complete_temperatures(part)
    if part.circuit.flow is not None:
        _flow(part)
    elif flowing:
        part.define("mass_flow", partial(sums.total, part, "mass_flow"), units.MASS_FLOW, "The parts' mass flow in all")
    part.summed = part.circuit.flow is None and flowing and all("power" in inner for inner in part.parts)
    if part.summed:
        part.define("power", partial(sums.total, part, "power"), units.POWER, "The parts' thermal power in all")
    elif all(role in part for role in ("mass_flow", *_ENDS)):
        part.define("power", partial(_power, part), units.POWER, "Thermal power that the fluid takes up")
    elif part.parent is None:
        _report_missing(part)


def declare_given_up(system: Part, role: str, description: str) -> None:
    """The heat that the fluid loses between inlet and outlet, for a system that uses heat."""
    for declare_inputs in (_pressures, _temperatures, _complete_temperatures, _flow):
        declare_inputs(system)
    if all(end in system for end in _ENDS):
        taken_up = system.hidden(role, partial(_power, system))
        system.derive(role, ValueFunction(np.subtract), 0.0, taken_up, unit=units.POWER, description=description)
    else:
        _report_missing(system)


def _report_missing(system: Part) -> None:
    for role, key in (("mass_flow", "flow"), ("inlet", "inlet"), ("outlet", "outlet")):
        if role not in system:
            lacking = [part.name for part in system.parts if role not in part or "mass_flow" not in part]
            needed = "a flow" if key == "flow" else f"a flow and an {key}"
            cause = f"; to take it from the parts, each needs {needed}, which '{lacking[0]}' lacks" if lacking else ""
            system.lacks(f"'{key}' is missing{cause}")


def _temperatures(part: Part) -> None:
    for end in _ENDS:
        part.measure(end, units.TEMPERATURE, f"{end.capitalize()} temperature")
    part.measure("rise", units.TEMPERATURE_DIFFERENCE, "Temperature rise, from a differential sensor")
    if "inlet" not in part and "outlet" in part and "rise" in part:
        operands = part["outlet"], part["rise"]
        part.derive(
            "inlet", ValueFunction(np.subtract), *operands, unit=units.TEMPERATURE, description="Outlet less rise"
        )
    if "inlet" not in part:
        part.inherit("inlet")


def _complete_temperatures(part: Part) -> None:
    if "inlet" in part and "rise" in part and "outlet" not in part:
        operands = part["inlet"], part["rise"]
        part.derive("outlet", ValueFunction(np.add), *operands, unit=units.TEMPERATURE, description="Inlet plus rise")
    elif "inlet" in part and "outlet" in part and "rise" not in part:
        operands, unit = (part["outlet"], part["inlet"]), units.TEMPERATURE_DIFFERENCE
        part.derive(
            "rise", ValueFunction(np.subtract), *operands, unit=unit, description="Outlet less inlet temperature"
        )


def _pressures(part: Part) -> None:
    for end in _ENDS:
        role = f"{end}_pressure"
        key = role if part.settings.formula(role) is not None else "pressure"
        if part.settings.formula(key) is not None:
            part.define(role, partial(_absolute, part, key), units.PRESSURE, f"Absolute pressure at the {end}")
        else:
            part.inherit(role)


def _absolute(part: Part, key: str) -> Derivation:
    given = part.given(key, units.PRESSURE, units.GAUGE_PRESSURE)
    if given.ref.unit != units.GAUGE_PRESSURE:
        return given
    return replace(given, ref=compute(part.graph, np.add, given.ref, air_pressure(part.graph.plant.site.elevation)))


def _pressures_at(part: Part, *ends: str) -> list[Quantity]:
    """The pressures, for a fluid that has a use for them. A liquid's power must not hang on a pressure sensor."""
    known = [part[f"{end}_pressure"] for end in _ENDS if f"{end}_pressure" in part]
    if not isinstance(part.fluid, Water) or not known:
        if part.fluid.needs_pressure:
            part.root.lacks("steam needs 'pressure', or 'inlet_pressure' and 'outlet_pressure'", "fluid")
        return []
    if len(known) == 1 and part.fluid.needs_pressure:
        part.lacks("steam needs both 'inlet_pressure' and 'outlet_pressure', or one 'pressure' for both ends")
    return [part.quantities.get(f"{end}_pressure", known[0]) for end in ends]


def _flow(part: Part) -> None:
    part.define("flow", partial(_metered, part), None, "Flow as it is metered")
    part.define("mass_flow", partial(_mass_flow, part), units.MASS_FLOW, "Mass flow")


def _metered(part: Part) -> Derivation:
    given = part.given("flow")
    if given.ref.broken:
        return given
    if not (unit := flow_unit(given.ref)):
        advice = "give its point a unit such as kg/s or m3/h, or make the formula a signal with a 'unit'"
        return Derivation(part.mistake(f"a flow needs a unit, which tells mass from volume; {advice}", "flow"))
    ref = part.graph.expect(given.ref.with_unit(unit), (*part.where, "flow"), units.MASS_FLOW, units.VOLUME_FLOW)
    return replace(given, ref=ref)


def _mass_flow(part: Part) -> Derivation | Ref:
    flow, end = part["flow"], part.nearest(lambda each: each.circuit.flow_at) or "inlet"
    if flow.ref.unit != units.VOLUME_FLOW:
        return Derivation(flow.ref, [Link(flow, lambda: 1.0)])
    if not part.fluid.has_density:
        return part.root.mistake(f"a volume flow needs a density, which '{part.fluid.name}' lacks", "fluid")
    if end not in part:
        return part.lacks(f"a volume flow needs the temperature at its meter: '{end}' is missing", "flow")
    if str(part.circuit.flow).strip() == part["mass_flow"].tag:
        return part.mistake(f"'{part['mass_flow'].tag}' is a volume flow; give it another name", "flow")
    derivation = derive(part.graph, _MassFlow(part.fluid), flow, part[end], *_pressures_at(part, end))
    return replace(derivation, property="density", per_unit=lambda: flow.ref)


def _per_unit_of_cp(mass_flow: Floats, rise: Floats) -> Floats:
    return mass_flow * rise / 1e3


def _power(part: Part) -> Derivation:
    graph, flow, inlet, outlet = part.graph, part["mass_flow"], part["inlet"], part["outlet"]
    if part.circuit.rise is not None:
        outlet = part.hidden("outlet", lambda: derive(graph, ValueFunction(np.add), inlet, part["rise"]))
    derivation = derive(graph, Power(part.fluid), trickle(part), flow, inlet, outlet, *_pressures_at(part, *_ENDS))
    per_unit = partial(compute, graph, _per_unit_of_cp, flow.ref, part["rise"].ref)
    return replace(derivation, property="cp", per_unit=per_unit)
