"""A document as aligned text for a terminal. Plots are left out."""

import textwrap
from collections.abc import Sequence
from datetime import tzinfo

from daq.core.phrases import display_width, strip_control_characters, table_lines
from daq.reports.frame.document import Document, Figures, Item, Note, Paragraph, Table
from daq.reports.frame.wording import heading_facts, shown_figure, shown_table

_WIDTH, _FOLDED_WIDTH = 100, 66


def as_text(document: Document) -> str:
    blocks = [[strip_control_characters(document.title), *table_lines(heading_facts(document))]]
    if verdict := document.verdict:
        blocks.append(_wrapped(f"Verdict: {verdict.outcome.upper()}. {verdict.reason}"))
    for section in document.sections:
        shown = [lines for item in section.items if (lines := _item(item, document.zone))]
        if shown and section.title:
            blocks.append([strip_control_characters(section.title), "=" * display_width(section.title)])
        blocks += shown
    return "\n\n".join("\n".join(lines) for lines in blocks) + "\n"


def _item(item: Item, zone: tzinfo) -> list[str]:
    match item:
        case Paragraph():
            return _wrapped(item.text)
        case Note():
            return _wrapped(f"{'Warning' if item.warning else 'Note'}: {item.text}")
        case Figures():
            rows = [(figure.label, *shown_figure(figure, zone, item.figures), figure.remark) for figure in item.figures]
            return table_lines(rows, right=[1])
        case Table() if not item.csv_only:
            return _table(item, zone)
    return []


def _table(table: Table, zone: tzinfo) -> list[str]:
    title = [strip_control_characters(table.title)] if table.title else []
    if not table.rows:
        return [*title, *_wrapped(table.empty)]
    shown = shown_table(table, zone)
    head = [[column.title for column in table.columns], *([shown.units] if any(shown.units) else [])]
    numeric = [index for index, is_numeric in enumerate(shown.numeric) if is_numeric]
    rows = [line for row in shown.rows for line in _folded(row)]
    lines = table_lines([*head, *rows, *([shown.total] if shown.total else [])], numeric)
    rule = "-" * max(map(display_width, lines))
    if shown.total:
        lines.insert(-1, rule)
    lines.insert(len(head), rule)
    return [*title, *lines, *_wrapped(shown.caption)]


def _folded(row: Sequence[str]) -> list[Sequence[str]]:
    """A last cell that is wider than the page goes on in further lines."""
    if len(row[-1]) <= _WIDTH:
        return [row]
    first, *more = _wrapped(row[-1], _FOLDED_WIDTH) or [""]
    return [[*row[:-1], first], *([*[""] * (len(row) - 1), line] for line in more)]


def _wrapped(text: str, width: int = _WIDTH) -> list[str]:
    return textwrap.wrap(strip_control_characters(text), width, break_on_hyphens=False)
