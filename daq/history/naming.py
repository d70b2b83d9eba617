"""Finds a tag in rows that were stored under another name, and keeps values of different units apart."""

import math
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from daq.core.renames import Renames
from daq.core.tags import TagInfo
from daq.history import revisions
from daq.history.layout import Layout
from daq.history.provenance import Provenance
from daq.history.revisions import Outline
from daq.history.snapshot import Place, Snapshot

_ANSWERS_KEPT = 64


class Naming:
    """The tags of a history as one plant sees them: its newest revision, or else the one whose tags are given.

    Where a tag had another unit, those values read as no data, and are a former tag such as `p.was_degC`.
    """

    def __init__(self, snapshot: Snapshot, seen_by: Mapping[str, TagInfo] | None = None) -> None:
        records = list(revisions.records(snapshot))
        self._seen_by, self._digests = seen_by, {found["number"]: found["tags"] for found in records}
        aside = [found["tags"] for found in records if found["number"] < 0][::-1]
        self._lists = [*(found[key] for found in records[:1] for key in ("tags", "former")), *aside]
        """The stored lists of tags. The first that has a tag describes it."""
        outlines = {digest: revisions.outline(snapshot, digest) for digest in self._lists}
        current = outlines[self._lists[0]] if records and seen_by is None else Outline.of(seen_by or {})
        self._current = current.units
        self._unit: dict[str, str] = {}
        self._was: dict[str, tuple[str, ...]] = {}
        for each in [current, *outlines.values()][::-1]:
            self._unit |= each.units
            self._was = {name: was for name, was in self._was.items() if name not in each.units} | each.earlier_names
        self._unlisted = revisions.unlisted_tags(snapshot, records[0] if records else None, self._unit)
        self._unit |= Outline.of(self._unlisted).units
        units = self._look_back(snapshot, outlines, current)
        self.renames = Renames(TagInfo(name, was=was) for name, was in self._was.items())
        self._earlier_units: dict[str, tuple[str, str]] = {}
        """The tag and the unit that each `was_` tag stands for."""
        self._note_changed_units(units)
        self._changed = {name for name, _ in self._earlier_units.values()}
        self._units: dict[str, dict[str, str]] = {}
        self._provenance: Provenance | None = None
        self._answers: dict[object, tuple[str, ...]] = {}
        self._infos: dict[str, TagInfo] | None = None

    def infos(self, snapshot: Snapshot) -> Mapping[str, TagInfo]:
        """Every tag there has been. Reading values does without them, since they take long to build."""
        if self._infos is None:
            infos = dict(self._seen_by or {})
            for digest in self._lists:
                infos |= revisions.tags(snapshot, digest, without=infos)
            infos |= self._unlisted
            infos |= {name: replace(infos[name], was=was) for name, was in self._was.items() if name in infos}
            for former, (name, unit) in self._earlier_units.items():
                infos.setdefault(former, TagInfo(former, unit, f"{name} while it was in {unit or 'no unit'}"))
            self._infos = infos
        return self._infos

    def points(self, snapshot: Snapshot) -> list[str]:
        return [name for name, info in self.infos(snapshot).items() if info.origin == "point"]

    def _look_back(self, snapshot: Snapshot, outlines: Mapping[str, Outline], current: Outline) -> set[tuple[str, str]]:
        """Gives each tag the earlier names that it was last said to have, and returns every tag and unit of old.

        So a rename outlasts its `was` key. It ends if the plant has both names at once. Having had no unit
        counts only for a point whose values were rescaled by its first, as by `MW` and not by `degC`.
        """
        units: set[tuple[str, str]] = set()
        renamed: dict[str, tuple[str, ...]] = {}
        plain: dict[str, list[float]] = {}

        def note(tags: Container[str], declared: Mapping[str, tuple[str, ...]]) -> None:
            for name, earlier in renamed.items():
                renamed[name] = tuple(each for each in earlier if each not in tags or name not in tags)
            renamed.update(declared)

        for digest in list(dict.fromkeys(self._digests.values()))[::-1]:
            its_units, declared, conversions = outlines.get(digest) or revisions.outline(snapshot, digest)
            units.update(pair for pair in its_units.items() if pair[1])
            note(its_units, declared)
            for name, conversion in conversions.items():
                if not its_units[name]:
                    plain[name] = conversion
                elif plain:
                    earlier = [tag for tag in (name, *renamed.get(name, ())) if tag in plain]
                    units.update((tag, "") for tag in earlier if _is_rescaled(plain.pop(tag), conversion))
        note(current.units, current.earlier_names)
        self._was |= {name: was for name, was in renamed.items() if name in self._unit}
        return units

    def _note_changed_units(self, units: Iterable[tuple[str, str]]) -> None:
        changed = {
            (name, unit)
            for tag, unit in units
            for name in (self.renames.names(tag) if self.renames else (tag,))
            if self._unit.get(name, "") not in ("", unit)
        }
        for name, unit in sorted(changed):
            former = f"{name}.was_{re.sub(r'[^A-Za-z0-9]', '_', unit or 'plain')}"
            self._earlier_units[former] = name, unit

    def column_name(self, layout: Layout, tag: str, raw: bool = False) -> str:
        """The name under which a layout has this series; its own if the layout lacks it."""
        for name in (tag, *self.renames.names(tag)):
            column = layout.index.get(name)
            another_tag = name != tag and name in self._current and tag in self._current
            if column is not None and not another_tag and (not raw or layout.has_raw[column]):
                return name
        return tag

    def units(self, snapshot: Snapshot, layout: Layout, place: Place) -> tuple[str, ...]:
        """The first release stored none with its rows, so there the revision of the first and last row tells."""
        if layout.units is not None:
            return layout.units
        provenance = self._provenance = self._provenance or Provenance(snapshot)
        numbers = provenance.of(*np.array(place, np.int64).reshape(2, 2)).revisions.tolist()
        first, last = (self._units_of(snapshot, self._digests.get(number, "")) for number in numbers)
        pairs = ((first.get(tag, ""), last.get(tag, "")) for tag in layout.tags)
        return tuple(f"{one} or {other}" if one and other and one != other else other or one for one, other in pairs)

    def _units_of(self, snapshot: Snapshot, digest: str) -> dict[str, str]:
        if digest not in self._units:
            self._units[digest] = revisions.outline(snapshot, digest).units if digest else {}
        return self._units[digest]

    def stored_as(
        self, snapshot: Snapshot, layout: Layout, place: Place, tags: tuple[str, ...], raw: bool
    ) -> tuple[str, ...]:
        """The names to look for in a layout. One that must not be found there is empty."""
        if not (self.renames or self._changed):
            return tags
        units = self.units(snapshot, layout, place) if self._changed and not raw else None
        key = layout, units, tags, raw
        if (known := self._answers.get(key)) is None:
            if len(self._answers) >= _ANSWERS_KEPT:
                self._answers.clear()
            known = self._answers[key] = tuple(self._stored_as(layout, units, tag, raw) for tag in tags)
        return known

    def _stored_as(self, layout: Layout, units: tuple[str, ...] | None, tag: str, raw: bool) -> str:
        source, earlier_unit = self._earlier_units.get(tag, (tag, None))
        name = self.column_name(layout, source, raw)
        if units is None or source not in self._changed or name not in layout.index:
            return name if earlier_unit is None else ""
        unit = units[layout.index[name]]
        if not unit and self._earlier_units.get(f"{source}.was_plain") is None:
            unit = self._unit[source]
        return name if unit == (self._unit[source] if earlier_unit is None else earlier_unit) else ""


def _is_rescaled(before: Sequence[float], after: Sequence[float]) -> bool:
    """Whether the scale has changed by more than a new calibration would do."""
    return not math.isclose(before[0], after[0], rel_tol=0.1) or abs(before[1] - after[1]) >= 1
