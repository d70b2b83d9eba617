"""Sets aside the rows of a replay that are older than the history's last, until whoever writes the history takes them.

They wait as a small history of their own in `incoming/`. So nothing is stored before all are checked, a running daemon
can take them, and a back-fill that was killed is finished by the next writer.
"""

import os
import shutil
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from daq.analysis.logbook import KINDS, READINGS, entry_of
from daq.analysis.pending import INCOMING
from daq.config.history import HistorySettings
from daq.core.actions import HISTORY_BACKFILL
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import iso
from daq.engine.engine import Engine
from daq.history import History, HistoryInUse, HistoryWriter, Overlap, stretches
from daq.history.database import lock_folder, sync
from daq.runtime import conversions
from daq.runtime.replay_inputs import Steps
from daq.runtime.resume import is_recorded, record_plant

_REQUEST = "request"
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Asker:
    by: str = ""
    comment: str = ""
    fill_gaps: bool = False
    """Rows that conflict are left out rather than refused."""


@dataclass
class Sorted:
    later: Steps
    """What is left of the input: all that follows the history's last row."""
    batch: Path | None = None
    rows: int = 0
    first_time: int = 0
    last_time: int = 0
    start: int = 0
    held: int = 0
    dropped: int = 0
    conflicting: int = 0


def sort_out(history: History, engine: Engine, steps: Steps, asker: Asker, *, daemon: bool = False) -> Sorted:
    """Reads the input up to the history's last row. Raises at a conflict, and then leaves nothing behind."""
    last_time, found = history.last_time(), Sorted(steps)
    if last_time is None and not daemon:
        return found
    view, last_time = history.seen_by(engine.infos), last_time or 0
    points = {point.tag for point in engine.plant.points if not point.diagnostic}
    name, older = f"{time.time_ns()}-{os.getpid()}", list[Action]()
    draft = history.folder / INCOMING / f".{name}.part"
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, draft, ignore_errors=True)
        writer = None
        for block, actions in steps:
            count = int(block.times.searchsorted(last_time, "right"))
            older += [action for action in actions if action.time < last_time]
            old = block.rows(0, count)
            overlap = _compare(view, engine, old.select(tuple(tag for tag in old.tags if tag in points)), asker)
            found.held += int(overlap.held.sum())
            found.dropped += int(overlap.dropped.sum())
            found.conflicting += int(overlap.conflicting.sum())
            if len(new := _to_store(view, old.select(engine.raw_tags), overlap)):
                writer = writer or _open_draft(stack, draft, engine)
                most = max(1, _CELLS_AT_ONCE // len(engine.tags))
                for first in range(0, len(new), most):
                    _keep(writer, new.rows(first, first + most), found)
            if count < len(block) and daemon:
                ahead = iso(int(block.times[count]), engine.plant.site.timezone)
                raise InputError(f"the row at {ahead} is later than the last of the running daemon. Nothing was stored")
            later = [action for action in actions if action.time >= last_time]
            # Entries alone must not make the plant file of an old log the history's current one.
            if count < len(block) or (later and not daemon and is_recorded(engine.plant, history)):
                found.later = chain([(block.rows(count, None), later)], steps)
                break
            older += () if daemon else later
        if found.rows:
            conversions.check_back_fill(engine, history, found.first_time, found.last_time)
        if (older := _worth_taking(history, older, found)) or writer:
            writer = writer or _open_draft(stack, draft, engine)
            writer.append(actions=older)
            writer.store.set(_REQUEST, _request(asker, found, older))
            writer.close()
            found.batch = draft.rename(draft.with_name(name))
            sync(found.batch.parent)
    return found


def _compare(history: History, engine: Engine, offered: Block, asker: Asker) -> Overlap:
    overlap, advice = (
        history.compare(offered, completing=True),
        "--fill-gaps takes only the rows that the history lacks",
    )
    if len(times := offered.times[overlap.incomplete]):
        # Completed rows are computed anew, which must not slip another plant file into the past.
        used = stretches.revisions_during(history, int(times[0]) - 1, int(times[-1]))
        if not all(is_recorded(engine.plant, history, revision) for revision in used):
            overlap, advice = history.compare(offered), "to add readings, first apply this plant file with daq recalc"
    if overlap.conflict and not asker.fill_gaps:
        raise InputError(f"{overlap.conflict}. Nothing was stored; {advice}")
    return overlap


def _to_store(history: History, offered: Block, overlap: Overlap) -> Block:
    """The new rows, and the incomplete ones with all that the history has of them."""
    rows = offered.where(chosen := overlap.new | overlap.incomplete)
    if len(at := np.flatnonzero(overlap.incomplete[chosen])):
        stored = history.read(rows.tags, int(rows.times[at[0]]) - 1, int(rows.times[at[-1]]), raw=True)
        stored = stored.where(np.isin(stored.times, rows.times[at]))
        kept = np.isnan(rows.values[at]) | ~np.isnan(stored.values)
        rows.values[at] = np.where(kept, stored.values, rows.values[at])
        rows.quality[at] = np.where(kept, stored.quality, rows.quality[at])
        rows.spans[at] = stored.spans
    return rows


def _open_draft(stack: ExitStack, folder: Path, engine: Engine) -> HistoryWriter:
    writer = stack.enter_context(HistoryWriter(folder))
    record_plant(writer, engine)
    writer.configure(HistorySettings())
    return writer


def _keep(writer: HistoryWriter, raw: Block, found: Sorted) -> None:
    writer.append(raw, raw.select(()))
    if not found.rows:
        found.first_time = int(raw.times[0])
        found.start = found.first_time - max(int(raw.spans[0]), 1)
    found.rows, found.last_time = found.rows + len(raw), int(raw.times[-1])


def _worth_taking(history: History, actions: list[Action], found: Sorted) -> list[Action]:
    """Another history's logbook, and what people did to sensors and alarms during the rows that are new here."""
    wanted = [
        action
        for action in actions
        if action.kind in KINDS
        or (action.kind.startswith(("sensor.", "alarm.")) and found.start <= action.time <= found.last_time)
    ]
    return not_journalled(history, wanted)


def not_journalled(history: History, actions: list[Action]) -> list[Action]:
    offered = [action.time for action in actions]
    known = history.actions(min(offered) - 1, max(offered)) if actions else []
    times = {action.time for action in known}
    return [action for action in actions if action.time not in times or action not in known]


def _request(asker: Asker, found: Sorted, actions: list[Action]) -> dict[str, object]:
    start, end = (found.start, found.last_time) if found.rows else (actions[0].time, actions[-1].time)
    readings = [action for action in actions if action.kind in READINGS]
    changing = [action.details.get("struck_at") or entry_of(action).time for action in readings]
    details = {"start": start, "end": end, "rows": found.rows, "since": min([start, *changing])}
    return {"by": asker.by, "comment": asker.comment, "details": details}


def batches(folder: Path) -> list[Path]:
    """Those that wait, oldest first."""
    return sorted(path for path in (folder / INCOMING).glob("[0-9]*") if path.is_dir())


def announce(writer: HistoryWriter, batch: Path, now: int) -> list[Action]:
    """The actions that a batch brings, and last the one that asks for it. Journal them together with a state."""
    with History(batch) as rows:
        plant, request = rows.revision(), rows.stored(_REQUEST)
        if request is None:
            raise InputError(f"the rows that wait in {batch} are damaged; replay them again")
        tags = list(rows.tags(plant.number).values())
        revision = writer.record_revision(
            text=plant.text, site=plant.site, zone=plant.zone, tags=tags, files=rows.files(), aside=True
        )
        details = request["details"] | {"revision": revision, "batch": batch.name}
        brought = not_journalled(writer.history, rows.actions())
    return [*brought, Action(now, HISTORY_BACKFILL, "history", request["by"], request["comment"], details)]


def discard(batch: Path) -> None:
    """Also clears away what killed commands have left half written."""
    with suppress(FileNotFoundError):
        batch.rename(batch.with_name(f".{batch.name}.part"))
    for draft in batch.parent.glob(".*.part"):
        with suppress(HistoryInUse, OSError):
            os.close(lock_folder(draft))
            shutil.rmtree(draft)
    with suppress(OSError):
        batch.parent.rmdir()
