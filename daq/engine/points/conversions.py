"""Conversions from an electrical signal to the measurement, and a flowmeter's density correction."""

from collections.abc import Sequence

import numpy as np

from daq.config.base import Where
from daq.config.conversions import Conversion, CurrentLoopSettings, PlatinumSettings, ThermopileSettings
from daq.config.sources import Point
from daq.core import units
from daq.core.arrays import Qualities
from daq.core.errors import suggest
from daq.core.quality import HELD, Reason, combine, is_bad
from daq.core.units import Unit, parse_unit
from daq.engine.arithmetic import judge
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.reading import reject
from daq.physics import sensors
from daq.physics.fluids import Fluid, builtin_fluid, builtin_fluid_names

_USUAL_UNITS = {"pt100": "ohm", "pt1000": "ohm", "4-20mA": "mA"}


def usual_unit(step: Conversion) -> Unit:
    """What a point without a `unit` delivers to its first conversion."""
    return parse_unit(_USUAL_UNITS.get(step.kind))


def worsen(quality: Qualities, verdict: Qualities) -> Qualities:
    """A reading's quality after a further check. Unlike `combine`, it keeps the reason of a bad one."""
    return np.where(is_bad(quality), quality, np.maximum(quality, verdict | quality & HELD))


def _platinum(inputs: Inputs) -> Series:
    degrees = sensors.rtd_temperature(*inputs.values)
    return Series(degrees, reject(inputs.quality[0], np.isnan(degrees), Reason.DEVICE_FAULT))


def _current_loop(inputs: Inputs) -> Series:
    amperes, low, high = inputs.values
    milliamps = amperes * 1e3
    return Series(sensors.loop_value(milliamps, low, high), worsen(inputs.quality[0], sensors.loop_quality(milliamps)))


def _thermopile(inputs: Inputs) -> Series:
    return Series(sensors.thermopile_irradiance(*inputs.values), inputs.quality[0])


def _differential_flow(inputs: Inputs) -> Series:
    difference, rated_difference, rated_flow, cutoff = inputs.values
    flow = sensors.differential_pressure_flow(difference, rated_difference, rated_flow, cutoff=cutoff)
    return Series(flow, inputs.quality[0])


def convert(graph: Graph, ref: Ref, unit: Unit, point: Point) -> Ref:
    """`unit` is the one in which the signal arrives; `ref` is already in its standard unit."""
    for step in point.settings.convert or ():
        ref, unit = _step(graph, ref, unit, step, (*point.where, "convert"))
    return ref


def _step(graph: Graph, ref: Ref, unit: Unit, step: Conversion, where: Where) -> tuple[Ref, Unit]:
    def require(*kinds: str) -> None:
        if unit.standard not in kinds:
            given = f"not {units.describe(unit.standard)}" if unit.standard else "so give the point a 'unit'"
            graph.mistake(where, f"{step.kind} converts {units.describe(kinds[0])}, {given}")

    if isinstance(step, PlatinumSettings):
        require("ohm")
        r0 = step.r0 or float(step.kind.removeprefix("pt"))
        return judge(graph, _platinum, ref, r0, step.a, step.b, step.c, unit=units.TEMPERATURE), Unit(units.TEMPERATURE)
    if isinstance(step, ThermopileSettings):
        require("V")
        return judge(graph, _thermopile, ref, step.sensitivity, unit=units.IRRADIANCE), Unit(units.IRRADIANCE)
    result = parse_unit(step.unit)
    if isinstance(step, CurrentLoopSettings):
        require("A")
        ends = (end * result.gain + result.offset for end in step.span)
        return judge(graph, _current_loop, ref, *ends, unit=result.standard), result
    require(units.PRESSURE_DIFFERENCE, units.PRESSURE, units.GAUGE_PRESSURE, "")
    if result.standard not in (units.MASS_FLOW, units.VOLUME_FLOW):
        graph.mistake(where, f"dp-flow gives a mass or volume flow, and '{step.unit}' is neither")
    rated = step.rated_dp * unit.gain, step.rated_flow * result.gain
    return judge(graph, _differential_flow, ref, *rated, step.cutoff, unit=result.standard), result


class _Density(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._fluid: Fluid = batch.shared[0]
        self._root, self._inverse = batch.shared[1:]
        self._assumed = self._fluid.density(batch.column("calibrated_at"))

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        flow, temperature = inputs
        ratio = self._fluid.density(temperature.values) / self._assumed
        factor = np.sqrt(ratio) if self._root else ratio
        verdict = combine(temperature.quality & ~np.uint8(HELD), self._fluid.density_quality(temperature.values))
        return [Series(flow.values / factor if self._inverse else flow.values * factor, worsen(flow.quality, verdict))]


def correct_density(graph: Graph, ref: Ref, point: Point) -> Ref:
    settings, where = point.settings.density, (*point.where, "density")
    if settings is None:
        return ref
    temperature = formula(graph, settings.temperature, (*where, "temperature"), units.TEMPERATURE)
    fluid = graph.plant.fluids.get(settings.fluid) or builtin_fluid(settings.fluid)
    after_root = any(step.kind == "dp-flow" for step in point.settings.convert or ())
    root = settings.meter == "dp" if settings.meter else after_root
    if fluid is None:
        if not graph.plant.explains(settings.fluid):
            hint = suggest(settings.fluid, [*graph.plant.fluids, *builtin_fluid_names()])
            graph.mistake((*where, "fluid"), f"unknown fluid '{settings.fluid}'{hint}")
    elif fluid.needs_pressure or not fluid.has_density:
        graph.mistake((*where, "fluid"), f"'{settings.fluid}' has no density that follows from its temperature")
    elif is_bad(fluid.density_quality(settings.calibrated_at)):
        graph.mistake((*where, "calibrated_at"), f"'{settings.fluid}' has no density at this temperature")
    elif ref.unit not in (units.MASS_FLOW, units.VOLUME_FLOW):
        graph.mistake(where, f"only a flow takes a density correction, and this is {units.describe(ref.unit)}")
    elif ref.unit == units.VOLUME_FLOW and not root:
        graph.mistake(where, "a volume flow depends on density only in a 'meter: dp'; a system turns it into mass")
    else:
        shared = fluid, root, ref.unit == units.VOLUME_FLOW
        (corrected,) = graph.apply(_Density, [ref, temperature], shared=shared, calibrated_at=settings.calibrated_at)
        return corrected.with_unit(ref.unit)
    return ref
