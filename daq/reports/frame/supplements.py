"""Sections that other folders add to the reports that sum up a period of operation, such as the daily one."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from daq.analysis.period import Period
from daq.core.catalogue import SupplementModule
from daq.reports.frame.document import Section
from daq.reports.frame.kind import Request


@dataclass(frozen=True)
class Supplement:
    section: Section
    data: Any
    """Its part of the report's JSON."""


def supplements(request: Request, period: Period) -> dict[str, Supplement]:
    """By name, for any period. A module's `supplement` gives None for a plant of which it has nothing to say."""
    modules = request.catalogue.of(SupplementModule)
    found = {each.name: import_module(each.module).supplement(request, period) for each in modules}
    return {name: each for name, each in found.items() if each}
