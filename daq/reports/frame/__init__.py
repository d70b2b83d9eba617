"""What every report is made of.

A kind of report is a module with a `REPORT = Report(...)`, which its folder declares as a `ReportModule`. Its
`build` runs an analysis and describes the result as a `Document`; `render` does the rest.
"""

from daq.reports.frame.document import (
    TIME,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Note,
    Paragraph,
    Section,
    Table,
    Verdict,
)
from daq.reports.frame.kind import SYSTEM, Option, Report, Request, has_systems
from daq.reports.frame.plots import Axis, Bars, Level, Line, Plot, Points, Spans, Waterfall
from daq.reports.frame.rendering import FORMATS, Format, render

__all__ = [
    "FORMATS",
    "SYSTEM",
    "TIME",
    "Axis",
    "Bars",
    "Column",
    "Document",
    "Figure",
    "Figures",
    "Format",
    "Item",
    "Level",
    "Line",
    "Note",
    "Option",
    "Paragraph",
    "Plot",
    "Points",
    "Report",
    "Request",
    "Section",
    "Spans",
    "Table",
    "Verdict",
    "Waterfall",
    "has_systems",
    "render",
]
