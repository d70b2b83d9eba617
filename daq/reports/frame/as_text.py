"""A document as aligned text for a terminal. Plots are left out."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from datetime import tzinfo

from daq.reports.frame.document import Document, Figures, Item, Note, Paragraph, Table
from daq.reports.frame.wording import heading_facts, shown_figure, shown_table

_WIDTH = 100
# Users' text must not move the cursor, change colours or reverse the direction of a line.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


def as_text(document: Document) -> str:
    blocks = [[_plain(document.title), *_aligned(heading_facts(document), (False, False))]]
    if verdict := document.verdict:
        blocks.append(_wrapped(f"Verdict: {verdict.outcome.upper()}. {verdict.reason}"))
    for section in document.sections:
        shown = [lines for item in section.items if (lines := _item(item, document.zone))]
        if shown and section.title:
            blocks.append([_plain(section.title), "=" * _width(section.title)])
        blocks += shown
    return "\n\n".join("\n".join(lines) for lines in blocks) + "\n"


def _item(item: Item, zone: tzinfo) -> list[str]:
    match item:
        case Paragraph():
            return _wrapped(item.text)
        case Note():
            return _wrapped(f"{'Warning' if item.warning else 'Note'}: {item.text}")
        case Figures():
            rows = [(figure.label, *shown_figure(figure, zone), figure.remark) for figure in item.figures]
            return _aligned(rows, (False, True, False, False))
        case Table() if not item.csv_only:
            return _table(item, zone)
    return []


def _table(table: Table, zone: tzinfo) -> list[str]:
    title = [_plain(table.title)] if table.title else []
    if not table.rows:
        return [*title, *_wrapped(table.empty)]
    shown = shown_table(table, zone)
    head = [[column.title for column in table.columns], *([shown.units] if any(shown.units) else [])]
    lines = _aligned([*head, *shown.rows, *([shown.total] if shown.total else [])], shown.numeric)
    rule = "-" * max(map(_width, lines))
    if shown.total:
        lines.insert(-1, rule)
    lines.insert(len(head), rule)
    return [*title, *lines, *_wrapped(shown.caption)]


def _aligned(rows: Sequence[Sequence[str]], right: Sequence[bool]) -> list[str]:
    cells = [[_plain(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, to_right: bool) -> str:
        room = " " * (width - _width(cell))
        return room + cell if to_right else cell + room

    return ["  ".join(map(padded, row, widths, right)).rstrip() for row in cells]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(_plain(text), _WIDTH, break_on_hyphens=False)


def _plain(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in text if not unicodedata.combining(sign))
