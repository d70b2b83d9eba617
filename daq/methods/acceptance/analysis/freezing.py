"""The plant as it stood when a test started, and what has been changed since."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from hashlib import sha256
from typing import Any

from daq.analysis.logbook import READINGS
from daq.config.loader import parse_plant
from daq.config.model_series import model_files
from daq.config.plant import Plant
from daq.core.actions import HISTORY_BACKFILL, HISTORY_RECALC
from daq.core.times import iso
from daq.history.plants import stored_plant
from daq.history.reader import History
from daq.methods.acceptance.analysis.changes import Change
from daq.methods.acceptance.analysis.journal import MarkedTest

MEASURING = ("site", "scan", "sources", "signals", "fluids", "systems")
"""The sections that turn raw readings into results."""
_AGREED = (*MEASURING, "uncertainty", "acceptance")
_NO_EFFECT = {"description", "url", "timeout", "path", "username", "password", "certificate", "due"}
"""Keys that cannot change a number that is computed from a raw reading."""
_MOST_LISTED = 200
_ABSENT = "not set"


def recorded_revision(history: History, time: int) -> int:
    """The revision under which the rows just after this time were first computed."""
    revisions = history.revisions()
    return max((revision.number for revision in revisions if revision.time <= time), default=revisions[0].number)


def frozen_revision(test: MarkedTest, history: History) -> int:
    number = test.marks[0].details.get("revision")
    return number if isinstance(number, int) else recorded_revision(history, test.start)


def differences(before: Plant, after: Plant, when: str) -> list[Change]:
    if (before.text, before.files) == (after.text, after.files):
        return []
    # The trees of the stored texts hold no secrets.
    old, new = (
        parse_plant(plant.catalogue, plant.text.encode(), plant.path, plant.files).tree for plant in (before, after)
    )
    found = [
        Change(when, ".".join(path), _shown(was), _shown(now), section in MEASURING and path[-1] not in _NO_EFFECT)
        for section in _AGREED
        for path, was, now in _differing(old.get(section), new.get(section), (section,))
    ]
    models = {name for plant in (before, after) for _, name in model_files(plant.settings)}
    for name in sorted(before.files.keys() | after.files.keys()):
        was, now = (_fingerprint(plant.files.get(name)) for plant in (before, after))
        if was != now:
            found.append(Change(when, f"the file {name}", was, now, name not in models))
    return found


def changes_since(test: MarkedTest, frozen: Plant, history: History, given: Plant) -> list[Change]:
    """Each later revision against the one before it, then the plant file at hand."""
    found, last = _revised(history, frozen, frozen_revision(test, history), None)
    return _shortened([*found, *differences(last, given, "not yet loaded")])


def changes_before(history: History, plant: Plant, start: int, number: int | None) -> list[Change]:
    """How the plant was revised between the recording of the rows from `start` on and the revision that judges them."""
    first = recorded_revision(history, start)
    if first >= (number or history.revision().number):
        return []
    found, _ = _revised(history, stored_plant(plant.catalogue, history, first), first, number)
    return _shortened([replace(change, kind="earlier plant") for change in found])


def _revised(history: History, plant: Plant, after: int, until: int | None) -> tuple[list[Change], Plant]:
    found, zone = list[Change](), plant.site.timezone
    for revision in history.revisions():
        if after < revision.number <= (until or revision.number):
            before, plant = plant, stored_plant(plant.catalogue, history, revision.number)
            found += differences(before, plant, iso(revision.time, zone))
    return found, plant


def _shortened(found: list[Change]) -> list[Change]:
    if len(found) <= _MOST_LISTED:
        return found
    kept = sorted(found, key=lambda change: not change.affects_readings)[:_MOST_LISTED]
    more = f"{len(found) - _MOST_LISTED:,} more keys"
    return [*kept, Change("later", more, "one value", "another", kind=found[0].kind)]


def results_are_frozen(test: MarkedTest, frozen: Plant, history: History) -> bool:
    """Whether every plant that may have computed the test's stored results measures as the frozen one does."""
    first, number = recorded_revision(history, test.start), frozen_revision(test, history)
    rewritten = history.actions(test.start, None, (HISTORY_RECALC, HISTORY_BACKFILL, *READINGS))
    until = test.end if test.end and not rewritten else None
    for revision in history.revisions():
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
