"""Working out how to read a set of files, before any record is delivered."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from daq.core.errors import InputError
from daq.core.quality import BAD, GOOD, UNCERTAIN
from daq.tables.evidence import DateEvidence, date_question, sample_marks, search_mark
from daq.tables.file_plan import FilePlan, LongForm
from daq.tables.layout import Layout, read_layout, with_first_record_as_header
from daq.tables.names import bare
from daq.tables.numbers import Mark
from daq.tables.options import SeriesOptions
from daq.tables.parser import time_cells
from daq.tables.stamps import StampReader
from daq.tables.streams import Origin, read_chunks
from daq.tables.timing import ORDERS, find_stamps, sample_cells

_TAG_NAMES = "tag tagname varname name point pointname signal variable sensor channel parameter item field metric"
_TAG_NAMES += " id sensorid"
_VALUE_NAMES = "value varvalue val reading wert valor valeur"
_STATUS_NAMES = "opcquality quality dataquality validity status"
_OPC_CLASSIC = {str(code): (BAD, UNCERTAIN, UNCERTAIN, GOOD)[code // 64] for code in range(1, 256)}
_CODES = {"validity": {"1": GOOD}, "opcquality": _OPC_CLASSIC}


@dataclass(frozen=True)
class SourceConventions:
    """What some files of a source have shown, for those that do not show it themselves."""

    order: str = ""
    mark: Mark | None = None


def inspect(origin: Origin, options: SeriesOptions) -> tuple[Layout, StampReader | None]:
    """A file's layout, and how to read its times if it has any record."""
    layout = read_layout(origin, options.separator)
    if not layout.sample:
        return layout, None
    stamps = find_stamps(layout, options.time)
    if not layout.header.heads and len(layout.sample) > 1 and _starts_with_codes(layout, stamps):
        layout = with_first_record_as_header(layout)
    return layout, stamps


def _starts_with_codes(layout: Layout, stamps: StampReader) -> bool:
    first = replace(layout, sample=layout.sample[:1])
    if layout.unusable_names or len(first.sample[0].cells) != layout.fields:
        return False
    cells = sample_cells(first, stamps.columns)
    return not any(replace(stamps, order=order).read(cells).valid[0] for order in ORDERS)


def plan_file(layout: Layout, stamps: StampReader, columns: Sequence[str | int], options: SeriesOptions) -> FilePlan:
    form, keys = _long_form(layout, columns, options), _numbered(map(str, columns))
    indexes = [form[1] if form else layout.header.find(column) for column in columns]
    values = _numbered(index for index in indexes if index is not None)
    given = zip(indexes, (options.units.get(str(column)) for column in columns), strict=True)
    units = {} if form else {index: unit for index, unit in given if index is not None and unit}
    plan = FilePlan(layout, stamps, tuple(values), form and LongForm(form[0], keys), options=options, units=units)
    if options.quality:
        plan = replace(plan, status=layout.index(options.quality[0]), codes=options.quality[1])
    elif (form or [*values] == [_named(layout, _VALUE_NAMES)]) and (at := _named(layout, _STATUS_NAMES)) is not None:
        codes = _CODES.get(bare(layout.header.names[at]).replace(" ", ""), {})
        # A column of that name may follow another convention, such as OPC UA's 0 for good.
        plan = replace(plan, status=at, codes=codes if codes.keys() & map(str.strip, layout.cells(at)) else None)
    places = (keys[str(column)] for column in columns) if form else (values.get(index, -1) for index in indexes)
    return replace(plan, places=tuple(places))


def _numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: place for place, item in enumerate(dict.fromkeys(items))}


def _named(layout: Layout, words: str) -> int | None:
    names = [bare(name).replace(" ", "") for name in layout.header.names]
    return next((names.index(word) for word in words.split() if word in names), None)


def _long_form(layout: Layout, columns: Sequence[str | int], options: SeriesOptions) -> tuple[int, int] | None:
    if options.long:
        return layout.index(options.long[0]), layout.index(options.long[1])
    tag, value = _named(layout, _TAG_NAMES), _named(layout, _VALUE_NAMES)
    if tag is None or value is None or not columns:
        return None
    tags = set(layout.cells(tag))
    wide = any(str(column) not in tags and layout.header.find(column) is not None for column in columns)
    return None if wide else (tag, value)


def settle(
    plans: Sequence[FilePlan], options: SeriesOptions, known: SourceConventions
) -> tuple[list[FilePlan], SourceConventions]:
    """The plans with the order of their dates and their decimal marks, and what they showed of both."""
    plans, order = _settle_dates(plans, known.order)
    plans, mark = _settle_marks(plans, options.decimal, known.mark)
    return plans, SourceConventions(order, mark)


def _settle_dates(plans: Sequence[FilePlan], known: str) -> tuple[list[FilePlan], str]:
    evidence = {index: found for index, plan in enumerate(plans) if (found := _date_evidence(plan, DateEvidence()))}
    own = {index: found.settled(complete=True) for index, found in evidence.items()}
    shown = {order for index, order in own.items() if order and not evidence[index].is_indifferent()}
    if not shown:
        pooled = DateEvidence()
        for index in evidence:
            _date_evidence(plans[index], pooled)
        order = None if pooled.is_indifferent() else pooled.settled(complete=True)
        shown = {order or known} - {""}
    common = shown.pop() if len(shown) == 1 else ""
    result = list(plans)
    for index, found in evidence.items():
        order = common if common in found.leading(1) and found.is_indifferent() else own[index]
        order = order or (common if common in found.leading(2) else None)
        if order is None:
            raise date_question(plans[index].layout, plans[index].stamps)
        result[index] = replace(plans[index], stamps=replace(plans[index].stamps, order=order))
    return result, common


def _date_evidence(plan: FilePlan, evidence: DateEvidence) -> DateEvidence | None:
    """None if the file's dates need no order."""
    stamps = plan.stamps
    cells = sample_cells(plan.layout, stamps.columns)
    if stamps.order or 2 * stamps.read(cells).valid.sum() >= len(cells[0]):
        return None
    with closing(read_chunks(plan.layout.origin, 2**20)) as chunks:
        for cells in time_cells(plan, chunks):
            evidence.add(stamps, cells)
            if evidence.settled(complete=False):
                break
    return evidence


def _settle_marks(
    plans: Sequence[FilePlan], given: Mark | None, known: Mark | None
) -> tuple[list[FilePlan], Mark | None]:
    if given:
        return [replace(plan, mark=given) for plan in plans], given
    own = [sample_marks(plan.layout, plan.texts) for plan in plans]
    found = [
        Counter(marks.values()).most_common(1)[0][0] if marks else search_mark(plan.layout, plan.texts, plan.values)
        for plan, marks in zip(plans, own, strict=True)
    ]
    shown: dict[str, set[Mark]] = defaultdict(set)
    for plan, mark in zip(plans, found, strict=True):
        if isinstance(mark, str):
            shown[plan.layout.separator].add(mark)
    result = []
    for plan, marks, mark in zip(plans, own, found, strict=True):
        # Only files with the same separator are likely to come from the same program.
        alike = shown[plan.layout.separator] or ({known} if known else set())
        common = next(iter(alike)) if len(alike) == 1 else None
        if isinstance(mark, InputError) and common is None:
            raise mark
        if mark is None and plan.layout.separator == ",":
            common = "."
        result.append(replace(plan, mark=mark if isinstance(mark, str) else common or ".", marks=marks))
    everywhere = set().union(*shown.values())
    return result, everywhere.pop() if len(everywhere) == 1 else None
