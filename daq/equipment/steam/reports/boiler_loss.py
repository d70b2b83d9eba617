"""Find a boiler's loss coefficient from the fall of its pressure."""

import math
from collections.abc import Sequence

from daq.analysis.estimation import Estimate
from daq.core.errors import InputError
from daq.core.times import HOUR, iso
from daq.equipment.steam.analysis import WANTED, has_steam, is_steam, settings_of
from daq.equipment.steam.analysis.decay import COOLEST, LEAST_FALL, SHORTEST, Decay, find_decays, mean_of
from daq.equipment.steam.settings import BoilerSettings
from daq.physics import water
from daq.reports.frame import (
    SYSTEM,
    TIME,
    Axis,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Level,
    Line,
    Note,
    Option,
    Plot,
    Points,
    Report,
    Request,
    Section,
    Table,
    Verdict,
)
from daq.reports.frame.document import Cell

TOLERANCE = 0.1
_COLUMNS = {
    "start": Column("Start", TIME),
    "hours": Column("Length", "h", 1),
    "first_bar": Column("From", "bar", 2),
    "last_bar": Column("To", "bar", 2),
    "ambient_degc": Column("Air", "degC", 1),
    "time_constant_h": Column("Time constant", "h", 1),
    "loss_coefficient_w_per_k": Column("Loss", "W/K", 1),
}
_METHOD = (
    "The pressure, which is absolute here, gives the water's temperature. The heat that water and steel give up is "
    "fitted to the integral of their excess over the air. A decay is not used if it strays from that curve."
)
_LIMITS = "The 95 % interval is from the scatter between decays. An error in the masses carries over in proportion."
_NONE_FOUND = (
    f"It needs {SHORTEST // HOUR} h without oil flow or feedwater, in which the boiler stays above {COOLEST:g} degC "
    f"and cools smoothly by {LEAST_FALL:g} K or more."
)


def build(request: Request) -> Document:
    system = request.system(is_steam, WANTED)
    boiler = settings_of(system).boiler or BoilerSettings()
    if "saturation" not in system.tags:
        raise InputError(f"this report needs the boiler's pressure: add 'boiler.pressure' to '{system.name}'")
    water_mass = boiler.water_mass if request["water-mass"] is None else request["water-mass"]
    if water_mass is not None and water_mass <= 0:
        raise InputError("water-mass: must be more than zero")
    decays = list(find_decays(request.history, system, request.period, water_mass, boiler.steel_mass))
    used = [decay for decay in decays if decay.smooth]
    loss, lag = mean_of([each.coefficient for each in used]), mean_of([each.time_constant for each in used])
    data = {
        "system": system.name,
        "loss_coefficient_w_per_k": loss,
        "stated_w_per_k": boiler.loss_coefficient,
        "time_constant_h": lag,
        "decays": [
            dict(zip(_COLUMNS, _cells(each), strict=True))
            | {"start": iso(int(each.times[0]), request.zone), "used": each.smooth}
            for each in decays
        ],
    }
    figures = [
        Figure("Loss coefficient", loss.value, "W/K", 1, loss.shown_u95(1)),
        Figure("Stated in the plant file", boiler.loss_coefficient, "W/K", 1),
        Figure("Time constant", lag.value, "h", 1, lag.shown_u95(1)),
        Figure("Decays used", len(used), decimals=0, remark=f"of {len(decays)} found"),
    ]
    rows = [[*_cells(each), "yes" if each.smooth else "no"] for each in reversed(decays)]
    columns = [*_COLUMNS.values(), Column("Used")]
    table = Table("decays", "Decays, newest first", columns, rows, caption=_METHOD, most_shown=20)
    items = [Figures(figures), *_notes(used, loss, boiler), *_plots(used, boiler), table]
    verdict = None if used else Verdict("not enough data", _NONE_FOUND)
    return Document(REPORT.title, [Section("", items)], data, verdict, [("System", system.name)])


def _cells(decay: Decay) -> list[Cell]:
    start, pressures = int(decay.times[0]), water.saturation_pressure(decay.temperature[[0, -1]]).tolist()
    hours = (int(decay.times[-1]) - start) / HOUR
    return [start, hours, *pressures, decay.ambient, decay.time_constant, decay.coefficient]


def _notes(used: Sequence[Decay], loss: Estimate, boiler: BoilerSettings) -> list[Item]:
    if not used:
        return []
    if math.isnan(loss.value):
        return [Note("For the coefficient, give the boiler's 'water_mass' and 'steel_mass'.", warning=True)]
    stated, advice = boiler.loss_coefficient, f"Write 'loss_coefficient: {loss.value:.1f}' under 'boiler'."
    notes: list[Item] = [Note(_LIMITS if len(used) > 1 else "A single decay gives no interval.")]
    if stated is None:
        notes.append(Note(advice))
    elif abs(loss.value - stated) > max(TOLERANCE * stated, loss.shown_u95(1) or 0.0):
        cause = " Look for wet insulation or a leaking valve." if loss.value > stated else ""
        notes.append(Note(f"The plant file's {stated:g} W/K does not fit.{cause} {advice}", warning=True))
    return notes


def _plots(used: Sequence[Decay], boiler: BoilerSettings) -> list[Item]:
    if not used:
        return []
    longest = max(reversed(used), key=lambda decay: len(decay.times))
    measured, modelled = (water.saturation_pressure(each) for each in (longest.temperature, longest.modelled))
    curves = Line("Measured", longest.times, measured), Line("Fitted", longest.times, modelled, dashed=True)
    plots: list[Item] = [Plot("The longest decay", Axis(unit=TIME), Axis("Absolute pressure", "bar"), curves)]
    if len(used) > 1 and math.isfinite(longest.coefficient):
        found = Points("Found", [int(decay.times[0]) for decay in used], [decay.coefficient for decay in used])
        stated = [] if boiler.loss_coefficient is None else [Level("Stated", boiler.loss_coefficient)]
        plots.append(Plot("Each decay", Axis(unit=TIME), Axis("Loss coefficient", "W/K"), [found, *stated]))
    return plots


REPORT = Report(
    "Boiler loss",
    "The boiler's loss coefficient, from the fall of its pressure while it stands.",
    build,
    [SYSTEM, Option("water-mass", "the water in the boiler in kg, in place of the plant file's", "number")],
    has_steam,
)
