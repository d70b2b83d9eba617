"""The plant as it stood when a test started, and what has been changed since."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from daq.config.loader import parse_plant
from daq.config.model_series import model_files
from daq.config.plant import Plant
from daq.core.actions import HISTORY_RECALC, READING_ENTER
from daq.core.times import iso
from daq.history.plants import stored_plant
from daq.history.reader import History
from daq.history.records import Revision
from daq.methods.acceptance.analysis.journal import MarkedTest

MEASURING = ("site", "scan", "sources", "signals", "fluids", "systems")
"""The sections that turn raw readings into results."""
_AGREED = (*MEASURING, "uncertainty", "acceptance")
_NO_EFFECT = {"description", "url", "timeout", "path", "username", "password", "certificate", "due"}
"""Keys that cannot change a number that is computed from a raw reading."""
_MOST_LISTED = 200
_ABSENT = "not set"


@dataclass(frozen=True)
class PlantChange:
    when: str
    what: str
    before: str
    after: str
    affects_readings: bool = False

    def __str__(self) -> str:
        return f"{self.what}: {self.before} became {self.after} ({self.when})"


def revision_at(revisions: list[Revision], time: int) -> int:
    return max((revision.number for revision in revisions if revision.time <= time), default=revisions[0].number)


def frozen_revision(test: MarkedTest, history: History) -> int:
    number = test.marks[0].details.get("revision")
    return number if isinstance(number, int) else revision_at(history.revisions(), test.start)


def differences(before: Plant, after: Plant, when: str) -> list[PlantChange]:
    if (before.text, before.files) == (after.text, after.files):
        return []
    # The trees of the stored texts hold no secrets.
    old, new = (
        parse_plant(plant.catalogue, plant.text.encode(), plant.path, plant.files).tree for plant in (before, after)
    )
    found = [
        PlantChange(when, ".".join(path), _shown(was), _shown(now), section in MEASURING and path[-1] not in _NO_EFFECT)
        for section in _AGREED
        for path, was, now in _differing(old.get(section), new.get(section), (section,))
    ]
    models = {name for plant in (before, after) for _, name in model_files(plant.settings)}
    for name in sorted(before.files.keys() | after.files.keys()):
        was, now = (_fingerprint(plant.files.get(name)) for plant in (before, after))
        if was != now:
            found.append(PlantChange(when, f"the file {name}", was, now, name not in models))
    return found


def changes_since(test: MarkedTest, frozen: Plant, history: History, given: Plant) -> list[PlantChange]:
    """Each later revision against the one before it, then the plant file at hand, then recalculations."""
    zone, number, last = frozen.site.timezone, frozen_revision(test, history), frozen
    found: list[PlantChange] = []
    for revision in history.revisions():
        if revision.number > number:
            plant = stored_plant(frozen.catalogue, history, revision.number)
            found += differences(last, plant, iso(revision.time, zone))
            last = plant
    found += differences(last, given, "not yet loaded")
    found.sort(key=lambda change: len(found) > _MOST_LISTED and not change.affects_readings)
    if hidden := found[_MOST_LISTED:]:
        found[_MOST_LISTED:] = [PlantChange("later", f"{len(hidden):,} more keys", "one value", "another")]
    for action in history.actions(test.marks[0].time, None, HISTORY_RECALC):
        what = f"the history's results, recalculated by {action.by}"
        found.append(PlantChange(iso(action.time, zone), what, "as measured", action.comment or "as corrected"))
    return found


def results_are_frozen(test: MarkedTest, frozen: Plant, history: History) -> bool:
    """Whether every plant that may have computed the test's stored results measures as the frozen one does."""
    revisions = history.revisions()
    first, number = revision_at(revisions, test.start), frozen_revision(test, history)
    recalculated = history.actions(test.start, None, (HISTORY_RECALC, READING_ENTER))
    until = test.end if test.end and not recalculated else None
    for revision in revisions:
        too_late = until is not None and revision.time > until and revision.number > max(first, number)
        if revision.number >= first and revision.number != number and not too_late:
            changes = differences(frozen, stored_plant(frozen.catalogue, history, revision.number), "")
            if any(change.affects_readings for change in changes):
                return False
    return True


def _differing(old: Any, new: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    if isinstance(old, list) and isinstance(new, list) and any(isinstance(item, Mapping) for item in (*old, *new)):
        old, new = dict(enumerate(old, 1)), dict(enumerate(new, 1))
    if isinstance(old or {}, Mapping) and isinstance(new or {}, Mapping):
        old, new = old or {}, new or {}
        for key in dict.fromkeys([*old, *new]):
            yield from _differing(old.get(key), new.get(key), (*path, str(key)))
    elif old != new:
        yield path, old, new


def _shown(value: Any) -> str:
    return _ABSENT if value is None else str(value).replace("'", "")[:200]


def _fingerprint(content: bytes | None) -> str:
    return _ABSENT if content is None else f"SHA-256 {sha256(content).hexdigest()[:16]}"
