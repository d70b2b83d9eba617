"""JSON: a report's results, and its document for the dashboard to draw."""

from dataclasses import asdict, fields, is_dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import orjson

from daq.core.times import SECOND
from daq.reports.frame.document import Document, Figures, Item, Table
from daq.reports.frame.plots import Layer, Line, Plot
from daq.reports.frame.scales import Scale, scales_of, thinned
from daq.reports.frame.wording import heading_facts, shown_figure, shown_table

_PHONE_INCHES, _SCREEN_INCHES = 3.8, 11
_OPTIONS = orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_NON_STR_KEYS | orjson.OPT_APPEND_NEWLINE


def dump_json(data: Any, indent: bool = True) -> str:
    """NaN and infinity become null."""
    return orjson.dumps(data, _simplified, _OPTIONS | (orjson.OPT_INDENT_2 if indent else 0)).decode()


def _simplified(value: Any) -> Any:
    if hasattr(value, "as_json"):
        return value.as_json()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    raise TypeError(type(value).__name__)


def document_json(document: Document, narrow: bool = False) -> dict[str, Any]:
    """Cells and figures come as the text to show. Plots come as SVG, and as values with times in seconds since 1970."""
    return {
        "title": document.title,
        "zone": str(document.zone),
        "period": document.period,
        "facts": heading_facts(document),
        "verdict": document.verdict,
        "tables": [table.name for table in document.tables()],
        "sections": [
            {
                "title": section.title,
                "items": [
                    {"type": type(item).__name__.lower(), **_item(item, document.zone, narrow)}
                    for item in section.items
                    if not (isinstance(item, Table) and item.csv_only)
                ],
            }
            for section in document.sections
        ],
    }


def _item(item: Item, zone: tzinfo, narrow: bool) -> dict[str, Any]:
    match item:
        case Figures():
            shown = ((figure, *shown_figure(figure, zone, item.figures)) for figure in item.figures)
            return {"figures": [{"label": f.label, "value": v, "unit": u, "remark": f.remark} for f, v, u in shown]}
        case Table():
            table = shown_table(item, zone)
            columns = zip(item.columns, table.units, table.numeric, strict=True)
            return {key: getattr(item, key) for key in ("name", "title", "empty")} | {
                "caption": table.caption,
                "columns": [{"title": c.title, "unit": unit, "numeric": numeric} for c, unit, numeric in columns],
                "rows": table.rows,
                "total": table.total,
                "struck": list(item.struck),
            }
        case Plot():
            x, y = scales_of(item)
            return drawn_plot(item, zone, _PHONE_INCHES if narrow else _SCREEN_INCHES) | {
                "stacked": item.stacked,
                "horizontal": item.horizontal,
                "categories": list(item.categories),
                "x": _axis(x),
                "y": _axis(y),
                "layers": [_layer(thinned(layer) if isinstance(layer, Line) else layer, x, y) for layer in item.layers],
            }
    return asdict(item)


def drawn_plot(plot: Plot, zone: tzinfo, inches: float) -> dict[str, Any]:
    from daq.reports.frame.drawing import svg, with_dark_theme

    return {"title": plot.title, "caption": plot.caption, "svg": with_dark_theme(svg(plot, zone, inches=inches))}


def _axis(scale: Scale) -> dict[str, Any]:
    limits = _values(scale, scale.axis.limits)
    return {"label": scale.axis.label, "unit": scale.style.unit, "time": scale.style.is_time, "limits": limits}


def _values(scale: Scale, values: Any) -> Any:
    return scale.shown(values) / (SECOND if scale.style.is_time else 1)


def _layer(layer: Layer, x: Scale, y: Scale) -> dict[str, Any]:
    scales = dict.fromkeys(("x", "x_error", "spans"), x) | dict.fromkeys(("y", "y_error", "low", "high"), y)
    described: dict[str, Any] = {"type": type(layer).__name__.lower()}
    for field in fields(layer):
        value = getattr(layer, field.name)
        described[field.name] = (
            value if value is None or field.name not in scales else _values(scales[field.name], value)
        )
    return described
