"""Finds reports by name, and runs them. `list_reports` and `run_report` can be sent to another process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from daq.analysis.clock import clock_warning
from daq.analysis.pending import recalculation_notes, under_way_warning
from daq.analysis.period import Period
from daq.config.loader import parse_plant
from daq.config.plant import Plant
from daq.config.systems import CollectingSystemSettings
from daq.core.catalogue import Catalogue, ReportModule
from daq.core.errors import InputError, NotFound, suggest
from daq.core.progress import Progress, silent
from daq.engine.engine import Engine
from daq.engine.systems import collectors_in
from daq.history.reader import History
from daq.reports.frame.document import Document, Note, Section
from daq.reports.frame.kind import Report, Request
from daq.reports.frame.rendering import FORMATS, render


@dataclass(frozen=True)
class PlantCopy:
    """A plant in a form that pickles: the one that is running, whatever its file says by now."""

    catalogue: Catalogue
    text: str
    path: Path
    files: dict[str, bytes]

    @classmethod
    def of(cls, plant: Plant) -> PlantCopy:
        return cls(plant.catalogue, plant.text, plant.path, dict(plant.files))

    def engine(self) -> Engine:
        return Engine(parse_plant(self.catalogue, self.text.encode(), self.path, self.files))


@dataclass(frozen=True)
class Rendered:
    content: bytes
    media_type: str
    file_name: str


def report_modules(catalogue: Catalogue) -> dict[str, ReportModule]:
    return {each.name: each for each in sorted(catalogue.of(ReportModule), key=lambda each: each.name)}


def report_named(catalogue: Catalogue, name: str) -> Report:
    known = report_modules(catalogue)
    if name not in known:
        raise NotFound(f"there is no report '{name[:40]}'{suggest(name, known)}")
    report: Report = import_module(known[name].module).REPORT
    return report


def build_document(
    catalogue: Catalogue,
    report: Report,
    engine: Engine | None,
    history: History | None,
    options: Mapping[str, str],
    now: int,
    progress: Progress = silent,
) -> Document:
    request = Request(catalogue, report, engine, history, options, now, progress)
    document = report.build(request)
    period = document.period or (request.period if report.has_period and history else None)
    found = _cautions(request, period) if report.uses_sun else []
    if history and period and (unfinished := under_way_warning(history, period)):
        found.append(unfinished)
    if found:
        notes = Section("", [Note(text, warning=True) for text in found])
        data = document.data | {"cautions": found} if isinstance(document.data, dict) else document.data
        document = replace(document, sections=[notes, *document.sections], data=data, cautions=found)
    if history and period and report.uses_sun and (changes := recalculation_notes(history, period)):
        document = replace(document, sections=[*document.sections, Section("", list(map(Note, changes)))])
    return replace(document, period=period, site=document.site or request.site, site_zone=request.zone)


def _cautions(request: Request, period: Period | None) -> list[str]:
    engine = request.engine
    found = [clock_warning(engine, request.history, period)] if period and request.has_history else []
    for name, system in collectors_in(engine.facts).items():
        if isinstance(system.settings, CollectingSystemSettings) and (keys := system.settings.guessed):
            found.append(
                f"These figures rest on guesses in the plant file: the {', '.join(keys)} of {name}. Enter the true "
                "values, delete its key 'guessed', and replay into a new folder."
                + " Until then, a subfield may seem to lag only because its size is wrong."
                * bool(system.parts)
            )
    return [text for text in found if text]


def list_reports(plant: PlantCopy) -> list[dict[str, Any]]:
    """The reports that apply to a plant, as JSON."""
    engine, catalogue = plant.engine(), plant.catalogue
    reports = {name: report_named(catalogue, name) for name in report_modules(catalogue)}
    return [
        {
            "name": name,
            "title": report.title,
            "description": report.description,
            "options": [asdict(option) | {"choices": list(option.choices)} for option in report.all_options],
        }
        for name, report in reports.items()
        if report.applies(engine)
    ]


def run_report(
    plant: PlantCopy, folder: Path, name: str, options: Mapping[str, str], format_name: str, now: int
) -> Rendered:
    """`format_name` is a key of `FORMATS`. Raises `InputError`.

    The option `table` picks the table for CSV, and `narrow` has a document's plots drawn for a phone.
    """
    report, rest = report_named(plant.catalogue, name), dict(options)
    table, narrow = rest.pop("table", None), bool(rest.pop("narrow", None))
    if format_name not in FORMATS:
        raise InputError(f"there is no format '{format_name[:40]}'; the formats are {', '.join(FORMATS)}")
    try:
        with History(folder) as history:
            document = build_document(plant.catalogue, report, plant.engine(), history, rest, now)
    except InputError as error:
        # Errors with arguments of their own, such as `FileMistakes`, do not survive the way back.
        raise (NotFound if isinstance(error, NotFound) else InputError)(str(error)) from None
    stem = f"{name}-{document.period.name}" if document.period and document.period.name else name
    chosen = FORMATS[format_name]
    return Rendered(render(document, format_name, table, narrow).encode(), chosen.media_type, stem + chosen.ending)
