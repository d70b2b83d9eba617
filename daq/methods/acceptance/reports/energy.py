"""The energy test's tables and plots."""

import numpy as np

from daq.core import units
from daq.core.phrases import spell_hours
from daq.methods.acceptance.analysis.energy import EnergyDay, EnergyTest
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import band_of
from daq.methods.acceptance.reports.common import figure, ratio_of, unstated_note, value_of
from daq.methods.acceptance.reports.worth import rules_table
from daq.physics.uncertainty import Estimate
from daq.reports.frame import TIME, Axis, Bars, Column, Figure, Figures, Item, Line, Note, Plot, Table
from daq.reports.frame.wording import percent

_MOST_DAYS_DRAWN = 31


def energy_items(setup: Setup, test: EnergyTest) -> list[Item]:
    figures = [figure("Energy", test.energy, units.ENERGY, setup.plan.energy.basis)]
    if test.verdict:
        figures.append(figure("Model", test.model, units.ENERGY, f"test: {test.verdict.outcome}"))
    figures += [
        Figure("Duration", test.hours / 24, "days", 2, remark="without agreed stops"),
        Figure("Coverage", test.coverage, units.FRACTION, remark=f"{percent(test.daylight_coverage)} of daylight"),
    ]
    items: list[Item] = [Figures(figures), *unstated_note(test.energy, test.model)]
    items += rules_table(setup.plan, "energy", test.verdict)
    if test.lacks and not test.verdict:
        items.append(Note(f"This is not yet a complete test: {'; '.join(test.lacks)}."))
    if test.energy:
        items += [*([_daily_plot(test)] if len(test.days) <= _MOST_DAYS_DRAWN else []), _running_plot(setup, test)]
    return [*items, _days_table(setup, test), _conditions_table(setup, test)]


def _days_table(setup: Setup, test: EnergyTest) -> Table:
    titles = ["Energy", "U95", *(["Model", "Model U95"] if setup.model else []), "Total so far"]
    columns = [Column("Day"), *(Column(title, units.ENERGY, 0) for title in titles)]
    if setup.model:
        columns += [Column("Model so far", units.ENERGY, 0), Column("Of the model", units.FRACTION)]

    def cells(
        energy: Estimate | None, model: Estimate | None, so_far: list[float | str | None]
    ) -> list[float | str | None]:
        own = [value_of(energy), band_of(energy)]
        if not setup.model:
            return [*own, so_far[0]]
        return [*own, value_of(model), band_of(model), *so_far, ratio_of(energy, model)]

    rows = [
        [day.period.name, *cells(day.energy, day.model, [value_of(day.total), value_of(day.model_total)])]
        for day in test.days
    ]
    caption = "Both sides count only the time in which both are known." if test.model else ""
    return Table("days", "Daily energy", columns, rows, ["Total", *cells(test.energy, test.model, ["", ""])], caption)


def _conditions_table(setup: Setup, test: EnergyTest) -> Table:
    columns = {
        "day": Column("Day"),
        "hours": Column("In the test", "h", 1),
        "coverage": Column("Coverage", units.FRACTION),
        "uncertain": Column("Uncertain", units.FRACTION),
        "irradiation_kwh_m2": Column("On the aperture", "kWh/m2", 2),
        **({"parasitic_kwh": Column("Parasitic", units.ENERGY, 0)} if setup.plan.parasitic else {}),
    }
    rows = [[*map(day.describe().get, columns), value_of(day.efficiency), _remark(day)] for day in test.days]
    more = [Column("Efficiency", units.FRACTION), Column("Remark")]
    return Table("day-conditions", "Conditions of each day", [*columns.values(), *more], rows)


def _remark(day: EnergyDay) -> str:
    left_out = {"with more heat than light": day.tally.contradicted, "with a substitute": day.tally.substituted}
    remarks = [f"{spell_hours(hours)} {why} left out" for why, hours in left_out.items() if hours]
    return "; ".join(["overcast"] * day.overcast + remarks)


def _sides(test: EnergyTest, measured: str, model: str) -> dict[str, list[Estimate | None]]:
    keys = {"Measured": measured, **({"Model": model} if test.model else {})}
    return {label: [getattr(day, key) for day in test.days] for label, key in keys.items()}


def _daily_plot(test: EnergyTest) -> Plot:
    sides = _sides(test, "energy", "model")
    bars = [Bars(label, list(map(value_of, each)), list(map(band_of, each))) for label, each in sides.items()]
    names = [day.period.name[5:] for day in test.days]
    return Plot("Daily energy, with U95", Axis("Day"), Axis("Energy", units.ENERGY), bars, names)


def _running_plot(setup: Setup, test: EnergyTest) -> Plot:
    times, lines = [setup.period.start, *(day.period.end for day in test.days)], []
    for label, totals in _sides(test, "total", "model_total").items():
        values, bands = (np.array([0.0, *(of(total) or 0.0 for total in totals)]) for of in (value_of, band_of))
        lines.append(Line(label, times, values, values - bands, values + bands, dashed=label == "Model"))
    return Plot("Running totals, with U95", Axis("", TIME), Axis("Energy", units.ENERGY), lines)
