"""Writes the daily and monthly reports beside the scan."""

import asyncio
from importlib import import_module

import structlog

from daq.analysis.logbook import KINDS
from daq.analysis.period import Period
from daq.config.plant import Plant
from daq.engine.systems.info import SYSTEMS
from daq.history.reader import History
from daq.live import WRITTEN_REPORTS, LivePlant

_VERSION = 1
_REPORTS_AT_ONCE = 8
_RETRY_AFTER_LOOKS = 20

log = structlog.get_logger()


async def write_reports(live: LivePlant, pause: float = 30) -> None:
    """Runs until it is cancelled. It looks for work every `pause` seconds, the first time after one pause."""
    done: object = None
    trouble, looks_to_skip = "", 0
    while True:
        await asyncio.sleep(pause)
        wanted = live.engine.plant.settings.reports
        looks_to_skip -= 1
        if not (wanted.daily or wanted.monthly) or not live.engine.facts[SYSTEMS] or looks_to_skip > 0:
            continue
        try:
            state = await asyncio.to_thread(_report_triggers, live.history, live.engine.plant)
            cause = await write_due_reports(live) if state != done else ""
        except Exception as error:
            cause = str(error) or repr(error)
        if cause and not trouble:
            log.error("a report could not be written; trying again later", cause=cause)
        elif trouble and not cause:
            log.info("reports are written again")
        trouble = cause
        done, looks_to_skip = (None, _RETRY_AFTER_LOOKS) if cause else (state, 0)


def _report_triggers(history: History, plant: Plant) -> object:
    """Quick to read, and different whenever a report may have become due."""
    day = Period.around(history.last_time() or 0, "day", plant.site.timezone).name
    recalculated = history.events(kind="history", subject="recalculated", latest=1)
    return day, plant.text, plant.files, history.actions(kind=KINDS, latest=8), recalculated


async def write_due_reports(live: LivePlant) -> str:
    """Returns the cause of a failure, or nothing."""
    # Importing takes longer than a fast scan, so it is done beside it.
    await asyncio.to_thread(import_module, "daq.reports.summary.filing")
    from daq.reports.frame.catalogue import PlantCopy
    from daq.reports.summary.filing import waiting_jobs, write_files
    from daq.reports.summary.schedule import Basis

    plant, stored = live.engine.plant, await asyncio.to_thread(live.store.get, WRITTEN_REPORTS, {})
    written = (
        {key: Basis(*basis) for key, basis in stored["written"].items()} if stored.get("version") == _VERSION else {}
    )
    jobs, cause = await asyncio.to_thread(waiting_jobs, live.history, plant.settings.reports, written), ""
    for first in range(0, len(jobs), _REPORTS_AT_ONCE):
        batch = jobs[first : first + _REPORTS_AT_ONCE]
        failures = await live.in_worker(write_files, PlantCopy.of(plant), live.folder, batch, live.now())
        cause = cause or next((f"{key}: {text}" for key, text in failures.items()), "")
        if finished := {job.key: job.basis for job in batch if job.key not in failures}:
            written |= finished
            record = {"version": _VERSION, "written": {key: list(basis) for key, basis in written.items()}}
            await asyncio.to_thread(live.store.set, WRITTEN_REPORTS, record)
            log.info("reports written", reports=list(finished))
    return cause
