"""The plant as it stood when a test started, and what has been changed since."""

import json
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from hashlib import sha256
from typing import Any

from daq.analysis.period import Period
from daq.config.loader import parse_plant
from daq.config.model_series import model_files
from daq.config.plant import Plant
from daq.core.tags import TAG
from daq.core.times import SECOND, iso
from daq.history.plants import stored_plant
from daq.history.reader import History
from daq.history.stretches import revision_at, revisions_during
from daq.methods.acceptance.analysis.changes import Change
from daq.methods.acceptance.analysis.journal import MarkedTest

MEASURING = ("site", "scan", "sources", "signals", "fluids", "systems")
"""The sections that turn raw readings into results."""
_AGREED = (*MEASURING, "uncertainty", "acceptance")
_NO_EFFECT = {"description", "url", "timeout", "path", "username", "password", "certificate", "due"}
"""Keys that cannot change a number that is computed from a raw reading."""
_MOST_LISTED = 200
_ABSENT = "not set"


def frozen_revision(test: MarkedTest, history: History) -> int:
    number = test.marks[0].details.get("revision")
    return number if isinstance(number, int) else revision_at(history, test.marks[0])


def differences(before: Plant, after: Plant, when: str) -> list[Change]:
    if (before.text, before.files) == (after.text, after.files):
        return []
    old, new = _stored_tree(before), _stored_tree(after)
    renamed = dict(_renamed(old, new))
    if renamed:
        old = {section: _under_new_names(old.get(section), renamed, section == "sources") for section in _AGREED}
    found = [
        Change(when, ".".join(path), _shown(was), _shown(now), section in MEASURING and path[-1] not in _NO_EFFECT)
        for section in _AGREED
        for path, was, now in _differing(old.get(section), new.get(section), (section,))
        if not (path[-1] == "was" and path[-2] in renamed.values())
    ]
    models = {name for plant in (before, after) for _, name in model_files(plant.settings)}
    for name in sorted(before.files.keys() | after.files.keys()):
        was, now = (_fingerprint(plant.files.get(name)) for plant in (before, after))
        if was != now:
            found.append(Change(when, f"the file {name}", was, now, name not in models))
    return [*found, *(Change(when, "a name", was, now, True) for was, now in renamed.items())]


def _renamed(old: Any, new: Any) -> Iterator[tuple[str, str]]:
    """Each entry that `was` shows to stand in the place of another: the old name and the new."""
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return
    for key, entry in new.items():
        if key in old:
            yield from _renamed(old[key], entry)
        elif isinstance(entry, Mapping) and (was := entry.get("was")):
            names = (str(name).rpartition(".")[2] for name in (was if isinstance(was, list) else [was]))
            yield from ((name, key) for name in names if name in old and name not in new)


def _under_new_names(tree: Any, names: Mapping[str, str], keys_only: bool, key: str = "") -> Any:
    """So that a rename does not bury a change that came with it. A source's values name columns, not tags."""

    def spelt(text: str) -> str:
        return TAG.sub(lambda tag: ".".join(names.get(part, part) for part in tag[0].split(".")), text)

    if isinstance(tree, Mapping):
        are_names = key in ("", "points", "subfields", "loops")
        return {
            spelt(str(own)) if are_names else own: _under_new_names(entry, names, keys_only, str(own))
            for own, entry in tree.items()
        }
    if isinstance(tree, list):
        return [_under_new_names(item, names, keys_only, key) for item in tree]
    return spelt(tree) if isinstance(tree, str) and not keys_only else tree


def changes_since(test: MarkedTest, frozen: Plant, history: History, given: Plant) -> list[Change]:
    """Each later revision against the one before it, then the plant file at hand."""
    found, last, number = list[Change](), frozen, frozen_revision(test, history)
    for revision in history.revisions():
        if revision.number > number:
            before, last = last, stored_plant(frozen.catalogue, history, revision.number)
            found += differences(before, last, iso(revision.time // SECOND * SECOND, frozen.site.timezone))
    return _shortened([*found, *differences(last, given, "not yet loaded")])


def earlier_plants(history: History, plant: Plant, period: Period, number: int) -> list[Plant]:
    """The plants before the revision `number`, or of a back-fill, under which the period's rows were recorded."""
    recorded = sorted(revisions_during(history, period.start, period.end, at_first=True), key=abs)
    return [stored_plant(plant.catalogue, history, earlier) for earlier in recorded if earlier < number]


def changes_before(history: History, plant: Plant, period: Period, number: int) -> list[Change]:
    """How the revision `number`, which judges the period, differs from those."""
    if not (earlier := earlier_plants(history, plant, period, number)):
        return []
    later = stored_plant(plant.catalogue, history, number)
    when = iso(history.revision(number).time // SECOND * SECOND, period.zone)
    found = (replace(change, kind="earlier plant") for one in earlier for change in differences(one, later, when))
    return _shortened(list(dict.fromkeys(found)))


def with_plan_of(own: Plant, system: str, other: Plant, names: Mapping[str, str], tags: Container[str]) -> Plant:
    """`other`, with the plan of `own` for a system, and its stated uncertainties.

    `other` has these `tags`, some of them under other `names`.
    """

    def spelt(entry: Any) -> Any:
        if isinstance(entry, Mapping):
            return {key: spelt(value) for key, value in entry.items()}
        return names.get(entry, entry) if isinstance(entry, str) else entry

    ours, theirs = _stored_tree(own), _stored_tree(other)
    stated = {names.get(key, key): size for key, size in (ours.get("uncertainty") or {}).items()}
    # A statement on an instrument that it lacks would be a mistake, but one on a fluid or a pattern names no tag.
    systems = theirs.get("systems") or {}
    kept = {key: size for key, size in stated.items() if key in tags or "*" in key or key.split(".")[0] in systems}
    plan = {**spelt(ours.get("acceptance") or {}), "system": system}
    agreed = {"acceptance": plan, "uncertainty": {**(theirs.get("uncertainty") or {}), **kept}}
    text = json.dumps({key: tree for key, tree in {**theirs, **agreed}.items() if tree}, indent=1, ensure_ascii=False)
    return parse_plant(other.catalogue, text.encode(), other.path, {**own.files, **other.files})


def _stored_tree(plant: Plant) -> Any:
    """It holds no secrets."""
    return parse_plant(plant.catalogue, plant.text.encode(), plant.path, plant.files).tree


def _shortened(found: list[Change]) -> list[Change]:
    if len(found) <= _MOST_LISTED:
        return found
    kept = sorted(found, key=lambda change: not change.affects_readings)[:_MOST_LISTED]
    more = f"{len(found) - _MOST_LISTED:,} more keys"
    return [*kept, Change("later", more, "one value", "another", kind=found[0].kind)]


def measures_alike(one: Plant, other: Plant) -> bool:
    return not any(change.affects_readings for change in differences(one, other, ""))


def results_are_frozen(frozen: Plant, history: History, start: int, end: int) -> bool:
    """Whether every plant that the period's stored results come from measures as the frozen one does."""
    numbers = revisions_during(history, start, end)
    return all(measures_alike(frozen, stored_plant(frozen.catalogue, history, number)) for number in numbers)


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
