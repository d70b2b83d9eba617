"""The summary columns that only one kind of system has.

A kind's `summary` names a module with a function
`columns(history, system, periods) -> list[Quantity]`. It is called for the rows, and once more for their total.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

from daq.analysis.period import Period
from daq.config.plant import Plant
from daq.core.arrays import Floats
from daq.core.units import FRACTION
from daq.engine.systems import SystemInfo, kind_of
from daq.history.reader import History


@dataclass(frozen=True, eq=False)
class Quantity:
    key: str
    """The key in JSON and CSV, with the unit as its ending where it has one: "delivered_kwh"."""
    title: str
    """The title for the page. Without one, the quantity is only in JSON and CSV."""
    unit: str
    values: Floats
    """One for each period; NaN where it is not known."""
    warning: str = ""
    """What the page says above the figures, if this is their total."""
    decimals: int | None = None


COMPLETE = 0.995
"""With less coverage than this a total gets a warning."""


def coverage_columns(coverage: Floats, uncertain: Floats) -> list[Quantity]:
    """For a system without a thermal power, whose coverage every summary shows."""
    short = coverage.min() < COMPLETE
    warning = (
        f"Data is missing: these totals cover {int(coverage.min() * 1000) / 10:g} % of the period." if short else ""
    )
    return [
        Quantity("coverage", "Coverage", FRACTION, coverage, warning),
        Quantity("uncertain", "Uncertain", FRACTION, uncertain),
    ]


def columns_of_kind(plant: Plant, history: History, system: SystemInfo, periods: Sequence[Period]) -> list[Quantity]:
    module = kind_of(plant, system.name).summary
    return list(import_module(module).columns(history, system, periods)) if module and system.level == "system" else []
