"""The steam plant as its history shows it, and the variants of FWDC-TR-84-39, Table 5."""

import math
from dataclasses import replace

import numpy as np

from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo
from daq.equipment.steam.analysis import settings_of
from daq.equipment.steam.analysis.loop import fit_loop
from daq.equipment.steam.analysis.passages import BOILER
from daq.equipment.steam.physics.boiler import stored_heat
from daq.history.reader import History
from daq.methods.expectation.analysis import Samples, fit_part
from daq.methods.prediction.physics import Loop
from daq.physics.sun import Sun

AS_FITTED = "As fitted"
TANK_SHARE = 0.2


def fitted_loop(history: History, engine: Engine, system: SystemInfo, samples: Samples, period: Period) -> Loop:
    settings, site = settings_of(system), engine.plant.site
    boiler = settings.boiler
    if boiler is None or boiler.water_mass is None or boiler.loss_coefficient is None or not BOILER.fits(system):
        raise InputError(
            f"the prediction needs 'inlet', 'outlet', 'pressure', 'steaming', 'water_mass' and 'loss_coefficient' "
            f"under '{system.name}.boiler'"
        )
    loop = fit_loop(history, system, Sun(site.latitude, site.longitude, site.elevation), period)
    if not loop.pipes or BOILER not in loop.sections:
        raise InputError("the period has too few hours of steam to fit the pipes and the boiler")
    heater = loop.sections[BOILER]
    boiling = float(np.median(heater.surroundings))
    heat = stored_heat(np.array([boiling - 50, boiling]), boiler.water_mass, boiler.steel_mass)
    return Loop(
        collector=fit_part(samples).collector,
        aperture=samples.aperture,
        axis_tilt=settings.axis_tilt,
        capacity_flow=heater.capacity_flow,
        piping_loss=loop.piping_loss.value,
        piping_mass=sum(pipe.heat_capacity.value for pipe in loop.pipes),
        boiler_loss=boiler.loss_coefficient,
        boiler_mass=float(heat[1] - heat[0]) / 50,
        effectiveness=-math.expm1(-heater.fit["transfer"].value / heater.capacity_flow),
        boiling=boiling,
    )


def variants(loop: Loop, design: float | None, tank: tuple[float, float] | None) -> dict[str, Loop]:
    """`design` is the design's optical efficiency, and `tank` an expansion tank's W/K and J/K.

    As in the report, each change is made to the plant with collectors at their design efficiency.
    """

    def with_optics(share: float) -> Loop:
        return replace(loop, collector=replace(loop.collector, eta0=share * (design or loop.collector.eta0)))

    base, basis = with_optics(1.0), "design" if design else "fitted"
    found = {AS_FITTED: loop} | ({"Collectors at design efficiency": base} if design else {})
    found |= {f"Collectors at {share} % of {basis} efficiency": with_optics(share / 100) for share in (90, 80, 60)}
    if loop.axis_tilt:
        found["Field on level ground"] = replace(base, axis_tilt=0.0)
    found["No heat loss except from the collectors"] = replace(base, piping_loss=0.0, boiler_loss=0.0)
    found["Boiler beside the field, with no pipes"] = replace(base, piping_loss=0.0, piping_mass=0.0)
    if tank:
        words = f"{TANK_SHARE * 100:g} % of the flow through the expansion tank"
        found[words] = replace(base, tank_share=TANK_SHARE, tank_loss=tank[0], tank_mass=tank[1])
    return found
