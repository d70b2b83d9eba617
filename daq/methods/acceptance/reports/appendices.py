"""Instruments and calibrations, the fluid's properties, each run's conditions and a sample calculation."""

import numpy as np

from daq.config.base import Amount
from daq.core import units
from daq.core.times import iso, to_datetime
from daq.engine.points.calibration import CALIBRATIONS, Calibration
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.recomputing import sources_of
from daq.methods.acceptance.analysis.runs import Run
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import band_of
from daq.methods.acceptance.reports.power import conditions_table, runs_table
from daq.reports.frame import Column, Item, Paragraph, Table

_FLUID_ROWS = 5


def items(evaluation: Evaluation) -> list[Item]:
    setup, runs = evaluation.setup, evaluation.power.runs if evaluation.power else []
    found: list[Item] = [_instruments(setup), _statements(setup)]
    if runs:
        found += [*_fluid(setup, runs[0]), _sample_calculation(setup, runs[0])]
        found += [runs_table(setup, "runs", "Runs", runs), conditions_table(setup, runs)]
    return found


def _calibrations(setup: Setup, tag: str) -> list[Calibration]:
    """Those in force at any time in the period."""
    start, end = setup.period.start, setup.period.end
    return [
        one
        for one in setup.engine.facts[CALIBRATIONS].get(tag, ())
        if (one.valid_from is None or one.valid_from <= end) and (one.replaced is None or start < one.replaced)
    ]


def overdue_calibrations(setup: Setup) -> list[str]:
    end = setup.period.end
    tags = [
        tag
        for tag in sources_of(setup.engine, setup.tags)
        if any(one.due is not None and one.due < min(one.replaced or end, end) for one in _calibrations(setup, tag))
    ]
    return [f"A calibration was overdue during the test: {', '.join(tags[:20])}."] if tags else []


def _instruments(setup: Setup) -> Table:
    def day(time: int | None) -> str:
        return "" if time is None else to_datetime(time, setup.zone).date().isoformat()

    rows = []
    for tag in sources_of(setup.engine, setup.tags):
        about = [
            (one.certificate or "no number", day(one.valid_from), day(one.due), _correction(one))
            for one in _calibrations(setup, tag)
        ]
        rows += [(tag, setup.engine.infos[tag].description, *each) for each in about or [("none stated", "", "", "")]]
    titles = ("Tag", "Description", "Certificate", "Valid from", "Due", "Correction")
    return Table("instruments", "Instruments and calibrations", list(map(Column, titles)), rows)


def _correction(calibration: Calibration) -> str:
    given = calibration.settings
    if given.polynomial:
        return "polynomial " + ", ".join(f"{term:g}" for term in given.polynomial)
    return f"table of {len(given.table)} points" if given.table else "none"


def _statements(setup: Setup) -> Table:
    rows = [
        (key, str(entry) if isinstance(entry, Amount) else ", ".join(f"{part} {size}" for part, size in entry if size))
        for key, entry in setup.engine.plant.settings.uncertainty.items()
    ]
    columns = [Column("Tag or property"), Column("In the standard unit, or as a share")]
    return Table("statements", "Stated systematic standard uncertainties", columns, rows)


def _fluid(setup: Setup, run: Run) -> list[Item]:
    fluid = setup.system.fluid
    if fluid.needs_pressure or not {"inlet", "outlet"} <= run.conditions.keys():
        return []
    temperatures = np.linspace(run.conditions["inlet"], run.conditions["outlet"], _FLUID_ROWS).round()
    columns = [Column("Temperature", units.TEMPERATURE, 0), Column("Heat capacity", "J/(kgK)", 1)]
    values = [temperatures, fluid.cp(temperatures)]
    if fluid.has_density:
        columns.append(Column("Density", "kg/m3", 1))
        values.append(fluid.density(temperatures))
    return [Table("fluid", f"Properties of {fluid.name}", columns, np.transpose(values).tolist())]


def _sample_calculation(setup: Setup, run: Run) -> Paragraph:
    flow, power = run.conditions["mass_flow"], run.power
    text = (
        f"Sample calculation, for the run from {iso(run.start, setup.zone)}: a mean flow of {flow:,.2f} kg/s and a "
        f"flow-weighted rise in enthalpy of {power.value / flow:,.2f} kJ/kg give {power.value:,.0f} kW."
    )
    if band_of(power) is not None:
        text += (
            f" With b = {power.systematic:,.1f} kW, and S = {power.random:,.1f} kW from {run.samples} samples, "
            f"U95 = 2 √(b² + S²) = {power.u95:,.0f} kW."
        )
    if run.efficiency and run.efficiency.value:
        incident = power.value / run.efficiency.value
        text += f" Over an incident power of {incident:,.0f} kW, the efficiency is {run.efficiency.value:.4f}."
    return Paragraph(text)
