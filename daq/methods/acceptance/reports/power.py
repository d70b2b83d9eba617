"""The power test's tables and plots."""

from collections import Counter
from itertools import groupby

import numpy as np

from daq.analysis.averages import averages
from daq.analysis.period import Period
from daq.core import units
from daq.core.times import MINUTE, to_datetime
from daq.methods.acceptance.analysis.power import PowerTest
from daq.methods.acceptance.analysis.runs import Run
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import average, band_of
from daq.methods.acceptance.reports.common import figure, ratio_of, unstated_note, value_of
from daq.methods.acceptance.reports.worth import rules_table
from daq.reports.frame import TIME, Axis, Column, Figure, Figures, Item, Line, Note, Plot, Points, Spans, Table

_MOST_DAYS_DRAWN = 31
_POINTS = 1500
_NO_RUNS = "No stretch met every criterion."
_RESULTS = (
    Column("Power", units.POWER, 0),
    Column("Power U95", units.POWER, 0),
    Column("Efficiency", units.FRACTION),
    Column("Efficiency U95", units.FRACTION),
)
_RATIO = Column("Of the model", units.FRACTION)
_CONDITIONS = {
    "ani": ("ANI", units.IRRADIANCE, 0),
    "mass_flow": ("Flow", units.MASS_FLOW, None),
    "inlet": ("Inlet", units.TEMPERATURE, 1),
    "outlet": ("Outlet", units.TEMPERATURE, 1),
    "area": ("In tracking", units.AREA, 0),
    "wind": ("Wind", units.SPEED, 1),
    "ambient": ("Air", units.TEMPERATURE, 1),
    "reflectivity": ("Reflectivity", None, 1),
    "parasitic": ("Parasitic", units.POWER, None),
}


def power_items(setup: Setup, test: PowerTest, by_day: bool = False) -> list[Item]:
    """With `by_day`, the single runs are left for `runs_table`."""
    verdict = test.verdict
    days = f"days: {test.days} within {setup.plan.power.within_days}"
    figures = [
        Figure("Runs", len(test.runs), remark=f"{days}; outliers: {len(test.outliers)}"),
        figure("Mean power", test.power, units.POWER),
        figure("Mean efficiency", test.efficiency, units.FRACTION, "on an ANI basis"),
    ]
    if verdict:
        figures.append(figure("Model", verdict.model, units.POWER, f"test: {verdict.outcome}"))
    items: list[Item] = [
        Figures(figures),
        *unstated_note(test.power, test.efficiency, verdict.model if verdict else None),
    ]
    items += rules_table(setup.plan, "power", verdict)
    if test.lacks and not verdict:
        items.append(Note(f"This is not yet a complete test: {'; '.join(test.lacks)}."))
    if unchecked := Counter(name for run in test.runs for name in run.unchecked):
        whole = len(test.runs)
        names = (name if count == whole else f"{name} ({count} of {whole} runs)" for name, count in unchecked.items())
        items.append(Note(f"Unchecked, for lack of a sensor, an agreed limit or a run to compare: {', '.join(names)}."))
    items += _plots(setup, test)
    items.append(_days_table(setup, test.runs) if by_day else runs_table(setup, "runs", "Runs", test.runs))
    if test.outliers:
        items.append(runs_table(setup, "outliers", "Outliers, which do not count", test.outliers))
    return [*items, *([] if by_day else [conditions_table(setup, test.runs, csv_only=True)])]


def _days_table(setup: Setup, runs: list[Run]) -> Table:
    rows = []
    for day, group in groupby(runs, lambda run: to_datetime(run.start, setup.zone).date().isoformat()):
        own = list(group)
        power, efficiency = average([run.power for run in own]), average([r.efficiency for r in own if r.efficiency])
        compared = average([run.power for run in own if run.model]), average([run.model for run in own if run.model])
        results = [value_of(power), band_of(power), value_of(efficiency), band_of(efficiency)]
        rows.append([day, len(own), *results, *([ratio_of(*compared)] if setup.model else [])])
    columns = [Column("Day"), Column("Runs"), *_RESULTS, *([_RATIO] if setup.model else [])]
    return Table("run-days", "Means of each day's runs", columns, rows, empty=_NO_RUNS)


def runs_table(setup: Setup, name: str, title: str, runs: list[Run]) -> Table:
    def cells(run: Run) -> list[str | float | None]:
        own = [run.start, (run.end - run.start) // MINUTE, run.power.value, band_of(run.power)]
        modelled = [value_of(run.model), band_of(run.model), ratio_of(run.power, run.model)] if setup.model else []
        return [*own, value_of(run.efficiency), band_of(run.efficiency), *modelled]

    columns = [Column("Start", TIME), Column("Length", "min"), *_RESULTS]
    if setup.model:
        columns += [Column("Model", units.POWER, 0), Column("Model U95", units.POWER, 0), _RATIO]
    return Table(name, title, columns, [cells(run) for run in runs], empty=_NO_RUNS)


def conditions_table(setup: Setup, runs: list[Run], csv_only: bool = False) -> Table:
    shown = {role: about for role, about in _CONDITIONS.items() if role in setup.recorded}
    shown |= {f"parasitic.{name}": (name, units.POWER, None) for name in setup.plan.consumers}
    columns = [
        Column(title, unit or setup.engine.infos[setup.recorded[role]].unit or units.FRACTION, decimals)
        for role, (title, unit, decimals) in shown.items()
    ]
    rows = [[run.start, *(run.conditions[role] for role in shown)] for run in runs]
    return Table(
        "conditions", "Mean conditions of each run", [Column("Start", TIME), *columns], rows, csv_only=csv_only
    )


def _plots(setup: Setup, test: PowerTest) -> list[Item]:
    plots: list[Item] = []
    days = setup.period.split("day")
    if len(days) <= _MOST_DAYS_DRAWN:
        per_plot = 4 if len(days) > 5 else 5
        for at in range(0, len(days), per_plot):
            group = days[at : at + per_plot]
            plots.append(_days_plot(setup, test, Period(group[0].start, group[-1].end, setup.zone), group))
    compared = [run for run in (*test.runs, *test.outliers) if run.model]
    if compared:
        plots.append(_against_model(test, compared))
    return plots


def _days_plot(setup: Setup, test: PowerTest, period: Period, days: list[Period]) -> Plot:
    tag = setup.recorded["power"]
    found = averages(setup.history, [tag], period.grid(-(-period.length // (_POINTS * MINUTE)) * MINUTE))
    spans: list[tuple[float, float]] = []
    for run in (run for run in test.runs if period.holds(run.start)):
        spans[-1:] = (
            [(spans[-1][0], run.end)] if spans and spans[-1][1] == run.start else [*spans[-1:], (run.start, run.end)]
        )
    pauses = [(pause.start, pause.end or period.end) for pause in setup.test.pauses] if setup.test else []
    stops = [(max(start, period.start), min(end, period.end)) for start, end in pauses]
    marked: dict[str, list[tuple[float, float]]] = {
        "Runs": spans,
        "Agreed stops": [(start, end) for start, end in stops if start < end],
    }
    layers = [Line("Power", (found.starts + found.ends) // 2, found[tag].mean)]
    title = f"Power and runs, {' to '.join(dict.fromkeys((days[0].name, days[-1].name)))}"
    axes = Axis("", TIME), Axis("Power", units.POWER)
    return Plot(
        title,
        *axes,
        [*layers, *(Spans(label, each, hatched=label != "Runs") for label, each in marked.items() if each)],
    )


def _against_model(test: PowerTest, compared: list[Run]) -> Plot:
    model, band = np.array(sorted((run.model.value, run.model.u95) for run in compared if run.model)).T
    layers: list[Line | Points] = [Line("Model and its band", model, model, model - band, model + band)]
    for label, runs in (("Runs, with U95", test.runs), ("Outliers", test.outliers)):
        if shown := [run for run in runs if run.model]:
            x, y, error = (
                [value_of(r.model) for r in shown],
                [r.power.value for r in shown],
                [band_of(r.power) for r in shown],
            )
            layers.append(Points(label, x, y, error, hollow=runs is test.outliers))
    return Plot("Measured against the model", Axis("Model", units.POWER), Axis("Measured", units.POWER), layers)
