"""The daily and monthly reports as files in the history's folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from daq.analysis.logbook import read_logbook
from daq.analysis.period import usable_extent
from daq.config.reports import ReportSettings
from daq.history.reader import History
from daq.reports.frame import FORMATS, render
from daq.reports.frame.catalogue import PlantCopy, build_document, report_named
from daq.reports.frame.files import write_whole
from daq.reports.summary.schedule import LENGTHS, Basis, Job, changes_of, due_reports

FOLDER = "reports"
_FORMATS = ("json", "csv", "html")


def waiting_jobs(history: History, settings: ReportSettings, written: Mapping[str, Basis]) -> list[Job]:
    extent = usable_extent(history.extent())
    if extent is None:
        return []
    changes = changes_of(read_logbook(history, struck=True), history.events(kind="history", subject="recalculated"))
    folder = history.folder / FOLDER
    present = {key for key in written if all((folder / (key + FORMATS[name].ending)).exists() for name in _FORMATS)}
    return due_reports(settings, history.zone(), extent, changes, written, present)


def write_files(plant: PlantCopy, folder: Path, jobs: Sequence[Job], now: int) -> dict[str, str]:
    """Returns why each report that failed did, by its key. One failure does not stop the others."""
    engine, failures = plant.engine(), {}
    with History(folder) as history:
        for job in jobs:
            try:
                options = {str(LENGTHS[job.report]): job.period.name}
                document = build_document(
                    plant.catalogue, report_named(plant.catalogue, job.report), engine, history, options, now
                )
                texts = {FORMATS[name].ending: render(document, name) for name in _FORMATS}
                (folder / FOLDER / job.report).mkdir(parents=True, exist_ok=True)
                for ending, text in texts.items():
                    write_whole(folder / FOLDER / (job.key + ending), text.encode())
            except Exception as error:
                failures[job.key] = str(error) or repr(error)
    return failures
