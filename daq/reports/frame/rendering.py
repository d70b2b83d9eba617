"""A document in each of its formats."""

from dataclasses import dataclass
from datetime import tzinfo

from daq.core.errors import InputError, NotFound, suggest
from daq.core.spreadsheet import csv_line
from daq.core.times import iso
from daq.reports.frame.as_json import document_json, dump_json
from daq.reports.frame.as_text import as_text
from daq.reports.frame.document import TIME, Cell, Column, Document
from daq.reports.frame.wording import is_missing, is_number


@dataclass(frozen=True)
class Format:
    ending: str
    media_type: str


FORMATS = {
    "text": Format(".txt", "text/plain"),
    "json": Format(".json", "application/json"),
    "csv": Format(".csv", "text/csv"),
    "html": Format(".html", "text/html"),
    "document": Format(".json", "application/json"),
}
"""Beside the results as "json", "document" is the page's own content, for the dashboard to draw."""


def render(document: Document, format_name: str, table: str | None = None, narrow: bool = False) -> str:
    match format_name:
        case "json":
            return dump_json(document.data)
        case "document":
            return dump_json(document_json(document, narrow), indent=False)
        case "csv":
            return _as_csv(document, table)
        case "html":
            from daq.reports.frame.as_html import as_html

            return as_html(document)
    return as_text(document)


def _as_csv(document: Document, name: str | None) -> str:
    tables = {table.name: table for table in document.tables()}
    if not tables:
        raise InputError("this report has no table to give as CSV")
    if name and name not in tables:
        hint = suggest(name, tables) or f"; the tables are {', '.join(tables)}"
        raise NotFound(f"this report has no table '{name[:40]}'{hint}")
    table = tables[name or document.main_table or next(iter(tables))]
    heading = [f"{c.title} ({c.unit})" if c.unit not in ("", TIME) else c.title for c in table.columns]
    rows = ([_cell(*pair, document.zone) for pair in zip(row, table.columns, strict=True)] for row in table.rows)
    return csv_line(heading) + "".join(map(csv_line, rows))


def _cell(cell: Cell, column: Column, zone: tzinfo) -> Cell:
    if isinstance(cell, str):
        return cell
    if cell is None or is_missing(cell):
        return None
    if column.unit == TIME:
        return iso(int(cell), zone)
    return float(cell) if is_number(cell) else bool(cell)
