"""A system's steady-state tags."""

from functools import cache, partial

import numpy as np

from daq.config.steady import SteadySettings
from daq.core import units
from daq.core.quality import is_usable
from daq.engine import sun
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.steady import LABELS, NO_FLOW, NO_SUN, NOT_TRACKING, Filter, SteadyFilter
from daq.engine.systems.heat import trickle
from daq.engine.systems.part import Part
from daq.physics.steadiness import LEAST_SAMPLES, PARAMETERS

ROLES = {parameter: str(parameter) for parameter in PARAMETERS} | {"flow": "mass_flow", "pressure": "outlet_pressure"}
"""The role that each parameter of the criteria stands for."""


def _idle(inputs: Inputs) -> Series:
    flow, least_flow, light, least_light, area = inputs
    stopped = is_usable(flow.quality) & (flow.values <= least_flow.values)
    dark = is_usable(light.quality) & (light.values <= least_light.values)
    flags = stopped * NO_FLOW | dark * NO_SUN | (area.false & ~dark) * NOT_TRACKING
    return Series(flags.astype(np.float64), np.zeros(dark.shape, np.uint8))


def declare(part: Part) -> None:
    own = part.collector.steady
    if "power" not in part or (part.numerous and own is None):
        if own is not None and part.parent:
            part.lacks("a steady state needs a flow, an inlet and an outlet", "steady")
        return
    settings: SteadySettings = part.nearest(lambda each: each.collector.steady) or SteadySettings()
    lit = "ani" in part and not part["ani"].unknown
    known = {name for name, role in ROLES.items() if role in part and (lit or name not in ("ani", "incident"))}
    criteria = tuple(item for item in settings.criteria(subfield=part.parent is not None) if item.parameter in known)
    if not criteria:
        part.mistake("no criterion is left that this system can be judged by", "steady")
        return
    single = settings.method == "line-fit"
    design = Filter(
        criteria, settings.sample_period, settings.samples, single, settings.samples if single else LEAST_SAMPLES
    )
    graph = part.graph

    @cache
    def outputs() -> list[Ref]:
        light = (part["ani"].ref, settings.min_irradiance) if lit else (sun.position(graph)[0], 0.0)
        area = part["area"].ref if "area" in part else 1.0
        idle = judge(graph, _idle, part["mass_flow"].ref, trickle(part), *light, area)
        needed = [part["power"].ref, part["ani" if lit else "power"].ref]
        inputs = [idle, *needed, *(part[ROLES[parameter]].ref for parameter in design.parameters)]
        key = f"{part.name}/{design.layout}"
        return graph.apply(SteadyFilter, inputs, outputs=1 + len(criteria), key=key, shared=design)

    def output(index: int) -> Ref:
        return outputs()[index]

    part.define("steady", lambda: compute(graph, np.equal, output(0), 0.0), "", "1 in a steady state", shown=True)
    about = "What keeps it from being steady"
    part.define("unsteady", partial(output, 0), "", about, shown=True, compact=False, labels=LABELS, flags=True)
    for index, criterion in enumerate(criteria, 1):
        role = f"margin.{criterion.parameter}_{criterion.measure}"
        about = f"Share of the steady-state limit on {criterion.name} that is left; negative beyond the limit"
        part.define(role, partial(output, index), units.FRACTION, about)
        if part[role].shown:
            part.criteria[part[role].tag] = criterion
