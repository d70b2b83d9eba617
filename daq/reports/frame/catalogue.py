"""Finds reports by name, and runs them. `list_reports` and `run_report` can be sent to another process."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import daq.reports
from daq.config.loader import parse_plant
from daq.config.plant import Plant
from daq.core.errors import InputError, NotFound, suggest
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.reports.frame.document import Document
from daq.reports.frame.kind import Report, Request
from daq.reports.frame.rendering import FORMATS, render


@dataclass(frozen=True)
class PlantCopy:
    """A plant in a form that pickles: the one that is running, whatever its file says by now."""

    text: str
    path: Path
    files: dict[str, bytes]

    @classmethod
    def of(cls, plant: Plant) -> PlantCopy:
        return cls(plant.text, plant.path, dict(plant.files))

    def engine(self) -> Engine:
        return Engine(parse_plant(self.text.encode(), self.path, self.files))


@dataclass(frozen=True)
class Rendered:
    content: bytes
    media_type: str
    file_name: str


def _modules() -> dict[str, str]:
    found = pkgutil.iter_modules(daq.reports.__path__)
    return {module.name.replace("_", "-"): f"daq.reports.{module.name}" for module in found}


def all_reports() -> dict[str, Report]:
    found = {name: getattr(import_module(module), "REPORT", None) for name, module in _modules().items()}
    return {name: report for name, report in found.items() if isinstance(report, Report)}


def report_named(name: str) -> Report:
    module = _modules().get(name)
    report = getattr(import_module(module), "REPORT", None) if module else None
    if not isinstance(report, Report):
        raise NotFound(f"there is no report '{name[:40]}'{suggest(name, all_reports())}")
    return report


def build_document(
    report: Report, engine: Engine | None, history: History | None, options: Mapping[str, str], now: int
) -> Document:
    request = Request(report, engine, history, options, now)
    document = report.build(request)
    period = document.period or (request.period if report.has_period and history else None)
    return replace(document, period=period, site=document.site or request.site, site_zone=request.zone)


def list_reports(plant: PlantCopy) -> list[dict[str, Any]]:
    """The reports that apply to a plant, as JSON."""
    engine = plant.engine()
    return [
        {
            "name": name,
            "title": report.title,
            "description": report.description,
            "options": [asdict(option) | {"choices": list(option.choices)} for option in report.all_options],
        }
        for name, report in all_reports().items()
        if report.applies(engine)
    ]


def run_report(
    plant: PlantCopy, folder: Path, name: str, options: Mapping[str, str], format_name: str, now: int
) -> Rendered:
    """`format_name` is a key of `FORMATS`; the option `table` picks the table for CSV. Raises `InputError`."""
    report, rest = report_named(name), dict(options)
    table = rest.pop("table", None)
    if format_name not in FORMATS:
        raise InputError(f"there is no format '{format_name[:40]}'; the formats are {', '.join(FORMATS)}")
    try:
        with History(folder) as history:
            document = build_document(report, plant.engine(), history, rest, now)
    except InputError as error:
        # Errors with arguments of their own, such as `FileMistakes`, do not survive the way back.
        raise (NotFound if isinstance(error, NotFound) else InputError)(str(error)) from None
    stem = f"{name}-{document.period.name}" if document.period and document.period.name else name
    chosen = FORMATS[format_name]
    return Rendered(render(document, format_name, table).encode(), chosen.media_type, stem + chosen.ending)
