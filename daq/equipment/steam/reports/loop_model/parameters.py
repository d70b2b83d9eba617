"""Each section's parameters, what the data cannot tell, and how well the model follows the measurements."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from daq.analysis.estimation import Estimate
from daq.core.phrases import first_few
from daq.core.times import SECOND, local_days
from daq.engine.systems import SystemInfo
from daq.equipment.steam.analysis import settings_of
from daq.equipment.steam.analysis.loop import LoopFit, SectionFit
from daq.equipment.steam.analysis.passages import BOILER, SECTIONS, Section
from daq.equipment.steam.reports.loop_model.changes import factor_title
from daq.equipment.steam.settings import SteamDesign
from daq.reports.frame import TIME, Axis, Column, Item, Line, Note, Paragraph, Plot, Table
from daq.reports.frame.document import Cell
from daq.reports.frame.wording import percent


class _Parameter(NamedTuple):
    key: str
    title: str
    unit: str
    decimals: int
    scale: float = 1.0


_PARAMETERS = {
    "factor": _Parameter("factor", "Performance factor", "", 3),
    "loss": _Parameter("loss_w_per_k", "Loss coefficient", "W/K", 1),
    "transfer": _Parameter("transfer_w_per_k", "Heat transfer", "W/K", 0),
    "delay": _Parameter("delay_s", "Transit delay", "s", 0),
    "mass": _Parameter("thermal_mass_kj_per_k", "Thermal mass", "kJ/K", 0, 1e-3),
    "capacity": _Parameter("heat_capacity_kj_per_k", "Heat capacity in all", "kJ/K", 0, 1e-3),
}
_INTERVALS = (
    "The intervals are 95 %, from leaving out one day at a time, since neighbouring samples err alike. A value in "
    "brackets is not determined by the data. Errors that never change are not in the intervals: one in the flow or the "
    "oil's heat capacity scales every coefficient, and one in the DNI scales the collectors' factor. Nor is the "
    "model's own error, which grows with the time between rows."
)
_NEEDS = {
    "collectors": "dni",
    "supply": "boiler.inlet",
    "boiler": "boiler.inlet, boiler.outlet and boiler.pressure",
    "return": "boiler.outlet",
}
_MOST_NAMED = 4


def _estimates(found: SectionFit) -> Iterator[tuple[_Parameter, Estimate, bool]]:
    """The estimates in the units shown, each with whether the data determines it."""
    for name, parameter in _PARAMETERS.items():
        if name in found.fit.names:
            estimate, determined = found.fit[name], found.fit.determined(name)
        elif name == "capacity" and found.section is not BOILER:
            estimate, determined = found.heat_capacity, found.heat_capacity.sharp
        else:
            continue
        yield parameter, Estimate(estimate.value * parameter.scale, estimate.u95 * parameter.scale), determined


def as_json(loop: LoopFit) -> dict[str, Any]:
    def of_section(found: SectionFit) -> dict[str, Any]:
        values = {
            parameter.key: {"value": estimate.value, "u95": estimate.u95, "determined": determined}
            for parameter, estimate, determined in _estimates(found)
        }
        pairs = [[_PARAMETERS[name].key for name in pair] for pair in found.fit.inseparable]
        basis = {"hours": found.hours, "step_s": found.step, "misfit_k": found.misfit, "grouped_by": found.grouped_by}
        return values | {"inseparable": pairs, "stray_share": found.strays} | basis

    sections = {each.name: of_section(loop.sections[each]) if each in loop.sections else None for each in SECTIONS}
    return {"period": loop.period.name, **loop.period.as_json(), "piping_loss_w_per_k": loop.piping_loss, **sections}


def csv_table(loops: Sequence[LoopFit]) -> Table:
    rows: list[list[Cell]] = [
        [
            loop.period.name,
            section.name,
            parameter.key,
            each.value,
            each.u95,
            "yes" if determined else "no",
            found.hours,
        ]
        for loop in loops
        for section, found in loop.sections.items()
        for parameter, each, determined in _estimates(found)
    ]
    keys = ("period", "section", "parameter", "value", "u95", "determined", "hours")
    return Table("parameters", "", [Column(key) for key in keys], rows, csv_only=True)


def notes_on_sensors(system: SystemInfo) -> list[Item]:
    notes = [f"{each.title}: not fitted without {_NEEDS[each.name]}." for each in SECTIONS if not each.fits(system)]
    if not system.has_tracking:
        notes.append("Without 'tracking', rows in stow count as poor collectors whenever the oil circulates.")
    if "ambient" not in system.tags:
        notes.append("Without 'ambient', the air is taken to be at 20 degC.")
    if len(settings_of(system).design.incidence_modifier) == 1:
        notes.append("Without 'design.incidence_modifier', the collectors' factor also moves with the season.")
    return [Note(" ".join(notes))] if notes else []


def items(loops: Sequence[LoopFit], design: SteamDesign) -> list[Item]:
    found: list[Item] = [Paragraph(_INTERVALS)]
    if by_hour := [loop for loop in loops if any(each.grouped_by == "hour" for each in loop.sections.values())]:
        names = first_few([loop.period.name for loop in by_hour], _MOST_NAMED)
        found.append(
            Note(f"With so few days in {names}, hours were left out instead. Such intervals may be too narrow.")
        )
    for section in SECTIONS:
        if any(section in loop.sections for loop in loops):
            found += [_table(section, loops, design), *_inseparable(section, loops)]
    return found


def _table(section: Section, loops: Sequence[LoopFit], design: SteamDesign) -> Table:
    last = [loop.sections[section] for loop in loops if section in loop.sections][-1]
    shown = [parameter for parameter, _, _ in _estimates(last)]
    columns = [Column(factor_title(design) if each.key == "factor" else each.title, each.unit) for each in shown]
    rows: list[list[Cell]] = []
    for loop in loops:
        if found := loop.sections.get(section):
            rows.append(
                [loop.period.name, *(_format_estimate(*each) for each in _estimates(found)), found.misfit, found.hours]
            )
        else:
            rows.append([loop.period.name, *[None] * (len(shown) + 2)])
    shift = f"{0.1 * last.loss_per_kelvin_of_error:.1f} W/K"
    caption = "" if section is BOILER else f"A mismatch of 0.1 K between its two sensors shifts the loss by {shift}."
    if most := max(loop.sections[section].strays for loop in loops if section in loop.sections):
        caption += f" Brief strays, such as from clouds between rows, are left out: up to {percent(most)} of a fit."
    columns = [Column("Period"), *columns, Column("Misfit", "K", 2), Column("Fitted", "h", 1)]
    return Table(section.name, section.title, columns, rows, caption=caption, most_shown=100)


def _format_estimate(parameter: _Parameter, estimate: Estimate, determined: bool) -> str:
    numbers = (estimate.value, estimate.shown_u95(parameter.decimals)) if estimate.value else (0.0,)
    text = " ± ".join(f"{number:,.{parameter.decimals}f}" for number in numbers if number is not None)
    return text if determined else f"({text})"


def _inseparable(section: Section, loops: Sequence[LoopFit]) -> Iterator[Note]:
    periods = defaultdict(list)
    for loop in loops:
        for pair in loop.sections[section].fit.inseparable if section in loop.sections else ():
            periods[pair].append(loop.period.name)
    for pair, names in periods.items():
        first, second = (_PARAMETERS[name].title.lower() for name in pair)
        remedy = "More varied sun and temperatures would, such as cloudy days and start-ups."
        if set(pair) == {"delay", "mass"}:
            remedy = "The heat capacity in all combines the two."
        named = first_few(names, _MOST_NAMED)
        yield Note(f"In {named}, the data cannot separate the {first} from the {second}. {remedy}")


def traces(loop: LoopFit) -> list[Item]:
    """The measured and modelled traces on the day with the most samples."""
    days = {section: local_days(found.times, loop.period.zone) for section, found in loop.sections.items()}
    numbers, counts = np.unique(next(iter(days.values())), return_counts=True)
    plots: list[Item] = []
    for section, found in loop.sections.items():
        chosen = days[section] == numbers[counts.argmax()]
        if chosen.any():
            times = found.times[chosen]
            breaks = np.flatnonzero(np.diff(times) > 1.5 * found.step * SECOND) + 1
            x = np.insert(times, breaks, times[breaks] - 1)
            measured, modelled = (np.insert(each[chosen], breaks, np.nan) for each in (found.measured, found.modelled))
            lines = [Line("Measured", x, measured), Line("Model", x, modelled, dashed=True)]
            plots.append(Plot(f"{section.title}: the oil leaving", Axis(unit=TIME), Axis("Temperature", "degC"), lines))
    return plots
