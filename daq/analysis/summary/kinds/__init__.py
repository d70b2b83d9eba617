"""The summary columns that only one kind of system has.

A module here is named after its kind (`process_steam` for `process-steam`), and has a function
`columns(history, system, periods) -> list[Quantity]`. It is called for the rows, and once more for their total.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

from daq.analysis.period import Period
from daq.core.arrays import Floats
from daq.engine.systems import SystemInfo
from daq.history.reader import History


@dataclass(frozen=True, eq=False)
class Quantity:
    key: str
    """In JSON and CSV, with the unit as its ending where it has one: "delivered_kwh"."""
    title: str
    """For the page. Without one, the quantity is only in JSON and CSV."""
    unit: str
    values: Floats
    """One for each period; NaN where it is not known."""


def columns_of_kind(history: History, system: SystemInfo, periods: Sequence[Period]) -> list[Quantity]:
    module = f"{__name__}.{system.kind.replace('-', '_')}"
    if system.level != "system" or not find_spec(module):
        return []
    return list(import_module(module).columns(history, system, periods))
